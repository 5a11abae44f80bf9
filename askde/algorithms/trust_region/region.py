"""The region in which the models are trusted: its size and its shape."""

from __future__ import annotations

import numpy as np

from askde._base.saved import Saved

# The constants were set on BBOB and `benchmarks.design`.

#: The least resolution. For a start that is better than anything farther off, it is the second
#: times that distance, down to what coordinates can resolve.
_SMALLEST, _BELOW_START, _ROUNDING = 1e-10, 1e-6, 1e-15
#: Stays within an open side's bound; see `Domain`.
_LARGEST = 1e28
#: The most that the longest axis may exceed the shortest, roughly.
_MOST_STRETCH = 1e6
#: Factors on the radius after a very good, a fair and a failed step. They shrink far more slowly
#: than Powell's, because wide steps go on teaching the models the curvature.
_GROWTH, _SETTLING, _SHRINKING = 2.3, 0.75, 0.75
#: A step is very good if it gains this share of what was promised.
_GOOD_RATIO = 0.4
#: The factor on the radius when the models promise no gain.
_RETREATING = 0.2
#: The factor on the resolution when it falls; the radius then lies halfway, in logarithms.
_REFINING = 0.4
#: A short step whose ratio is within the first of 1 shows a sound model, and the resolution may
#: follow it at once, down to the second times itself.
_ACCURATE, _FOLLOWING = 0.3, 0.1
#: After long steps the resolution rises, to stay within this factor of the radius.
_MOST_ABOVE_FLOOR = 100
#: A radius within this factor of the resolution is at its floor.
_AT_FLOOR = 1.2
#: A centre that has moved by less than this share of the resolution has stayed where it was. The
#: resolution then falls to some lengths of the models' step, but by no more than the last factor.
_STAYED, _STEP_LENGTHS, _FASTEST_REFINING = 0.03, 4, 0.01
#: A further factor below this, with the centre at its start, shows a first radius far too large.
_MISJUDGED = 0.1
#: The radius after a failure beside the only success, as a share of their distance.
_CLOSING_IN = 0.6
#: The share of the way to the Hessian's shape, in logarithms, that d fits go.
_RESHAPING = 0.5
#: Curvature this far below the largest is taken as unknown.
_MOST_CONDITION = 1e4
#: Curvature this far below the slope is the rounding error of a plane.
_PLANE = 1e-9


class TrustEllipsoid(Saved):
    """The points ``centre + radius * shape @ step`` with ``|step| <= 1``; `shape` keeps volume.

    As in Powell's methods there are two sizes. `radius` follows the success of each step, but
    not below `resolution`, which falls only when a well-founded model has failed at that size.
    """

    smallest: float = _SMALLEST
    #: The centre when the resolution last fell, and how often in a row it had stayed where it was.
    refined_at: np.ndarray | None = None
    stays: int = 0

    def __init__(self, dimension: int, radius: float) -> None:
        self.radius = self.resolution = radius
        self.shape, self.unshape = np.eye(dimension), np.eye(dimension)

    def steps(self, moves: np.ndarray) -> np.ndarray:
        """Express moves, one or rows of them, in units in which the region is the unit ball."""
        return moves @ self.unshape.T / self.radius

    def moves(self, steps: np.ndarray) -> np.ndarray:
        """Invert `steps`."""
        return steps @ self.shape.T * self.radius

    def across(self, normals: np.ndarray) -> np.ndarray:
        """Return orthonormal rows that span, for steps, what `normals` span for moves."""
        return np.linalg.qr((normals @ self.shape).T)[0].T if len(normals) else normals

    def extent(self) -> np.ndarray:
        """Measure how far the region reaches along each coordinate."""
        return self.radius * np.sqrt((self.shape * self.shape).sum(axis=1))

    def reward(self, length: float, ratio: float) -> None:
        """Follow a step of this length that gained `ratio` times what the models promised."""
        radius = max(_SETTLING * self.radius, length * (_GROWTH if ratio > _GOOD_RATIO else 1))
        if length < 0.5 * self.resolution and abs(ratio - 1) < _ACCURATE:
            self.resolution = max(2 * length, _FOLLOWING * self.resolution, self.smallest)
        self.radius = min(max(radius, self.resolution), _LARGEST)
        # Long steps that succeed show that the resolution fell too early.
        if length > 0.5 * self.radius / _GROWTH:
            self.resolution = max(self.resolution, self.radius / _MOST_ABOVE_FLOOR)

    def punish(self, length: float) -> bool:
        """Follow a step that failed, and tell whether the radius was already at its floor."""
        at_floor = min(self.radius, length) <= _AT_FLOOR * self.resolution
        self.radius = max(_SHRINKING * min(self.radius, 2 * length), self.resolution)
        return at_floor

    def retreat(self) -> bool:
        """Follow models that promise no gain, and tell whether the radius was at its floor."""
        at_floor = self.radius <= _AT_FLOOR * self.resolution
        self.radius = max(_RETREATING * self.radius, self.resolution)
        return at_floor

    def refine(self) -> None:
        """Lower the floor of the radius."""
        self.radius = max(_REFINING**0.5 * self.resolution, self.smallest)
        self.resolution = max(_REFINING * self.resolution, self.smallest)

    def refine_about(
        self, centre: np.ndarray, origin: np.ndarray, step_length: float, patient: bool
    ) -> tuple[float, bool]:
        """Refine, and faster for as long as the centre stays.

        If `patient`, that holds only at the start: pending points may yet move the centre.
        Returns the further factor, and whether the first radius has proved far too large.
        """
        last = origin if self.refined_at is None else self.refined_at
        moved, from_origin = np.linalg.norm((centre - [last, origin]) @ self.unshape.T, axis=1)
        near, factor = _STAYED * self.resolution, 1.0
        self.refined_at, self.stays = centre.copy(), self.stays + 1 if moved < near else 0
        if self.stays and (from_origin < near or not patient):
            wanted = min(_REFINING**self.stays, _STEP_LENGTHS * step_length / self.resolution)
            factor = max(wanted, _FASTEST_REFINING) / _REFINING
        if from_origin < near:
            self.smallest = max(min(self.smallest, _BELOW_START * self.resolution), _ROUNDING)
        self.resolution *= factor
        self.refine()
        return factor, bool(from_origin < near and factor < _MISJUDGED)

    def close_in(self, distance: float) -> bool:
        """Shrink to well within this distance, and tell whether no room is left."""
        self.radius = self.resolution = max(min(self.radius, _CLOSING_IN * distance), _ROUNDING)
        self.smallest = max(min(self.smallest, _BELOW_START * self.resolution), _ROUNDING)
        return self.radius <= _ROUNDING

    def reshape(self, curvatures: np.ndarray, axes: np.ndarray) -> np.ndarray | None:
        """Stretch a little towards the shape in which this Hessian is round.

        The fit's norm is measured in the same units, so it too becomes blind to a linear change
        of variables. Returns the matrix that turns new steps into old ones, if there is a change.
        """
        sizes = np.abs(curvatures)
        largest = sizes.max()
        if not largest > _PLANE:
            return None
        logs = np.log(sizes / largest + 1 / _MOST_CONDITION)
        stretch = np.exp((logs.sum() / len(logs) - logs) * (0.5 * _RESHAPING / len(logs)))
        change = axes * stretch
        shape, unshape = self.shape @ change, (axes / stretch).T @ self.unshape
        if not np.abs(shape).max() * np.abs(unshape).max() < _MOST_STRETCH:
            return None
        self.shape, self.unshape = shape, unshape
        return change
