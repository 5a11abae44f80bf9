"""A response surface: a quadratic and some bumps, fitted by Bayesian linear regression.

Each kind of term has a prior variance, set by the evidence (MacKay 1992), so that terms which the
data cannot show vanish. Coordinates are those in which the search samples with unit variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from askde._base.saved import Saved

#: The kinds of term.
_LEVEL, _SLOPE, _BOWL, _AXES, _CROSS, _BUMPS = range(6)
_BUMPS_PER_COORDINATE, _MOST_BUMPS = 12, 40
_BUMP_WIDTH = 1.0
#: Prior variances stay within this factor of the noise's, which keeps the equations sound.
_RANGE = 1e9
_ITERATIONS = 3
#: The limits of `SurfaceTuning.falloff`, and the factor by which it is tried up and down.
_FALLOFFS, _FALLOFF_STEP = (1e-5, 1.0), 5.0


class Terms:
    """The basis functions; the bumps lie at random places."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self.dimension, self.pairs = dimension, np.triu_indices(dimension, 1)
        bumps = min(_BUMPS_PER_COORDINATE * dimension, _MOST_BUMPS)
        self.centres = 1.2 * rng.standard_normal((bumps, dimension))
        self._sharpness = 1 / (2 * dimension * _BUMP_WIDTH**2)
        counts = [1, dimension, 1, dimension, len(self.pairs[0]), bumps]
        self.kinds = np.repeat(np.arange(len(counts)), counts)

    def at(self, u: np.ndarray) -> np.ndarray:
        """Evaluate every term at the points (n, d)."""
        squares, (i, j) = u**2, self.pairs
        bowl = squares.sum(axis=1, keepdims=True)
        return np.hstack([np.ones_like(bowl), u, bowl, squares, u[:, i] * u[:, j], self.bumps(u)])

    def bumps(self, u: np.ndarray) -> np.ndarray:
        lengths = (u**2).sum(axis=1, keepdims=True) + (self.centres**2).sum(axis=1)
        return np.exp(self._sharpness * (2 * u @ self.centres.T - lengths))

    def bump_slopes(self, u: np.ndarray) -> np.ndarray:
        """Differentiate each bump at one point."""
        return 2 * self._sharpness * (self.centres - u) * self.bumps(u[None]).T

    def bump_curvature(self, heights: np.ndarray) -> np.ndarray:
        """Return the Hessian of these bumps, averaged over the unit normal distribution."""
        variance = 1 / (2 * self._sharpness) + 1
        lengths = (self.centres**2).sum(axis=1)
        masses = (
            heights * (1 - 1 / variance) ** (self.dimension / 2) * np.exp(-lengths / variance / 2)
        )
        outer = self.centres.T * masses @ self.centres / variance**2
        return outer - masses.sum() / variance * np.eye(self.dimension)


@dataclass(eq=False)
class Surface:
    """One output's posterior mean, and how far it can be trusted near the origin."""

    terms: Terms
    weights: np.ndarray
    #: The deviation of results about it, and the standard error of its value at the origin.
    residual: float
    error: float

    def __call__(self, u: np.ndarray) -> np.ndarray:
        return self.terms.at(u) @ self.weights

    def _of(self, kind: int) -> np.ndarray:
        return self.weights[self.terms.kinds == kind]

    @cached_property
    def _parts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        hessian = np.diag(self._of(_BOWL) + self._of(_AXES))
        hessian[self.terms.pairs] = self._of(_CROSS)
        return self._of(_SLOPE), hessian + hessian.T, self._of(_BUMPS)

    def value_and_gradient(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        slope, hessian, heights = self._parts
        bent = hessian @ u
        value = self.weights[0] + (slope + bent / 2) @ u + self.terms.bumps(u[None])[0] @ heights
        return value, slope + bent + heights @ self.terms.bump_slopes(u)

    def curvature(self) -> np.ndarray:
        """Return the Hessian, averaged over the unit normal distribution."""
        _, hessian, heights = self._parts
        return hessian + self.terms.bump_curvature(heights)

    def bumpiness(self, u: np.ndarray) -> float:
        """Return the deviation, over the points `u`, from the quadratic that fits them best."""
        table, bumps = self.terms.at(u), self.terms.kinds == _BUMPS
        values, quadratic = table[:, bumps] @ self.weights[bumps], table[:, ~bumps]
        gram = quadratic.T @ quadratic + 1e-6 * np.eye(quadratic.shape[1])
        return float(np.std(values - quadratic @ np.linalg.solve(gram, values @ quadratic)))


@dataclass(eq=False)
class SurfaceTuning(Saved):
    """One output's hyperparameters, which each fit moves a few steps from where the last ended."""

    #: The prior variance of each kind of term, over the noise's.
    ratios: np.ndarray
    #: A result at r typical distances has its variance raised by this times r⁶, as a cubic would.
    falloff: float = 1e-2
    trying_more: bool = True

    @classmethod
    def prior(cls) -> SurfaceTuning:
        return cls(np.array([_RANGE, 10.0, 10.0, 1.0, 1.0, 1.0]))

    def fit(
        self, terms: Terms, u: np.ndarray, table: np.ndarray, y: np.ndarray, doubts: np.ndarray
    ) -> Surface:
        """Fit values `y` of about unit size at the points `u`, whose terms are `table`."""
        remoteness = ((u**2).sum(axis=1) / terms.dimension) ** 3
        other = self.falloff * _FALLOFF_STEP ** (1 if self.trying_more else -1)
        falloffs = self.falloff, float(np.clip(other, *_FALLOFFS))
        fits = [
            _fit(terms, table, y, doubts * (1 + f * remoteness) / (1 + f), self.ratios)
            for f in falloffs
        ]
        better = fits[1][0] > fits[0][0]
        self.falloff, self.trying_more = falloffs[better], self.trying_more == better
        _, self.ratios, surface = fits[better]
        return surface


def _fit(
    terms: Terms, table: np.ndarray, y: np.ndarray, variances: np.ndarray, ratios: np.ndarray
) -> tuple[float, np.ndarray, Surface]:
    """Return the log evidence, the next prior ratios, and the surface."""
    from scipy.linalg import lapack

    kinds, roots = terms.kinds, np.sqrt(variances)
    table, y = table / roots[:, None], y / roots
    gram, pull = table.T @ table, y @ table
    jitter = 1e-13 * gram.diagonal()
    for _ in range(_ITERATIONS):
        precisions = 1 / ratios[kinds] + jitter
        factor = lapack.dpotrf(gram + np.diag(precisions), lower=True, clean=True)[0]
        whiten = lapack.dtrtri(factor, lower=True)[0]
        weights = whiten @ pull @ whiten
        misfit = ((y - table @ weights) ** 2).sum() + precisions @ weights**2
        noise = max(misfit / max(len(y) - 1, 1), 1e-24)
        determined = np.bincount(kinds, np.maximum(1 - precisions * (whiten**2).sum(axis=0), 0))
        # A kind that has vanished is kept on the edge of being seen, so that it can come back.
        sizes, counts = np.bincount(kinds, weights**2) / noise, np.maximum(np.bincount(kinds), 1)
        least = 0.3 * counts / (np.bincount(kinds, gram.diagonal()) + 1e-3)
        ratios = np.minimum(np.maximum(sizes / (determined + 1e-9), least), _RANGE)
        ratios[_LEVEL] = _RANGE
    evidence = np.log(precisions).sum() / 2 - np.log(factor.diagonal()).sum() - np.log(roots).sum()
    error = np.linalg.norm(whiten @ terms.at(np.zeros((1, terms.dimension)))[0])
    surface = Surface(terms, weights, float(np.sqrt(noise)), float(error * np.sqrt(noise)))
    return float(evidence - (len(y) - 1) / 2 * np.log(noise)), ratios, surface
