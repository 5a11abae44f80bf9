"""A linear, then quadratic model of recent results (Hansen 2019)."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Results
from askde.algorithms.common.outcomes import has_value, make_outcomes, succeeded
from askde.algorithms.es.cma.gaussian import Gaussian

#: Above this many coordinates a full quadratic is too slow to fit, and only squares are used.
_MOST_FOR_PRODUCTS = 32
#: The model is fitted to this share of its training set, the best.
_KEPT = 0.75
#: The best point weighs this many times as much as the worst.
_TOP_WEIGHT = 20.0
#: A model is used once there are this many points for each of its coefficients.
_SURPLUS = 1.1


@dataclass(eq=False)
class TrainingSet(Saved):
    """The latest successes, oldest first. That the oldest go is part of the method."""

    _stored_as = "Archive"

    x: np.ndarray
    outcomes: np.ndarray
    constraints: np.ndarray

    @classmethod
    def of(
        cls, results: Results, before: TrainingSet | None, population: int
    ) -> TrainingSet | None:
        """Return `before` with the successes among `results` added, the best of them last."""
        rows = np.argsort(results.outcomes)[: np.count_nonzero(succeeded(results.outcomes))][::-1]
        if not len(rows):
            return before
        kept = results.take(rows)
        if before is not None:
            kept = Results(before.x, before.outcomes, before.constraints).joined(kept)
        first = max(0, len(kept.x) - max(population, 2 * _term_counts(results.x.shape[1])[-1]))
        rows = np.arange(first, len(kept.x))
        if (kept.outcomes.real == 0).any():
            rows = rows[has_value(kept.outcomes[rows])]
        return cls(kept.x[rows], kept.outcomes[rows], kept.constraints[rows])


class Surrogate:
    """A weighted least-squares fit of the value and each constraint, in whitened coordinates."""

    def __init__(self, data: TrainingSet, gaussian: Gaussian, centre: np.ndarray) -> None:
        self._centre = centre
        # A copy of the metric, because the model outlasts the distribution's next update.
        self._metric = gaussian.metric()
        size, counts = len(data.x), _term_counts(len(centre))
        self._count = max([counts[0], *(count for count in counts if size >= _SURPLUS * count)])
        kept = max(int(_KEPT * size), min(size, int(_SURPLUS * self._count) + 1))
        rows = np.argsort(data.outcomes)[:kept]
        weights = np.linspace(_TOP_WEIGHT, 1.0, len(rows))
        targets = np.column_stack([data.outcomes.imag[rows], data.constraints[rows]])
        targets = np.clip(targets, -1e150, 1e150)
        self._offset = targets[0]
        self._unit = np.abs(targets - self._offset).max(axis=0) + 1e-300
        terms = self._terms(data.x[rows], weights)
        scaled = (targets - self._offset) / self._unit
        self._coefficients = _least_squares(terms, scaled * weights[:, None])

    def _terms(self, x: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Return one column for each point: 1, z, the squares, then the products, all weighted."""
        z = np.clip(self._metric.whiten(x - self._centre), -1e30, 1e30).T.copy()
        n = len(z)
        terms = np.empty((self._count, len(x)))
        terms[0] = weights
        linear = np.multiply(z, weights, out=terms[1 : n + 1])
        if self._count > n + 1:
            np.multiply(linear, z, out=terms[n + 1 : 2 * n + 1])
        row = 2 * n + 1
        for first in range(n - 1 if self._count > row else 0):
            np.multiply(linear[first], z[first + 1 :], out=terms[row : row + n - 1 - first])
            row += n - 1 - first
        return terms

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return outcomes that are good for ranking; their values are in the model's own unit."""
        predicted = self._terms(x).T @ self._coefficients
        return make_outcomes(predicted[:, 0], predicted[:, 1:] * self._unit[1:] + self._offset[1:])

    def optimum(self) -> np.ndarray | None:
        """Return the minimum of the value's model, or a point well downhill if it has none."""
        n = len(self._centre)
        coefficients = self._coefficients[:, 0]
        gradient = coefficients[1 : n + 1]
        curvatures, axes = np.zeros(n), None
        if self._count > n + 1:
            curvatures = 2 * coefficients[n + 1 : 2 * n + 1]
        if self._count > 2 * n + 1:
            hessian = np.diag(curvatures)
            hessian[_pairs(n)] = coefficients[2 * n + 1 :]
            curvatures, axes = np.linalg.eigh(hessian, UPLO="U")
            gradient = gradient @ axes
        slope = float(np.linalg.norm(gradient))
        if not 0 < slope < np.inf:
            return None
        if curvatures.min() <= 0:
            curvatures = np.abs(curvatures) + slope / (4 * np.sqrt(n))
        step = -gradient / np.maximum(curvatures, 1e-6 * slope)
        return self._centre + self._metric.colour(step if axes is None else axes @ step)


def _least_squares(terms: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Solve the normal equations, with the least ridge that keeps them positive definite."""
    from scipy.linalg import blas, lapack

    moments = terms @ targets
    for ridge in (1e-13, 1e-8, 1e-3):
        gram = blas.dsyrk(1.0, terms.T, trans=1, lower=1)
        np.fill_diagonal(gram, gram.diagonal() * (1 + ridge) + 1e-200)
        _, coefficients, failed = lapack.dposv(gram, moments, lower=1, overwrite_a=1)
        if not failed:
            return coefficients
    return np.zeros_like(moments)


def rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Kendall's tau-a, in which a tie counts for nothing."""
    signs = [(v[:, None] > v).astype(np.int8) - (v[:, None] < v) for v in (first, second)]
    return float((signs[0] * signs[1]).sum()) / (len(first) * (len(first) - 1))


def _term_counts(n: int) -> list[int]:
    counts = [n + 1, 2 * n + 1, (n + 1) * (n + 2) // 2]
    return counts if n <= _MOST_FOR_PRODUCTS else counts[:2]


@functools.cache
def _pairs(n: int) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.triu_indices(n, 1)
    return first, second
