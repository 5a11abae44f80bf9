"""Values and constraints on a scale that a Gaussian process can fit.

A diverged training run may score 1e20 where good ones differ by 0.01, so raw values will not do.
Nor will ranks: they stretch the small differences inside a cluster of good points until the
rest of the space looks hopeless, and the search never leaves the cluster.
"""

from __future__ import annotations

import numpy as np

from askde.algorithms.bayes.process import squared_distances
from askde.algorithms.common.outcomes import LARGEST

#: Values are about linear within this best share of the space, and compressed beyond it.
_LINEAR_SHARE = 0.2
#: No gap counts for more than this many times the linear range.
_CEILING = 10.0
_CROWDING = 4.0


def _compress(gaps: np.ndarray, unit: float) -> np.ndarray:
    """Keep the sign, and grow linearly, then logarithmically, then not at all. Cannot overflow."""
    sizes = np.abs(gaps)
    return np.sign(gaps) * np.log1p(sizes / (unit + sizes / _CEILING))


def warp_values(values: np.ndarray, best: float, points: np.ndarray) -> np.ndarray:
    """Standardise the compressed gaps to `best`, whatever the values' offset and scale.

    `points` are in units of the length scales. Each counts by the inverse of the number near it,
    so that the unit of the gaps does not shrink as trials gather round the best.
    """
    gaps = values - best
    order = np.argsort(np.abs(gaps), kind="stable")
    order = order[gaps[order] != 0]
    if not len(order):
        return gaps
    crowds = np.exp(-_CROWDING * squared_distances(points, points)).sum(axis=1)
    shares = np.cumsum(1 / crowds[order])
    unit = abs(gaps[order[np.searchsorted(shares, _LINEAR_SHARE * shares[-1])]])
    warped = _compress(gaps, unit)
    return (warped - warped.mean()) / warped.std()


def warp_constraints(constraints: np.ndarray, most: int) -> np.ndarray:
    """Bring each column to about unit size with its sign kept; return up to `most` as rows.

    Beyond that number, constraints share a row, which holds the worst of them.
    """
    rows = []
    for column in np.clip(constraints.T, -LARGEST, LARGEST):
        sizes = np.sort(np.abs(column[column != 0]))
        row = _compress(column, sizes[len(sizes) * 3 // 4] if len(sizes) else 1.0)
        # Exactly 0 is satisfied; as the edge, it would be given even odds.
        rows.append(np.where(column == 0, -0.5, row))
    return 2 * np.array([np.max(rows[i::most], axis=0) for i in range(min(most, len(rows)))])
