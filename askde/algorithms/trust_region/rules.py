"""The choices in which the search differs from that of askde 0.1, and what 0.1 chose."""

from __future__ import annotations

from dataclasses import dataclass

from askde.algorithms.base import Context
from askde.algorithms.trust_region.legacy_step import LegacySubproblem
from askde.algorithms.trust_region.step import Subproblem


@dataclass(frozen=True)
class Rules:
    """A constant that 0.1 shares stands beside its formula, and must move here to change."""

    subproblem: type[Subproblem] = Subproblem
    #: Whether, under constraints, integers are changed with the real variables following them.
    polls_integers: bool = True
    #: Whether an infeasible centre is mended now and then, and the geometry when margins are dear.
    restores: bool = True
    #: Whether the models do without penalties, undo `abs`, and use the constraints of a failure.
    screens_outputs: bool = True
    #: Whether a region that is far too large shrinks fast, and level ground is left at random.
    finds_scale: bool = True
    #: Whether exploring points vary in length and avoid known points.
    avoids_repeats: bool = True
    #: Whether a batch gets as many fits as its results would have had one by one, and spare workers
    #: go to several scales.
    fills_workers: bool = True
    #: How far inside each inequality to aim, in recent errors of its model. Set on CUTEst.
    margin: float = 0.5


CURRENT = Rules()
FIRST_RELEASE = Rules(
    subproblem=LegacySubproblem,
    polls_integers=False,
    restores=False,
    screens_outputs=False,
    finds_scale=False,
    avoids_repeats=False,
    fills_workers=False,
    margin=0.7,
)


def rules_for(context: Context) -> Rules:
    """Follow askde 0.1 only while one of its journals is replayed."""
    return FIRST_RELEASE if context.legacy else CURRENT
