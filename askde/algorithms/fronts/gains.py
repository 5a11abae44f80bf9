"""What a result would add to the hypervolume of the front.

A gain is positive if the result would join the front. Otherwise it is minus the distance by which
it is dominated, which still tells a search which way to go.
"""

from __future__ import annotations

import copy
import functools
from abc import ABC, abstractmethod

import numpy as np

from askde.algorithms.fronts.frame import Frame

#: A volume is measured along so many rays, as far as so many of the nearest members allow.
_RAYS, _NEAREST = 24, 12
#: No ray counts as longer than this many times the diagonal: farther members might have cut it.
_LONGEST_RAY = 4.0
#: In more objectives lengths are raised to this power only, which ranks alike and cannot underflow.
_HIGHEST_POWER = 5


class Gains(ABC):
    """Measures against a front, within a box that reaches `margin` widths beyond it."""

    def __init__(self, front: np.ndarray, frame: Frame, margin: float) -> None:
        self.frame, self._corner = frame, frame.corner(margin)
        self._front = np.empty((0, front.shape[1]))
        self.expect(front)

    @staticmethod
    def over(front: np.ndarray, frame: Frame, margin: float) -> Gains:
        return (_Areas if front.shape[1] == 2 else _Volumes)(front, frame, margin)

    @abstractmethod
    def expect(self, values: np.ndarray) -> None:
        """Count these values as found."""

    @abstractmethod
    def of(self, values: np.ndarray) -> np.ndarray:
        """Return the gain of each row by itself."""

    def roughly(self, values: np.ndarray) -> np.ndarray:
        """Do as `of`, quickly enough for many rows."""
        return self.of(values)

    def about(self, values: np.ndarray) -> Gains:
        """Return a copy that is right for these values, and may be quicker."""
        return copy.copy(self)


class _Areas(Gains):
    """Exact for two objectives, whose front is a staircase."""

    def expect(self, values: np.ndarray) -> None:
        front = np.concatenate([self._front, self.frame.scaled(values)])
        front = front[(front[:, 0] < self._corner[0]) & (front[:, 1] < self._corner[1])]
        front = front[np.argsort(front[:, 0], kind="stable")]
        lows = np.minimum.accumulate(np.append(self._corner[1], front[:, 1]))
        self._front = front = front[lows[1:] < lows[:-1]]
        # Step k has the height `_heights[k]` up to `_ends[k]`, with `_areas[k]` under those so far.
        self._ends = np.append(front[:, 0], self._corner[0])
        self._heights = np.append(self._corner[1], front[:, 1])
        self._areas = np.append(0.0, np.cumsum(np.diff(self._ends) * front[:, 1]))

    def of(self, values: np.ndarray) -> np.ndarray:
        ends, heights, (left, low) = self._ends, self._heights, self.frame.scaled(values).T
        diagonal = np.minimum(np.searchsorted(ends - heights, left - low), len(ends) - 1)
        steps = np.array([np.maximum(diagonal - 1, 0), diagonal])
        depths = np.minimum(ends[steps] - left, heights[steps] - low).max(axis=0)
        first = np.minimum(np.searchsorted(ends, left, side="right"), len(ends) - 1)
        last = np.maximum(np.searchsorted(-heights, -low) - 1, first)
        areas = (ends[first] - left) * (heights[first] - low)
        areas += self._areas[last] - self._areas[first] - low * (ends[last] - ends[first])
        return np.where(depths > 0, np.maximum(areas, 0.0), depths)

    def about(self, values: np.ndarray) -> Gains:
        near, (left, low) = copy.copy(self), self.frame.scaled(values).min(axis=0)
        first = np.searchsorted(self._ends, left) - 1
        near._front = self._front[max(first, 0) : np.searchsorted(-self._heights, -low) + 1]
        return near


class _Volumes(Gains):
    """An estimate whose cost grows only in proportion to the objectives.

    What a point adds is star-shaped about it, so its volume is the mean m-th power of the lengths
    of rays from the point to where the front dominates them.
    """

    def expect(self, values: np.ndarray) -> None:
        self._hold(np.concatenate([self._front, self.frame.scaled(values)]))

    def _hold(self, front: np.ndarray) -> None:
        self._front, self._columns = front, np.ascontiguousarray(front.T, dtype=np.float32)

    def _diagonals(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the scaled values, their diagonal ray's length to each member, and its least."""
        y = self.frame.scaled(values).astype(np.float32)
        lengths = self._columns[0] - y[:, :1]
        for column, own in zip(self._columns[1:], y.T[1:], strict=True):
            np.maximum(lengths, column - own[:, None], out=lengths)
        return y, lengths, np.minimum(lengths.min(axis=1), (self._corner - y).min(axis=1))

    def roughly(self, values: np.ndarray) -> np.ndarray:
        depths = self._diagonals(values)[2]
        return np.where(depths > 0, depths ** min(values.shape[1], _HIGHEST_POWER), depths)

    def of(self, values: np.ndarray) -> np.ndarray:
        y, diagonals, gains = self._diagonals(values)
        if len(rows := np.flatnonzero(gains > 0)):
            slowness, nearest = _slowness(y.shape[1]), _least(diagonals[rows]).T
            offsets = self._columns[:, nearest] - y[rows].T[:, None]
            lengths = (offsets[..., None] * slowness[:, None, None]).max(axis=0).min(axis=0)
            walls = ((self._corner - y[rows]).T[..., None] * slowness[:, None]).min(axis=0)
            lengths = np.minimum(np.minimum(lengths, walls), _LONGEST_RAY * gains[rows, None])
            gains[rows] = (lengths ** min(y.shape[1], _HIGHEST_POWER)).mean(axis=1)
        return gains

    def about(self, values: np.ndarray) -> Gains:
        near = copy.copy(self)
        near._hold(self._front[np.unique(_least(self._diagonals(values)[1]))])
        return near


def _least(table: np.ndarray) -> np.ndarray:
    count = min(_NEAREST, table.shape[1])
    return np.argpartition(table, count - 1, axis=1)[:, :count]


@functools.cache
def _slowness(objectives: int) -> np.ndarray:
    """Spread rays over the far faces of the unit cube; return their reciprocals as columns."""
    steps = np.sqrt(np.resize([2, 3, 5, 7, 11, 13, 17, 19, 23], objectives))[:, None]
    rays = 0.02 + 0.98 * (np.arange(1, _RAYS + 1) * steps % 1)
    rays[np.arange(_RAYS) % objectives, np.arange(_RAYS)] = 1
    return (1 / rays).astype(np.float32)
