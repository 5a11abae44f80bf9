"""The one archive of evaluations, which every stage and model of a search reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.common.messages import Results, stacked
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.common.pareto import best_first

#: A full quadratic model in 20 variables is fitted to 462 results, and no model here uses more.
_USUAL_CAPACITY = 600
#: In many variables fewer are kept, or copying them would outweigh the search itself.
_MOST_COORDINATES_HELD = 20_000
#: It may exceed its capacity by this share, so that the cost of evicting is spread.
_SLACK = 0.25


def usual_capacity(dimension: int) -> int:
    """Return the size of archive that suits most searches."""
    return max(2, min(_USUAL_CAPACITY, _MOST_COORDINATES_HELD // dimension))


@dataclass(eq=False)
class Evaluations(Saved):
    """Results in the order that they came, failures and outside results included.

    When it is full it keeps the best half of `capacity`, and the newest of the rest. Searches
    only read it, and must not change the arrays that it returns.
    """

    capacity: int
    results: Results

    @classmethod
    def empty(cls, capacity: int, dimension: int) -> Evaluations:
        """Make one for points with this many coordinates."""
        outcomes = np.empty(0, np.complex128)
        return cls(capacity, Results(np.empty((0, dimension)), outcomes, np.empty((0, 0))))

    def best(self, count: int) -> Results:
        """Return up to `count` successes, best first; a tie goes to the earlier."""
        outcomes = self.results.outcomes
        rows = best_first(outcomes, self.results.values)[:count]
        return self.results.take(rows[succeeded(outcomes[rows])])

    def latest(self, count: int) -> Results:
        """Return the last `count` results, oldest first."""
        return self.results.take(slice(max(0, len(self.results.x) - count), None))

    def has(self, one: Results) -> bool:
        """Tell whether it holds this point with this outcome."""
        rows = np.flatnonzero(self.results.outcomes == one.outcomes[0])
        if self.results.values is not None:
            rows = rows[(self.results.values[rows] == one.values).all(axis=1)]
        return bool((self.results.x[rows] == one.x).all(axis=1).any())

    def record(self, new: Results) -> None:
        """Add results. This is for the archive's owner."""
        old = self.results
        if len(old.x) + len(new.x) <= (1 + _SLACK) * self.capacity:
            self.results = old.joined(new)
            return
        if new.values is not None:
            both = old.joined(new)
            ranking = best_first(both.outcomes, both.values)
            self.results = both.take(best_and_newest(ranking, self.capacity))
            return
        # Choosing before joining spares a copy of a whole generation in many variables.
        outcomes = np.append(old.outcomes, new.outcomes)
        rows = best_and_newest(np.argsort(outcomes, kind="stable"), self.capacity)
        split = np.searchsorted(rows, len(old.x))
        x = np.empty((len(rows), old.x.shape[1]))
        old.x.take(rows[:split], axis=0, out=x[:split], mode="clip")  # "raise" would buffer
        new.x.take(rows[split:] - len(old.x), axis=0, out=x[split:], mode="clip")
        constraints = stacked([old.constraints, new.constraints])
        self.results = Results(x, outcomes[rows], constraints[rows])


def best_and_newest(ranking: np.ndarray, count: int) -> np.ndarray:
    """Of rows given best first, return `count` in order: half the best, and half the newest."""
    best, rest = ranking[: count // 2], np.sort(ranking[count // 2 :])
    return np.sort(np.append(best, rest[len(best) - count :]))
