"""The results near a search distribution: those to fit a model to, and those that failed."""

from __future__ import annotations

import math

import numpy as np

from askde.algorithms.base import Results
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.common.penalties import beyond_cliff
from askde.algorithms.es.cma.gaussian import Metric

#: The results in a fit: so many for each coordinate or for each term of a quadratic, whichever is
#: more, up to what can be factorised in a few milliseconds.
_PER_COORDINATE, _PER_TERM, _MOST = 12, 1.5, 350
#: A draw is at most this much longer than √n. Within that the newest results count as the nearest,
#: or an old cluster at the centre would keep all news out of the fit.
_LONGEST_DRAW = 2.0


def fitted_count(dimension: int) -> int:
    terms = (dimension + 1) * (dimension + 2) / 2
    return min(max(_PER_COORDINATE * dimension, int(_PER_TERM * terms)), _MOST)


def nearest_first(draws: np.ndarray) -> np.ndarray:
    """Order the rows of whitened points, which are given oldest first."""
    lengths = np.maximum(np.linalg.norm(draws, axis=1), math.sqrt(draws.shape[1]) + _LONGEST_DRAW)
    return len(draws) - 1 - np.argsort(lengths[::-1], kind="stable")


def thinned(results: Results, step_size: float) -> Results:
    """Leave out the results that lie within half a step of a better one, in every coordinate.

    A descent leaves clusters, which a fit would take for many points, and be drawn back to.
    """
    rows, kept = np.argsort(results.outcomes, kind="stable"), []
    while len(rows):
        kept.append(rows[0])
        rows = rows[np.abs(results.x[rows] - results.x[rows[0]]).max(axis=1) > step_size / 2]
    return results.take(np.sort(np.array(kept, dtype=int)))


class Neighbourhood:
    """Some results, with a huge penalty taken for a failure.

    Attributes
    ----------
    x, values : ndarray
        The successes.
    """

    def __init__(self, results: Results, metric: Metric) -> None:
        self._good = good = succeeded(results.outcomes)
        good[good] = ~beyond_cliff(results.outcomes.imag[good])
        self._all, self._metric = results.x, metric
        self.x, self.values = results.x[good], results.outcomes.imag[good]

    def can_be_fitted(self) -> bool:
        return len(self.x) >= self.x.shape[1] + 2 and self.values.min() < self.values.max()

    def doomed(self, x: np.ndarray) -> np.ndarray:
        """Tell which points have failures as their two nearest results; one may be chance."""
        if self._good.all():
            return np.zeros(len(x), dtype=bool)
        new, old = (self._metric.whiten(points - self._all[0]) for points in (x, self._all))
        distances = (old * old).sum(axis=1) - 2 * new @ old.T
        nearest = np.argpartition(distances, 1, axis=1)
        return ~(self._good[nearest[:, 0]] | self._good[nearest[:, 1]])
