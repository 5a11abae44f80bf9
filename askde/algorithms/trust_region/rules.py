"""The choices in which the search differs from that of askde 0.1, and the values that 0.1 had."""

from __future__ import annotations

from dataclasses import dataclass

from askde.algorithms.base import Context


@dataclass(frozen=True)
class Rules:
    """A constant that 0.1 shares stands beside its formula instead, and must move here to change.

    Lengths are shares of the start range.
    """

    #: Whether, under constraints, integers are changed with the real variables following them.
    polls_integers: bool = True


CURRENT = Rules()
FIRST_RELEASE = Rules(polls_integers=False)


def rules_for(context: Context) -> Rules:
    """Follow askde 0.1 only while one of its journals is replayed."""
    return FIRST_RELEASE if context.legacy else CURRENT
