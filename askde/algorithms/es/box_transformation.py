"""A smooth map from all of space into the bounds, so that a strategy need not know of them.

Clipping or mirroring would leave a kink at each bound, on which a step size collapses short of
the optimum. Here a bound is the vertex of a parabola, so an optimum on it is an ordinary smooth
one. The idea is that of the box transformation in Hansen's pycma.
"""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Domain

#: The map is the identity further than this from the bounds, and mirrors at this far beyond them.
MARGIN = 0.01


def into_box(y: np.ndarray, domain: Domain) -> np.ndarray:
    """Map points (n, d) of the unbounded space to new points within the bounds."""
    x = y.copy()
    if np.abs(y).max() <= domain.inner_wall - MARGIN:
        return x
    rows, columns = np.nonzero((y < domain.lower + MARGIN) | (y > domain.upper - MARGIN))
    near, lower, upper = y[rows, columns], domain.lower[columns], domain.upper[columns]
    # Lengths are taken from the nearer bound, since the other may be 1e30 away.
    high = upper - near < near - lower
    depth = np.abs(np.where(high, upper - near, near - lower) + MARGIN)
    width = upper - lower + 2 * MARGIN
    depth %= 2 * width
    depth = np.minimum(depth, 2 * width - depth)
    high ^= depth > width / 2
    depth = np.minimum(depth, width - depth)
    depth = np.where(depth < 2 * MARGIN, depth**2 / (4 * MARGIN), depth - MARGIN)
    x[rows, columns] = np.where(high, upper - depth, lower + depth)
    return x


def from_box(x: np.ndarray, domain: Domain) -> np.ndarray:
    """Return the nearest points that `into_box` maps to `x`, a point or rows of them."""
    above, below = np.maximum(x - domain.lower, 0), np.maximum(domain.upper - x, 0)
    y = np.where(above < MARGIN, domain.lower - MARGIN + np.sqrt(4 * MARGIN * above), x)
    return np.where(below < MARGIN, domain.upper + MARGIN - np.sqrt(4 * MARGIN * below), y)
