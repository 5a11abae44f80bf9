"""BFGS on finite differences, with a bundle of the planes that it has met beyond kinks.

A gradient costs D evaluations, but each one teaches the metric, so a narrow valley is learnt far
sooner than by a model of the values. A limit that is folded into the objective as a penalty leaves
a kink, with the optimum on it. BFGS copes with that too, and the planes from either side
show where the kink runs.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results, Search
from askde.algorithms.bundle.line import Line
from askde.algorithms.bundle.slopes import Slopes

# The constants were set on BBOB instances 4 to 9 in 5 and 16 variables, and on eight constrained
# problems with their limits folded in, the beam and the spring among them.

#: The first step, and the first differences, as shares of the start range.
_FIRST_STEP, _FIRST_DIFFERENCE = 0.1, 1e-4
#: Later differences change the value by about this share of the last gain.
_DIFFERENCE = 1e-4
#: They widen by the first factor after a setback, since the values may be rounded, and narrow by
#: the second after a gain.
_WIDENING, _NARROWING = 10.0, 0.8
#: A difference that changes the value by this many gains has met a penalty for invalid points.
_CLIFF = 1e6
#: One that fails is tried again at these multiples, which are new points on either side.
_RETRIES = (-0.9, 0.8)
#: A gain below this share of the value, or a step this short, leaves only rounding.
_RESOLUTION = 1e-13
#: A first try promises at most this many times the last gain.
_AMBITION = 10.0
#: After a line without a gain the metric begins anew, with a step of this share of that one.
_RETREAT = 1e-2
#: The run ends after this many setbacks: where gradients keep misleading, CMA-ES does better.
_SETBACKS = 3
#: A ridge on one of these first lines shows ripples, the nearest of which is not worth polishing.
_EARLY_LINES = 2
#: Spare workers try these multiples of a length beside it.
_SPARE_LENGTHS = np.array([1.0, 0.4, 2.5, 0.15])


@dataclass(frozen=True)
class Bundle(Algorithm):
    """For continuous spaces without constraints."""

    def start(self, context: Context) -> BundleSearch:
        domain = context.domain
        start = 0.8 * domain.uniform(1, context.rng)[0] if context.restarts else domain.start
        return BundleSearch(start.copy(), Slopes.none(domain.dimension), _FIRST_STEP)


@dataclass(eq=False)
class BundleSearch(Search):
    """One descent, which proposes the differences for a gradient and then tries along a line.

    It needs each batch's results before it goes on: what has not come by the next `propose`
    counts as failed.
    """

    centre: np.ndarray
    slopes: Slopes
    #: The length of the last step, or of the next if the metric is to begin anew.
    reach: float
    value: float = np.inf
    gain: float = np.inf
    widening: float = 1.0
    setbacks: int = 0
    line: Line | None = None
    lines: int = 0
    #: The latest batch: its number, its points as evaluated, their values or NaN, on a line their
    #: lengths, and how often its failures were tried again.
    batches: int = 0
    x: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    lengths: np.ndarray = field(default_factory=lambda: np.empty(0))
    retries: int = 0
    #: A better point from elsewhere, to go on from once the line is done.
    offer: Results | None = None

    def propose(self, context: Context) -> Proposals:
        with np.errstate(all="ignore"):
            rows = self._retry(context.domain)
            if not len(rows):
                self.x, self.retries = self._next_batch(context), 0
                self.values, rows = np.full(len(self.x), np.nan), np.arange(len(self.x))
        self.batches += 1
        return Proposals(self.x[rows], {"row": rows}, (self.batches,))

    def _retry(self, domain: Domain) -> np.ndarray:
        """Move the differences that failed, and return their rows."""
        if self.line is not None or self.value == np.inf:
            return np.arange(0)
        self.values[self.values - self.value > _CLIFF * self.gain] = np.nan
        rows = np.flatnonzero(np.isnan(self.values) & (self.retries < len(_RETRIES)))
        if len(rows):
            steps = _RETRIES[self.retries] * (self.x[rows] - self.centre)
            outside = (domain.clip(self.centre + steps) != self.centre + steps).any(axis=1)
            self.x[rows] = domain.clip(self.centre + np.where(outside[:, None], -steps, steps))
            self.retries += 1
        return rows

    def _next_batch(self, context: Context) -> np.ndarray:
        try:
            x = self._advance(context)
        except np.linalg.LinAlgError:
            x = None
        if x is None or not np.isfinite(x).all():
            # A search must propose something, though this one has just found that it is over.
            self.setbacks, self.line = _SETBACKS, None
            x = context.domain.uniform(1, context.rng)
        return context.domain.clip(x)

    def _advance(self, context: Context) -> np.ndarray | None:
        domain = context.domain
        if self.finished(context):
            return None
        if self.value == np.inf:
            if self.offer is None and not self.batches:
                return self.centre[None]
            if self.offer is None and np.isnan(self.values[0]):
                return None
            if self.offer is None:
                self.centre, self.value = self.x[0], float(self.values[0])
        elif self.line is not None:
            self.line.record(self.lengths, self.values)
            if (length := self.line.next_length()) is not None:
                return self._tries(self.line, length, context.workers)
            self._end_line(self.line, domain)
        elif (line := self._begin_line(domain)) is not None:
            first = min(1.0, _AMBITION * self.gain / line.slope)
            return self._tries(line, first, context.workers)
        else:
            self._set_back()
        return None if self.finished(context) else self._differences(domain)

    def _differences(self, domain: Domain) -> np.ndarray:
        if self.offer is not None and self.offer.outcomes[0].imag < self.value:
            self.centre, self.value = self.offer.x[0], float(self.offer.outcomes[0].imag)
        self.offer, metric = None, self.slopes.metric
        size = _FIRST_DIFFERENCE / np.linalg.norm(metric.root[0])
        if self.gain < np.inf:
            bend = max(_DIFFERENCE**2 * self.gain, _RESOLUTION * abs(self.value))
            size = np.sqrt(bend / self.slopes.unit)
        return self.centre + metric.differences(self.centre, float(self.widening * size), domain)

    def _begin_line(self, domain: Domain) -> Line | None:
        changes = np.nan_to_num(self.values - self.value)
        # Where most changes are 0, rounding hides them. If wider ones are too, variables are idle.
        if np.count_nonzero(changes) < (1 if self.setbacks else len(changes) / 2):
            return None
        gradient = np.linalg.solve(self.x - self.centre, changes)
        self.slopes.take(self.centre, self.value, gradient, self.reach)
        low, high = domain.lower - self.centre, domain.upper - self.centre
        step = self.slopes.step(low, high)
        if (slope := -float(gradient @ step)) > 0:
            longest = max(1.0, float((np.where(step > 0, high, low) / step)[step != 0].min()))
            self.line = Line(step, slope, longest, np.zeros(1), np.array([self.value]))
        return self.line

    def _tries(self, line: Line, length: float, workers: int) -> np.ndarray:
        self.lengths = np.unique(np.minimum(length * _SPARE_LENGTHS[:workers], line.longest))
        return self.centre + self.lengths[:, None] * line.direction

    def _end_line(self, line: Line, domain: Domain) -> None:
        self.line, self.lines = None, self.lines + 1
        end, length = line.end(), float(np.linalg.norm(line.direction))
        if end:
            self.gain, self.reach = self.value - float(line.values[end]), line.lengths[end] * length
        else:
            # Differences from a point on a kink straddle it, so the next are taken beside it.
            succeeded = np.flatnonzero(line.values < np.inf)
            end, self.reach = succeeded[len(succeeded) // 2], _RETREAT * length
            self.slopes.forget()
        before, self.value = self.value, float(line.values[end])
        self.centre = domain.clip(self.centre + line.lengths[end] * line.direction)
        blocked = (line.values[end + 1 : end + 2] - before > _CLIFF * self.gain).any()
        if self.value >= before or (blocked and line.is_exhausted()):
            self._set_back()
        else:
            self.widening = max(1.0, _NARROWING * self.widening)
        converged = self.gain < _RESOLUTION * abs(self.value) or self.reach < _RESOLUTION
        if converged or (self.lines <= _EARLY_LINES and line.has_ridge()):
            self.setbacks = _SETBACKS

    def _set_back(self) -> None:
        self.setbacks += 1
        self.widening *= _WIDENING

    def learn(self, results: Results, context: Context) -> None:
        if results.route == (self.batches,):
            rows, outcomes = results.notes["row"], results.outcomes
            self.x[rows] = results.x
            self.values[rows] = np.where(outcomes.real == 0, outcomes.imag, np.nan)

    def adopt(self, results: Results, context: Context) -> None:
        row = results.outcomes.argmin()
        best = complex(0, self.value) if self.offer is None else self.offer.outcomes[0]
        if results.outcomes[row] < best:
            self.offer = results.take(slice(row, row + 1))

    def finished(self, context: Context) -> bool:
        return self.setbacks >= _SETBACKS

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"step_size": float(self.reach)}
