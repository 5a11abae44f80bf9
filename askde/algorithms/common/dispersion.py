"""How widely a population is spread."""

from __future__ import annotations

import numpy as np

#: Above this many points, an evenly spaced sample stands for them: pairs grow quadratically.
_MOST_POINTS = 1000


def dispersion(x: np.ndarray) -> float:
    """Return the mean Euclidean distance over all pairs of the points `x`, of shape (n, d).

    This is the population dispersion of Sutton, Lunacek and Whitley (2007). Of more than 1,000
    points, every k-th is used.
    """
    if len(x) < 2:
        return 0.0
    x = x[:: -(-len(x) // _MOST_POINTS)]
    centred = x - x.mean(axis=0)
    products = centred @ centred.T
    norms = products.diagonal()
    squares = norms[:, None] + norms - 2.0 * products
    return float(np.sqrt(np.maximum(squares, 0.0)).sum() / (len(x) * (len(x) - 1)))
