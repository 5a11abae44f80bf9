"""Searches along the axes, a few coordinates at a time so that their trials can be out at once."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.large.batches import EvaluatedPoint, LocalSearch, PointBatch

_COORDINATES_AT_ONCE = 32
_FIRST_STEP, _SHORTEST_STEP, _SHORTEST_HOP = 0.2, 1e-16, 2e-3
#: The shares of the way to the parabolas' vertices that are tried, in case the moves interact.
_SHARES = np.array([[1.0], [0.5], [0.2]])


def hop_lengths(count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw lengths of every scale up to the start range, evenly in the logarithm."""
    return _SHORTEST_HOP ** rng.random(count)


class AxisSearch(LocalSearch):
    """Probes each coordinate on both sides, then tries all the gains together."""

    def __init__(self) -> None:
        self.queue = self.columns = np.empty(0, dtype=np.intp)
        self.probing = False

    def lengths(self, context: Context) -> np.ndarray:
        """Return how far to probe each of `columns`."""
        return hop_lengths(len(self.columns), context.rng)

    def combine(self, offsets: np.ndarray, rises: np.ndarray, context: Context) -> np.ndarray:
        """Return rows of moves to try, from the probes' offsets and rises, each (2, k)."""
        rises = np.where(rises < 0, rises, 0.0)
        moves = np.where(rises[0] < rises[1], offsets[0], offsets[1]) * (rises.min(axis=0) < 0)
        # A single move has been tried already.
        return moves[None] * (np.count_nonzero(moves) > 1)

    def begin(self, best: EvaluatedPoint, context: Context) -> PointBatch:
        domain = context.domain
        if not len(self.queue):
            self.queue = context.rng.permutation(domain.dimension)
        count = max(_COORDINATES_AT_ONCE, 2 * context.workers)
        self.columns, self.queue = self.queue[:count], self.queue[count:]
        self.origin, self.probing = best, True
        # A step of one cell changes a discrete variable; a choice needs one to the bound.
        cells = (domain.step * (1 + domain.is_choice))[self.columns]
        lengths = np.maximum(self.lengths(context) * self.stretch(best, context), cells)
        here = best.x[self.columns]
        up = np.minimum(lengths, domain.upper[self.columns] - here)
        down = np.maximum(-lengths, domain.lower[self.columns] - here)
        # On a bound, both probes go inwards.
        up, down = np.where(up > 0, up, down / 2), np.where(down < 0, down, up / 2)
        values = self._within_bounds(here + np.array([up, down]), context)
        return PointBatch.along_axes(best.x, np.tile(self.columns, 2), values.ravel())

    def advance(self, last: PointBatch, context: Context) -> PointBatch | None:
        if not self.probing:
            return None
        self.probing, here = False, self.origin.x[self.columns]
        rises = self.origin.rises(last.outcomes).reshape(2, -1)
        if not self.origin.outcome.real:
            rises[last.outcomes.real.reshape(2, -1) > 0] = np.nan
        moves = self.combine(last.values.reshape(2, -1) - here, rises, context)
        moves = moves[moves.any(axis=1)]
        if not len(moves):
            return None
        return PointBatch(
            self.origin.x, self.columns[None], self._within_bounds(here + moves, context)
        )

    def _within_bounds(self, values: np.ndarray, context: Context) -> np.ndarray:
        domain = context.domain
        return np.clip(values, domain.lower[self.columns], domain.upper[self.columns])


class ParabolaSearch(AxisSearch):
    """Keeps a step for each coordinate, as MTS-LS1 does (Tseng and Chen 2008).

    It also tries the vertex of the parabola through each coordinate's three values.
    """

    def __init__(self, dimension: int) -> None:
        super().__init__()
        self.steps = np.full(dimension, _FIRST_STEP)

    def lengths(self, context: Context) -> np.ndarray:
        return self.steps[self.columns]

    def combine(self, offsets: np.ndarray, rises: np.ndarray, context: Context) -> np.ndarray:
        steps = self.steps[self.columns]
        with np.errstate(all="ignore"):
            slopes = rises / offsets
            curvature = (slopes[0] - slopes[1]) / (offsets[0] - offsets[1])
            vertex = (offsets[0] - slopes[0] / curvature) / 2
        gained = (rises < 0).any(axis=0)
        better = np.where((rises[0] < 0) & ~(rises[1] < rises[0]), offsets[0], offsets[1]) * gained
        moves = np.where((curvature > 0) & np.isfinite(vertex), vertex, 2 * better)
        moves = np.clip(moves, -2 * steps, 2 * steps)
        steps = np.where(
            gained, np.maximum(np.abs(moves), steps), np.maximum(np.abs(moves), steps / 3)
        )
        # A step too short to change the result says nothing, so it grows again.
        steps[(rises == 0).all(axis=0)] *= 9
        self.steps[self.columns] = np.clip(steps, _SHORTEST_STEP, _FIRST_STEP)
        return np.vstack([super().combine(offsets, rises, context), _SHARES * moves])
