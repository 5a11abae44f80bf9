"""A repair that cannot fail: descent, and where that is not enough, feasible anchors."""

from __future__ import annotations

import numpy as np

from askde._core.known.box import Box
from askde._core.known.descent import descend
from askde._core.known.rows import Rows
from askde._core.known.segments import last_feasible

#: An anchor is drawn from this many nearest ones, so that none becomes a trap.
_NEAREST = 4
#: The shares of the way to an anchor from which descent is tried again, where equalities leave
#: nothing feasible on the way itself.
_RESTARTS = (0.25, 0.6, 0.9)
#: Points that came less far than this share of the set's width may meet on a vertex: a search
#: is converging there.
_CONVERGING = 0.1


class Repair:
    """Bring infeasible points into the set of which `anchors` are members."""

    def __init__(self, rows: Rows, box: Box, anchors: np.ndarray) -> None:
        self._rows, self._box, self.anchors = rows, box, anchors
        self._coordinates = z = box.space.encode(anchors)
        self._diameter = 2 * np.linalg.norm(z - z.mean(axis=0), axis=1).mean()
        self._thin = rows.equal[0 if box.gridded else rows.linear :].any()

    def __call__(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return a feasible point for each of `x`."""
        y, good = descend(x, self._rows, self._box, rng)
        if not good.all():
            y[~good] = self.towards_anchors(y[~good], rng)
        distance = self._box.distance(x, y)
        self._scatter(y, distance, rng)
        self._part(y, distance, rng)
        return y

    def towards_anchors(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Go towards a near anchor, only as far as is needed."""
        rows, box = self._rows, self._box
        y = self._near_anchors(x, rng)
        left = np.arange(len(x))
        for share in _RESTARTS if self._thin else ():
            dither = rng.random(x[left].shape)
            start = box.between(x[left], y[left], np.full(len(left), share), dither)
            found, good = descend(start, rows, box, rng)
            y[left[good]], left = found[good], left[~good]
            if not len(left):
                return y
        y[left] = last_feasible(x[left], y[left], rows, box, rng)[0]
        # A segment changes discrete variables that had no part in the violation.
        for variable in rng.permutation(np.flatnonzero(box.grid)):
            changed = left[y[left, variable] != x[left, variable]]
            undone = y[changed]
            undone[:, variable] = x[changed, variable]
            good = rows.holds(undone)
            y[changed[good]] = undone[good]
        return y

    def blend(
        self, x: np.ndarray, shares: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Go a share of the way to random anchors; tell which of the results are feasible."""
        partners = self.anchors[rng.integers(len(self.anchors), size=len(x))]
        y = self._box.between(x, partners, shares, rng.random(x.shape))
        if self._thin and not self._rows.curved:
            return descend(y, self._rows, self._box, rng)
        return y, self._rows.holds(y)

    def _near_anchors(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        centre = self._coordinates[0]
        z, anchors = self._box.space.encode(x) - centre, self._coordinates - centre
        order = np.argsort((anchors**2).sum(axis=1) - 2 * z @ anchors.T, axis=1, kind="stable")
        rank = rng.integers(min(_NEAREST, len(anchors)), size=len(x))
        return self.anchors[order[np.arange(len(x)), rank]]

    def _scatter(self, y: np.ndarray, distance: np.ndarray, rng: np.random.Generator) -> None:
        """Move inwards, in place, what came from farther than the feasible set is wide.

        From there the nearest point is nearly always a vertex, and others are hardly farther.
        """
        reach = 1 - self._diameter / distance
        far = np.flatnonzero(reach > 0)
        if len(far):
            blended, good = self.blend(y[far], reach[far] * rng.random(len(far)), rng)
            y[far[good]] = blended[good]

    def _part(self, y: np.ndarray, distance: np.ndarray, rng: np.random.Generator) -> None:
        """Move in place all but one of the points that came a long way to the same vertex."""
        far = np.flatnonzero(distance > _CONVERGING * self._diameter)
        if len(far) < 2:
            return
        places = (self._box.space.encode(y[far]) / self._diameter).round(6) + 0.0
        owners: dict[bytes, int] = {}
        piled = far[[owners.setdefault(z.tobytes(), i) != i for i, z in enumerate(places)]]
        if len(piled):
            reach = np.minimum(distance[piled] / self._diameter, 1.0)
            moved, good = self.blend(y[piled], reach * rng.random(len(piled)), rng)
            moved[~good], good[~good] = descend(moved[~good], self._rows, self._box, rng)
            y[piled[good]] = moved[good]
