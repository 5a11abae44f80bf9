"""Known linear equalities, as they show in the points that were evaluated."""

from __future__ import annotations

import numpy as np

#: A point this far from the hull of the others has left it; projection is exact to rounding.
_OFF_HULL = 1e-7


def extended(hull: np.ndarray | None, x: np.ndarray) -> np.ndarray:
    """Grow an affine hull, given as a point and then orthonormal directions, to hold `x` too."""
    hull = x[:1].copy() if hull is None else hull
    for point in x:
        if len(hull) > len(point):
            break
        rest = point - hull[0]
        for _ in range(2):  # Gram and Schmidt's process needs a second pass to stay orthogonal
            rest -= (hull[1:] @ rest) @ hull[1:]
        if (length := np.linalg.norm(rest)) > _OFF_HULL:
            hull = np.vstack([hull, rest / length])
    return hull


def normals(hull: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return the directions, in the coordinates `free`, that lead out of the hull."""
    if len(hull) > hull.shape[1]:
        return np.empty((0, len(free)))
    directions = hull[1:, free]
    outside = np.eye(len(free)) - directions.T @ directions
    sizes, axes = np.linalg.eigh(outside)
    return axes[:, sizes > _OFF_HULL].T
