"""Warn, once, of an objective that is noisy but was not declared so."""

from __future__ import annotations

import sys
import warnings
from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde._core.noise.evidence import cluster_of, differ, may_be_near, scatters
from askde.algorithms.common.messages import Results
from askde.algorithms.common.outcomes import has_value
from askde.space import Space
from askde.space.digests import digests_of

#: The latest results that are held, and the most numbers in their points.
_MOST_HELD, _MOST_NUMBERS, _LEAST_HELD = 128, 4096, 4
#: They are looked at after the larger of a count and a share of all so far: often beside a
#: search that keeps an archive, and so has time to spare, and else too seldom to be felt.
_OFTEN, _SELDOM = (16, 1 / 16), (128, 1.0)
#: Later seldom looks are also so many generations apart: a population gathers slowly.
_GENERATIONS = 32
#: So many first values show the objective's spread.
_FIRST_VALUES = 20
#: Points and their outcomes.
Table = tuple[np.ndarray, np.ndarray]


@dataclass(eq=False, slots=True)
class NoiseWatch(Saved):
    """Holds some recent results, and looks at them from time to time."""

    #: The count of results from which generations are wanted, and at which they are looked at.
    wants_from: float = 0
    due: int = _OFTEN[0]
    #: Points, their costs, and the generations that have not yet joined them.
    x: np.ndarray | None = None
    costs: np.ndarray = field(default_factory=lambda: np.empty(0))
    fresh: list[Table] = field(default_factory=list)
    spread: float = 0.0
    #: Whether the last look found noise. A search that goes on may yet resolve it as a ripple.
    suspicious: bool = False
    #: What was found, until it has been said.
    finding: str | None = None

    @classmethod
    def idle(cls) -> NoiseWatch:
        return cls(wants_from=np.inf)

    @property
    def is_idle(self) -> bool:
        return self.wants_from == np.inf

    def see_generation(self, results: Results, space: Space, told: int, often: bool) -> None:
        """Take results of the search, once `told` has reached `wants_from`."""
        held = _held(results.x.shape[1])
        self.fresh.append((results.x[-held:].copy(), results.outcomes[-held:].copy()))
        if told < self.due and len(self.fresh) < held:
            return
        self._hold_fresh(space)
        if told >= self.due:
            self._look(space)
        if told >= self.due and not self.is_idle:
            least, share = _OFTEN if often else _SELDOM
            if not often and told >= least:
                least = max(least, _GENERATIONS * len(results.x))
            self.due = told + (_OFTEN[0] if self.suspicious else max(least, int(share * told)))
            self.wants_from = self.due - held

    def see_given(self, x: np.ndarray, outcome: complex, others: list[Table], space: Space) -> None:
        """Take the result at a point that the user gave, and compare it with `others` too."""
        if self.is_idle or not has_value(np.array(outcome)):
            return
        self._hold_fresh(space)
        earlier = [outcomes[(points == x).all(axis=1)] for points, outcomes in others]
        costs = [each.imag[has_value(each)] for each in earlier]
        if self.x is not None:
            costs.append(self.costs[(self.x == x).all(axis=1)])
        self._compare(np.concatenate([[], *costs]), outcome.imag)
        if not self.is_idle:
            self._hold(x[None], np.array([outcome]))

    def warn(self) -> None:
        """Say what was found. Call it when a change is complete, as a warning may be raised."""
        if self.finding is None:
            return
        finding, self.finding = self.finding, None
        warnings.warn(
            f"the objective seems noisy: {finding}. The best result is then the luckiest, and "
            "better than its point deserves. Pass noisy=True to get the point believed best, "
            "with a fair estimate of its value",
            stacklevel=_depth_of_user(),
        )

    def _hold_fresh(self, space: Space) -> None:
        if self.fresh:
            z, outcomes = (np.concatenate(part) for part in zip(*self.fresh, strict=True))
            self.fresh = []
            self._hold(space.decode(z), outcomes)

    def _hold(self, x: np.ndarray, outcomes: np.ndarray) -> None:
        good, held = has_value(outcomes), _held(x.shape[1])
        before = len(self.costs)
        self.x = np.concatenate([x[:0] if self.x is None else self.x, x[good]])[-held:]
        self.costs = np.append(self.costs, outcomes.imag[good])[-held:]
        if (before < min(held, _FIRST_VALUES) or not self.spread) and len(self.costs):
            first = np.sort(self.costs[:_FIRST_VALUES])
            self.spread = float(first[len(first) * 3 // 4] - first[len(first) // 4])

    def _look(self, space: Space) -> None:
        assert self.x is not None
        z = space.encode(self.x)
        if not may_be_near(z):
            self.suspicious = False
            return
        digests = digests_of(self.x)
        order = np.argsort(digests, kind="stable")
        same = np.flatnonzero(digests[order[1:]] == digests[order[:-1]])
        if len(same):
            self._compare(self.costs[order[same]], self.costs[order[same + 1]])
            if self.is_idle:
                return
        cluster = cluster_of(z)
        found = cluster is not None and scatters(cluster, self.x, z, self.costs, self.spread)
        if found and self.suspicious:
            extent = np.ptp(self.costs[cluster])
            self._find(f"points that are all but equal gave values up to {extent:.3g} apart")
        self.suspicious = found

    def _compare(self, first: np.ndarray, second: np.ndarray | float) -> None:
        if (different := differ(first, second, self.spread)).any():
            gap = np.abs(first - second)[different].max()
            self._find(f"one point gave two values, {gap:.3g} apart")

    def _find(self, finding: str) -> None:
        self.finding, self.wants_from = finding, np.inf
        self.x, self.costs, self.fresh = None, np.empty(0), []


def _held(variables: int) -> int:
    return max(_LEAST_HELD, min(_MOST_HELD, _MOST_NUMBERS // variables))


def _depth_of_user() -> int:
    """Return the caller's `stacklevel` for the first frame outside askde and its adapters."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("askde"):
        frame, depth = frame.f_back, depth + 1
    return depth
