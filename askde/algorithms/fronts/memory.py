"""The results that the models are fitted to, and which of them are on the front.

The engine's archive will not do: the gaps in a front show only while all of it is held.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context, Results
from askde.algorithms.common.outcomes import has_value, succeeded
from askde.algorithms.common.pareto import no_worse, nondominated, spread_out
from askde.algorithms.common.penalties import beyond_cliff
from askde.algorithms.fronts.frame import Frame
from askde.algorithms.fronts.gains import Gains

#: The usual margin of the hypervolume's box beyond the front, in its widths.
MARGIN = 0.15
#: The shares of a full memory that stay: of the front, of the first results, which cover the whole
#: space, and of the newest.
_FRONT_SHARE, _FIRST_SHARE, _NEWEST_SHARE = 0.6, 0.03, 0.12
#: The frame and the penalties are judged anew once this share of their results is new.
_STALE_SHARE = 0.05
#: While nothing is feasible and of interest, so many of the nearest results lead.
_FEW = 5
#: The worth of the first feasible result, or of a smaller violation before it.
_FIRST_WORTH = 1e-2
#: A result that pushes the front forward by d is worth d times this, besides its own gain: it shows
#: the way to its neighbours, where one that fills a gap does not.
_ADVANCE = 0.05
#: Every leader is drawn as if it had this share of the mean promise more.
_LEAST_PROMISE = 0.1


@dataclass(eq=False)
class Memory(Saved):
    """Bounded by `capacity`.

    Attributes
    ----------
    front : ndarray of int
        The rows of the feasible results that nothing dominates.
    promise : ndarray
        For each result its worth when it came, less for each search about it since.
    """

    capacity: int
    results: Results
    front: np.ndarray = field(default_factory=lambda: np.empty(0, np.intp))
    promise: np.ndarray = field(default_factory=lambda: np.empty(0))
    frame: Frame | None = None
    #: The results that have joined the front since the frame was made.
    changes: int = 0
    #: The least value of each objective that stands for "invalid", and the results to come before
    #: that is judged anew.
    penalties: np.ndarray | float = np.inf
    penalties_due: int = 0

    @classmethod
    def empty(cls, capacity: int, dimension: int, objectives: int) -> Memory:
        x, values = np.empty((0, dimension)), np.empty((0, objectives))
        return cls(capacity, Results(x, np.empty(0, complex), np.empty((0, 0)), values=values))

    @property
    def values(self) -> np.ndarray:
        assert self.results.values is not None
        return self.results.values

    def gains(self, margin: float = MARGIN) -> Gains | None:
        """Return the measure of gains, or None until something is feasible."""
        if self.frame is None:
            return None
        return Gains.over(self.values[self.front], self.frame, margin)

    def add(self, new: Results, context: Context) -> np.ndarray:
        """Keep results, and return the worth of each."""
        before, violations = len(self.results.x), new.outcomes.real
        least = self.results.outcomes.real.min(initial=np.inf)
        worth = np.where(violations < least, _FIRST_WORTH, 0.0)
        new = Results(context.domain.snap(new.x), new.outcomes, new.constraints, values=new.values)
        self.results = self.results.joined(new)
        rows, held = before + np.flatnonzero(violations == 0), self.values[self.front]
        held = np.asfortranarray(held)
        if len(rows := rows[~no_worse(held, self.values[rows]).any(axis=0)]):
            values = self.values[rows]
            beaten = no_worse(values, held)
            if gains := self.gains():
                worth[rows - before] = _worth(values, held[beaten.any(axis=0)], gains)
            self.front = np.append(self.front[~beaten.any(axis=0)], rows[nondominated(values)])
            self._reframe(len(rows), context)
        self.promise = np.append(self.promise, worth)
        if len(self.promise) > self.capacity:
            self._forget()
        self.penalties_due -= len(worth)
        if self.penalties_due <= 0:
            self._find_penalties()
        return worth

    def _find_penalties(self) -> None:
        columns = self.values[has_value(self.results.outcomes)].T
        self.penalties = np.array(
            [each[beyond_cliff(each)].min(initial=np.inf) for each in columns]
        )
        self.penalties_due = int(_STALE_SHARE * len(self.promise))

    def valued(self) -> np.ndarray:
        """Tell which results have values that a model should fit: no failure or huge penalty."""
        valued = has_value(self.results.outcomes)
        if np.isfinite(self.penalties).any():
            ordinary = valued & (self.values < self.penalties).all(axis=1)
            return ordinary if ordinary.any() else valued
        return valued

    def _reframe(self, joined: int, context: Context) -> None:
        self.changes += joined
        if self.changes > _STALE_SHARE * len(self.front):
            reference = np.array(context.problem.reference or [np.inf] * self.values.shape[1])
            feasible = self.values[self.results.outcomes.real == 0]
            self.frame, self.changes = Frame.of(self.values[self.front], feasible, reference), 0

    def _forget(self) -> None:
        kept, front = np.zeros(len(self.promise), dtype=bool), self.front
        if len(front) > (most := int(_FRONT_SHARE * self.capacity)):
            front = np.sort(front[spread_out(self.values[front], most)])
        kept[front] = kept[self.results.outcomes.argmin()] = True
        kept[: int(_FIRST_SHARE * self.capacity)] = True
        kept[np.flatnonzero(~kept)[-int(_NEWEST_SHARE * self.capacity) :]] = True
        self.front = (np.cumsum(kept) - 1)[front]
        self.results, self.promise = self.results.take(np.flatnonzero(kept)), self.promise[kept]

    def leaders(self) -> np.ndarray:
        """Return the rows to search from: the front within the reference, or the nearest to it."""
        if self.frame is None:
            rows = np.argsort(self.results.outcomes.real, kind="stable")[:_FEW]
            return rows[succeeded(self.results.outcomes[rows])]
        if np.isinf(self.frame.reference).all():
            return self.front
        beyond = self.frame.scaled(self.values[self.front]) - self.frame.corner(np.inf)
        order = np.argsort(excess := beyond.max(axis=1), kind="stable")
        return self.front[order[: max(_FEW, np.count_nonzero(excess <= 0))]]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw leaders in proportion to their promise, so most often where the front is poor."""
        rows = self.leaders()
        promise = self.promise[rows]
        totals = np.cumsum(promise + (_LEAST_PROMISE * promise.mean() or 1.0))
        return rows[np.searchsorted(totals, rng.random(count) * totals[-1])]


def _worth(values: np.ndarray, beaten: np.ndarray, gains: Gains) -> np.ndarray:
    worth, scaled = np.maximum(gains.of(values), 0), gains.frame.scaled
    advances = (scaled(beaten) - scaled(values)[:, None]).min(axis=2).max(axis=1, initial=0.0)
    return worth + (worth > 0) * _ADVANCE ** (values.shape[1] - 1) * np.minimum(advances, 1)
