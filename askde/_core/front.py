"""The incumbent of several objectives: the feasible results that nothing dominates."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from askde._core.incumbent import Incumbent, Recommendation
from askde._core.results import Told
from askde.algorithms.common.pareto import no_worse, spread_out
from askde.space import Space

#: The front is exact up to this many results, or in many variables up to so many numbers in
#: their points, but at least so many results.
_MOST_RESULTS, _MOST_NUMBERS, _LEAST_RESULTS = 5000, 2_000_000, 200
#: A front that outgrows that is thinned to this share, so that the cost of thinning is spread.
_KEPT_SHARE = 0.8
#: The id of a result that was added.
_NO_ID = -1


def _no_rows() -> np.ndarray:
    return np.empty((0, 0))


@dataclass(eq=False, slots=True)
class Front(Incumbent):
    """Its outcome is that of the result which is best in the first objective."""

    #: The worst cost of interest for each objective.
    reference: np.ndarray | None = None
    ids: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    costs: np.ndarray = field(default_factory=_no_rows)
    #: For each result its point, values, inequalities and residuals, and where they divide.
    rows: np.ndarray = field(default_factory=_no_rows)
    splits: tuple[int, ...] = ()

    def reaches(self, cost: float | np.ndarray) -> bool:
        return bool(len(self.ids) and no_worse(self.costs, np.atleast_2d(cost)).any())

    def update(
        self,
        told: Told,
        ids: Sequence[int | None],
        point: Callable[[int], np.ndarray],
        space: Space,
    ) -> int | None:
        assert told.costs is not None
        improving = None
        for row, outcome in enumerate(told.outcomes.tolist()):
            if outcome.real < self.violation:
                improving = row
            if (outcome.real, outcome.imag) < (self.violation, self.cost):
                self.violation, self.cost = outcome.real, outcome.imag
            if outcome.real == 0 and self._offer(told, row, ids[row], point):
                improving = row
        return improving

    def _offer(
        self, told: Told, row: int, id: int | None, point: Callable[[int], np.ndarray]
    ) -> bool:
        """Keep a feasible result unless it is dominated; tell whether it is a gain of interest."""
        assert told.costs is not None
        cost, first = told.costs[row : row + 1], not len(self.ids)
        covering = self.ids if first else np.flatnonzero(no_worse(self.costs, cost))
        if len(covering) and (self.costs[covering] != cost).any():
            return False
        parts = point(row), told.values[row], told.inequalities[row], told.residuals[row]
        record = np.concatenate(parts)[None]
        if first:
            self.costs, self.rows = cost[:0], record[:0]
            self.splits = tuple(np.cumsum([len(part) for part in parts[:-1]]).tolist())
        if len(covering) and (self.rows[covering, : len(parts[0])] == parts[0]).all(axis=1).any():
            return False
        gain = not len(covering) and self._is_of_interest(cost)
        if not len(covering) and (beaten := no_worse(cost, self.costs)[0]).any():
            self._keep(~beaten)
        self.ids = np.append(self.ids, _NO_ID if id is None else id)
        self.costs = np.concatenate([self.costs, cost])
        self.rows = np.concatenate([self.rows, record])
        if len(self.ids) > (most := capacity(len(parts[0]))):
            self._keep(np.sort(spread_out(self.costs, int(_KEPT_SHARE * most))))
        return gain

    def _is_of_interest(self, cost: np.ndarray) -> bool:
        """Tell whether it is within the reference, or nothing is yet."""
        reference = self.reference
        return reference is None or bool((cost <= reference).all()) or not self.reaches(reference)

    def _keep(self, rows: np.ndarray) -> None:
        self.ids, self.costs, self.rows = self.ids[rows], self.costs[rows], self.rows[rows]

    def recommend(self, space: Space) -> Recommendation | None:
        raise ValueError(
            "with several objectives no one result is the best: read `front`, the list of those "
            "that nothing dominates"
        )

    def members(self) -> list[tuple[Recommendation, np.ndarray]]:
        """Return each result with its values, best first by the first objective."""
        if not len(self.ids):
            return []
        order = np.lexsort(self.costs.T[::-1])
        ids = [None if id == _NO_ID else id for id in self.ids[order].tolist()]
        columns = np.split(self.rows[order], self.splits, axis=1)
        return [
            (Recommendation(id, x, math.nan, inequalities, residuals), values)
            for id, x, values, inequalities, residuals in zip(ids, *columns, strict=True)
        ]


def capacity(variables: int) -> int:
    """Return the most results that a front holds."""
    return max(_LEAST_RESULTS, min(_MOST_RESULTS, _MOST_NUMBERS // variables))
