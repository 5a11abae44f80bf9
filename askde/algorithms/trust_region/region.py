"""The region in which the models are trusted: its size and its shape."""

from __future__ import annotations

import numpy as np

from askde._base.saved import Saved

SMALLEST = 1e-10
_LARGEST = 1e28
#: The most that the longest axis may exceed the shortest, roughly.
_MOST_STRETCH = 1e6
#: Factors on the radius after a very good, a fair and a failed step. They shrink far more slowly
#: than Powell's, because wide steps go on teaching the models the curvature.
_GROWTH, _SETTLING, _SHRINKING = 2.3, 0.75, 0.75
_GOOD_RATIO = 0.4
_REFINING = 0.4
#: The share of the way to the Hessian's shape, in logarithms, that d fits go.
_RESHAPING = 0.5
#: Curvature this far below the largest is taken as unknown.
_MOST_CONDITION = 1e4


class TrustEllipsoid(Saved):
    """The points ``centre + radius * shape @ step`` with ``|step| <= 1``; `shape` keeps volume.

    As in Powell's methods there are two sizes. `radius` follows the success of each step, but
    not below `resolution`, which falls only when a well-founded model has failed at that size.
    """

    def __init__(self, dimension: int, radius: float) -> None:
        self.radius = self.resolution = radius
        self.shape, self.unshape = np.eye(dimension), np.eye(dimension)

    def steps(self, moves: np.ndarray) -> np.ndarray:
        """Express moves, one or rows of them, in units in which the region is the unit ball."""
        return moves @ self.unshape.T / self.radius

    def moves(self, steps: np.ndarray) -> np.ndarray:
        """Invert `steps`."""
        return steps @ self.shape.T * self.radius

    def extent(self) -> np.ndarray:
        """Measure how far the region reaches along each coordinate."""
        return self.radius * np.sqrt((self.shape * self.shape).sum(axis=1))

    def reward(self, length: float, ratio: float) -> None:
        """Follow a step of this length that gained `ratio` times what the models promised."""
        radius = max(_SETTLING * self.radius, length * (_GROWTH if ratio > _GOOD_RATIO else 1))
        if length < 0.5 * self.resolution and abs(ratio - 1) < 0.3:
            self.resolution = max(2 * length, 0.1 * self.resolution, SMALLEST)
        self.radius = min(max(radius, self.resolution), _LARGEST)
        # Long steps that succeed show that the resolution fell too early.
        if length > 0.5 * self.radius / _GROWTH:
            self.resolution = max(self.resolution, self.radius / 100)

    def punish(self, length: float) -> bool:
        """Follow a step that failed, and tell whether the radius was already at its floor."""
        at_floor = min(self.radius, length) <= 1.2 * self.resolution
        self.radius = max(_SHRINKING * min(self.radius, 2 * length), self.resolution)
        return at_floor

    def retreat(self) -> bool:
        """Follow models that promise no gain, and tell whether the radius was at its floor."""
        at_floor = self.radius <= 1.2 * self.resolution
        self.radius = max(0.2 * self.radius, self.resolution)
        return at_floor

    def refine(self) -> None:
        """Lower the floor of the radius."""
        self.radius = max(_REFINING**0.5 * self.resolution, SMALLEST)
        self.resolution = max(_REFINING * self.resolution, SMALLEST)

    def reshape(self, curvatures: np.ndarray, axes: np.ndarray) -> np.ndarray | None:
        """Stretch a little towards the shape in which this Hessian is round.

        The fit's norm is measured in the same units, so it too becomes blind to a linear change
        of variables. Returns the matrix that turns new steps into old ones, if there is a change.
        """
        sizes = np.abs(curvatures)
        largest = sizes.max()
        if not largest > 1e-9:  # a plane, whose curvature is rounding error
            return None
        logs = np.log(sizes / largest + 1 / _MOST_CONDITION)
        stretch = np.exp((logs.sum() / len(logs) - logs) * (0.5 * _RESHAPING / len(logs)))
        change = axes * stretch
        shape, unshape = self.shape @ change, (axes / stretch).T @ self.unshape
        if not np.abs(shape).max() * np.abs(unshape).max() < _MOST_STRETCH:
            return None
        self.shape, self.unshape = shape, unshape
        return change
