"""Which constraints are active?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from askde.algorithms.common.pareto import dominates
from askde.report.answers.answer import Answer
from askde.report.answers.designs import distinct, evenly
from askde.report.answers.nearness import NEAR, touching
from askde.report.table import Constraint, Table
from askde.report.wording import listed, number, subject

State = Literal["not met", "equality", "active", "in the way", "slack"]

_MOST_DESIGNS = 100
_MOST_COMPARED = 2_000


class Standing(NamedTuple):
    """How one constraint stands, with the rows that met it among those that have its value."""

    constraint: Constraint
    state: State
    met: int
    measured: int
    #: The least room that the best design or the front has.
    margin: float
    #: How many designs of the front are at the limit.
    designs: int
    #: The best row that breaks this limit alone and beats what is feasible, if there is one.
    blocked: int | None


@dataclass(frozen=True, eq=False)
class Constraints(Answer):
    standings: list[Standing] = field(default_factory=list)

    @property
    def binding(self) -> list[str]:
        """The values that hold the search back, or may."""
        return [each.constraint.name for each in self.standings if each.state != "slack"]


def judge_constraints(table: Table) -> Constraints:
    """Call a constraint active if the best design is at its limit."""
    unseen = " Known constraints are not shown." * table.has_unseen_constraints
    if not table.constraints:
        return Constraints(unseen.strip() or "There are no constraints.")
    if table.failed.all():
        return Constraints("No trial has succeeded yet.")
    margins = np.column_stack([table.margins(constraint) for constraint in table.constraints])
    spread = distinct(table.varied, np.flatnonzero(~table.failed), _MOST_DESIGNS)
    is_alone = ((margins < 0).sum(axis=1) == 1) & table.inside
    standings = [
        _standing(table, constraint, margin, spread, is_alone)
        for constraint, margin in zip(table.constraints, margins.T, strict=True)
    ]
    return Constraints(_words(table, standings) + unseen, standings)


def _standing(
    table: Table,
    constraint: Constraint,
    margins: np.ndarray,
    spread: np.ndarray,
    is_alone: np.ndarray,
) -> Standing:
    broken, measured = margins < 0, ~np.isnan(margins)
    counts = int((measured & ~broken).sum()), int(measured.sum())
    if not len(table.chosen):
        return Standing(
            constraint, "not met" if broken.any() else "slack", *counts, np.nan, 0, None
        )
    margin = float(np.fmin.reduce(margins[table.chosen]))
    # A median, since a stress or a penalty may be wild in a few designs.
    sizes = np.abs(margins[spread[measured[spread]]])
    extent = 2 * float(np.median(sizes)) if len(sizes) else 0.0
    blocked = _blocked(table, np.flatnonzero(broken & is_alone))
    at_limit = touching(table, margins, extent)
    if blocked is not None:
        at_limit = margins[table.chosen] <= NEAR * extent
    state: State = "active" if at_limit.any() else "slack" if blocked is None else "in the way"
    if constraint.is_equality:
        state = "equality"
    if margin < 0 and table.best is not None and not table.best.is_feasible:
        state = "not met"
    return Standing(constraint, state, *counts, margin, int(at_limit.sum()), blocked)


def _blocked(table: Table, rows: np.ndarray) -> int | None:
    costs, best = table.costs, table.best
    if best is None:
        rows = rows[-_MOST_COMPARED:]
        rows = rows[dominates(costs[rows], costs[evenly(table.front, _MOST_COMPARED)]).any(axis=1)]
    elif table.noisy or not best.is_feasible:
        return None  # a result may be better by luck, or there is nothing to beat
    else:
        rows = rows[costs[rows, 0] < costs[best.row, 0] - 1e-9 * abs(costs[best.row, 0])]
    return int(rows[costs[rows, 0].argmin()]) if len(rows) else None


def _words(table: Table, standings: list[Standing]) -> str:
    def having(state: State) -> list[Standing]:
        return [each for each in standings if each.state == state]

    def names(group: list[Standing]) -> list[str]:
        return [each.constraint.name for each in group]

    if not (table.best.is_feasible if table.best else len(table.front)):
        text = "No trial meets every constraint."
        if never := [each for each in standings if each.measured and not each.met]:
            text += f" {subject(names(never), 'was', 'were')} never met."
        elif table.feasible.any():
            text = "No design is believed to meet every constraint."
        else:
            text += " Each was met, but never all at once."
        missed = [
            f"{each.constraint.name} by {number(-each.margin, 3)}"
            for each in having("not met")
            if each.margin < 0
        ]
        return text + (f" The nearest misses {listed(missed)}." if missed else "")
    sentences = []
    if active := having("active"):
        if table.best is None:
            total = len(table.front)
            counts = [f"{a.constraint.name} (in {a.designs} of {total} designs)" for a in active]
            sentences.append(f"{subject(counts, 'is', 'are')} active on the front.")
        else:
            limits = "their limits" if active[1:] else "its limit"
            sentences.append(
                f"{subject(names(active), 'is', 'are')} active: the best design is at {limits}."
            )
    if equal := having("equality"):
        verb = "is an equality, and met", "are equalities, and met"
        sentences.append(f"{subject(names(equal), *verb)}.")
    if blocking := having("in the way"):
        sentences.append(
            f"{subject(names(blocking), 'is', 'are')} in the way: there is room left, but better "
            "trials broke that limit and no other."
        )
    if slack := having("slack"):
        sentences.append(f"{subject(names(slack), 'has', 'have')} room to spare.")
    return ("" if active or equal or blocking else "None. ") + " ".join(sentences)
