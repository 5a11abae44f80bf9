"""The results of a noisy objective, gathered by point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from askde._base.saved import Saved

#: Among this many points, one is repeated because its first result was good, and so was lucky.
_ENOUGH_TO_SELECT = 10
#: That result is left out of the mean once the point has the first number of others, and of the
#: scatter, where it errs on the safe side, once it has the second.
_ENOUGH_FOR_MEAN, _ENOUGH_FOR_SCATTER = 2, 4
#: The most points held, and the most numbers in them, unless that leaves fewer than the least.
_MOST_POINTS, _MOST_NUMBERS, _LEAST_POINTS = 1024, 50_000, 128
_FIRST_ROOM = 16
_NO_ID = -1


class Summary(NamedTuple):
    """For some points: how many results count, their means, and the norms of their deviations."""

    counts: np.ndarray
    means: np.ndarray
    scatter: np.ndarray
    #: The degrees of freedom of `scatter`.
    freedom: np.ndarray


@dataclass(eq=False, slots=True)
class PointSamples(Saved):
    """One row for each point, oldest first, and one column for each output.

    Sums of squares are kept as their roots, which cannot overflow. Rows from `size` on are spare.
    """

    x: np.ndarray
    ids: np.ndarray
    first: np.ndarray
    #: The number of later results, their means, and the norms of their deviations.
    repeats: np.ndarray
    means: np.ndarray
    scatter: np.ndarray
    size: int = 0

    @classmethod
    def empty(cls, variables: int, outputs: int) -> PointSamples:
        ids, repeats = (np.zeros(0, np.int64) for _ in range(2))
        first, means, scatter = (np.zeros((0, outputs)) for _ in range(3))
        return cls(np.zeros((0, variables)), ids, first, repeats, means, scatter)

    @cached_property
    def _rows(self) -> dict[bytes, int]:
        return {x.tobytes(): row for row, x in enumerate(self.x[: self.size])}

    @cached_property
    def _capacity(self) -> int:
        return min(_MOST_POINTS, max(_LEAST_POINTS, _MOST_NUMBERS // self.x.shape[1]))

    @property
    def room(self) -> int:
        """How many more points can be taken before some must be forgotten."""
        return self._capacity - self.size

    def find(self, x: np.ndarray) -> int | None:
        return self._rows.get(x.tobytes())

    def id_of(self, row: int) -> int | None:
        """Return the first trial at this point, or None if all its results came from outside."""
        return None if self.ids[row] == _NO_ID else int(self.ids[row])

    def record(self, x: np.ndarray, id: int | None, outputs: np.ndarray | float) -> int:
        """Take one result, and return its point's row."""
        row = self._rows.setdefault(x.tobytes(), self.size)
        if row == self.size:
            if row == len(self.x):
                self._arrange(np.arange(row), min(max(_FIRST_ROOM, 2 * row), self._capacity))
            self.x[row], self.first[row], self.ids[row] = x, outputs, _NO_ID if id is None else id
            self.size += 1
            return row
        if id is not None and self.ids[row] == _NO_ID:
            self.ids[row] = id
        count = self.repeats[row] = self.repeats.item(row) + 1
        step = outputs - self.means[row]  # Welford (1962)
        self.means[row] += step / count
        self.scatter[row] = np.hypot(self.scatter[row], step * math.sqrt(1 - 1 / count))
        return row

    def record_new(self, x: np.ndarray, ids: Sequence[int | None], outputs: np.ndarray) -> int:
        """Take results up to the first repeat, while there are spare rows; count them."""
        first = size = self.size
        known, data, length = self._rows, x[: len(self.x) - first].tobytes(), x[0].nbytes
        for start in range(0, len(data), length):
            if known.setdefault(data[start : start + length], size) != size:
                break
            size += 1
        count, self.size = size - first, size
        self.x[first:size], self.first[first:size] = x[:count], outputs[:count]
        self.ids[first:size] = ids[:count]
        return count

    def counts_first(self, rows: slice | int, enough: int = _ENOUGH_FOR_MEAN) -> np.ndarray:
        """Tell whether these points' first results are part of their means."""
        return (self.repeats[rows] < enough) | (self.size < _ENOUGH_TO_SELECT)

    def summary(self, rows: slice) -> Summary:
        first, means, repeats = self.first[rows], self.means[rows], self.repeats[rows]
        in_mean, in_scatter = self.counts_first(rows), self.counts_first(rows, _ENOUGH_FOR_SCATTER)
        counts, step = repeats + in_mean, first - means
        added = step * np.sqrt(in_scatter * repeats / (repeats + 1))[:, None]
        means = means + step * (in_mean / counts)[:, None]
        return Summary(counts, means, np.hypot(self.scatter[rows], added), repeats + in_scatter - 1)

    def keep(self, rows: np.ndarray) -> None:
        """Forget all other points; the rows given, in order, are numbered from 0."""
        self._arrange(rows, len(self.x))
        self.size = len(rows)
        del self._rows

    def _arrange(self, rows: np.ndarray, room: int) -> None:
        for name in ("x", "ids", "first", "repeats", "means", "scatter"):
            old = getattr(self, name)
            new = np.zeros((room, *old.shape[1:]), old.dtype)
            new[: len(rows)] = old[rows]
            setattr(self, name, new)
