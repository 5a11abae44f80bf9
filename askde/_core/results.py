"""Read the results that users tell, and keep the best of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde._base.checks import as_float, as_floats
from askde._base.saved import Saved
from askde.algorithms.common.outcomes import make_outcomes, succeeded

#: Values, constraints and outcomes of checked results, one row each.
Scores = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(eq=False)
class Leader(Saved):
    """The best result, in the user's units."""

    id: int | None
    x: np.ndarray
    value: float
    constraints: np.ndarray


@dataclass(eq=False, slots=True)
class Scoreboard(Saved):
    """The direction, the number of constraints once a success has settled it, and the best."""

    sign: float
    constraint_count: int | None = None
    leader: Leader | None = None
    #: The leader's outcome, as floats because they compare fastest.
    violation: float = math.inf
    cost: float = 0.0

    @property
    def record(self) -> np.complex128:
        return np.complex128(complex(self.violation, self.cost))

    def read_one(self, value: Any, constraints: Any) -> Scores:
        """Check one result, changing nothing."""
        values = np.array([math.nan if value is None else as_float("the value", value)])
        if constraints is not None:
            constraints = as_floats("the constraints", constraints)
            if constraints.ndim > 1:
                raise ValueError(
                    f"one result's constraints must be a flat list, not shape {constraints.shape}"
                )
            constraints = constraints.reshape(1, -1)
        return self.read(values, constraints, 1)

    def read(self, values: Any, constraints: Any, count: int) -> Scores:
        """Check `count` results, changing nothing."""
        values = as_floats("the values", values)
        if values.shape != (count,):
            if values.shape != (count, 1):
                raise ValueError(
                    f"there are {count} trials, so there must be {count} values, "
                    f"not an array of shape {values.shape}"
                )
            values = values[:, 0]
        costs = values if self.sign > 0 else -values
        table = (
            np.empty((count, 0)) if constraints is None else read_constraints(constraints, count)
        )
        outcomes = make_outcomes(costs, table)
        expected = self.constraint_count
        if expected is not None and table.shape[1] != expected:
            if succeeded(outcomes).any():
                raise ValueError(
                    f"the number of constraints changed: earlier results had {expected}, "
                    f"this has {table.shape[1]}"
                )
            table = np.zeros((count, expected))
        return values, table, outcomes

    def enter(self, scores: Scores, ids: Sequence[int | None], point: Callable[[int], Any]) -> None:
        """Take checked results; `point` gives the point of a row, and is called for a new best."""
        values, constraints, outcomes = scores
        row = int(outcomes.argmin())
        best = complex(outcomes[row])
        if (best.real, best.imag) < (self.violation, self.cost):
            self.constraint_count = constraints.shape[1]
            self.violation, self.cost = best.real, best.imag
            x = point(row).copy()
            self.leader = Leader(ids[row], x, float(values[row]), constraints[row].copy())


def read_constraints(constraints: Any, count: int) -> np.ndarray:
    """Return the constraints of `count` results, one row each."""
    if isinstance(constraints, list | tuple) and len(constraints) == count:
        # A failed evaluation has no constraints to give.
        given = [row for row in constraints if row is not None]
        if len(given) < count:
            blank = np.full(np.shape(given[0]) if given else 0, np.nan)
            constraints = [blank if row is None else row for row in constraints]
    table = as_floats("the constraints", constraints)
    if table.shape == (count,):
        table = table[:, None]
    if table.ndim != 2 or len(table) != count:
        raise ValueError(
            f"the constraints must have one row for each of the {count} trials, "
            f"not shape {table.shape}"
        )
    return table
