"""Points whose results are needed together, and the local searches that proceed by them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context, Domain
from askde.algorithms.common.outcomes import FAILED, succeeded

#: How often a point is asked before its failure, or its silence, is believed.
_ATTEMPTS = 3


@dataclass(frozen=True, eq=False)
class EvaluatedPoint(Saved):
    """A point and its outcome. The array is never changed."""

    _stored_as = "Spot"

    x: np.ndarray
    outcome: np.complex128

    def rises(self, outcomes: np.ndarray) -> np.ndarray:
        """Measure outcomes from here, in violation if this is infeasible; NaN for a failure."""
        change = outcomes - self.outcome
        return np.where(
            succeeded(outcomes), change.real if self.outcome.real else change.imag, np.nan
        )


class PointBatch(Saved):
    """Copies of `base` with some `columns` set to `values`, made only as they are sent.

    `columns` is (k, 1) for one coordinate a point, or (1, m) for the same m in all.
    """

    _stored_as = "Round"

    def __init__(
        self, base: np.ndarray, columns: np.ndarray, values: np.ndarray, insist: bool = False
    ) -> None:
        self.base, self.columns, self.values = base, columns, values
        self.outcomes = np.full(len(values), FAILED)
        self.unsent = np.arange(len(values))
        self.awaited = np.ones(len(values), dtype=bool)
        self.repeats_left = _ATTEMPTS - 1 if insist else 0

    @classmethod
    def along_axes(
        cls, base: np.ndarray, columns: np.ndarray, values: np.ndarray, insist: bool = False
    ) -> PointBatch:
        """Make one point for each of `columns`, which differs from `base` there alone."""
        return cls(base, columns[:, None], values[:, None], insist)

    def points(self, rows: np.ndarray) -> np.ndarray:
        x = np.empty((len(rows), len(self.base)))
        x[:] = self.base
        if len(self.columns) == 1:
            x[:, self.columns[0]] = self.values[rows]
        else:
            x[np.arange(len(rows)), self.columns[rows, 0]] = self.values[rows, 0]
        return x

    def take(self, count: int) -> np.ndarray:
        """Return the next rows to send; none while results are awaited."""
        rows, self.unsent = self.unsent[:count], self.unsent[count:]
        return rows

    def record(self, rows: np.ndarray, outcomes: np.ndarray) -> None:
        self.outcomes[rows] = np.minimum(self.outcomes[rows], outcomes)
        self.awaited[rows] = False

    def give_up(self, rows: np.ndarray) -> None:
        """Stop waiting for some rows, which count as failed unless their results do come."""
        self.awaited[rows] = False

    def complete(self, nearer: bool = False) -> bool:
        """Tell whether the batch is over, first queueing anything that deserves another try.

        With `nearer`, that try goes half as far along its axis: the very point that failed
        would not be evaluated again.
        """
        if len(self.unsent) or self.awaited.any():
            return False
        if self.repeats_left:
            self.repeats_left -= 1
            self.awaited = ~succeeded(self.outcomes)
            self.unsent = rows = np.flatnonzero(self.awaited)
            if nearer:
                self.values[rows] = (self.values[rows] + self.base[self.columns[rows]]) / 2
        return not len(self.unsent)


class LocalSearch(Saved, ABC):
    """Improves the best point in steps, each of one or more batches."""

    #: The best outcome when the last step began.
    began_at: np.complex128 = FAILED

    def stretch(self, best: EvaluatedPoint, context: Context) -> float:
        """Return a factor for a step's probes: from an unchanged point they would be repeats."""
        unchanged, self.began_at = best.outcome == self.began_at, best.outcome
        return context.rng.uniform(1, 2) if unchanged and not context.legacy else 1.0

    @abstractmethod
    def begin(self, best: EvaluatedPoint, context: Context) -> PointBatch:
        """Return the first batch of a step from `best`."""

    @abstractmethod
    def advance(self, last: PointBatch, context: Context) -> PointBatch | None:
        """Take in a complete batch; return the next, or None if the step is over."""


def towards_room(
    x: np.ndarray, columns: np.ndarray, lengths: float | np.ndarray, domain: Domain
) -> np.ndarray:
    """Return coordinates moved up by `lengths`, or down where a bound is in the way."""
    here = x[columns]
    moved = np.where(here + lengths <= domain.upper[columns], here + lengths, here - lengths)
    return np.maximum(moved, domain.lower[columns])
