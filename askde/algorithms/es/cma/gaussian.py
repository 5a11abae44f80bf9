"""The search distribution and its update: CMA-ES with diagonal decoding (Akimoto and Hansen 2020).

A point is ``mean + step_size * scales * (root @ z)`` for a standard normal z. The scales learn
much faster than the correlations, so badly scaled variables cost little; with no correlations at
all it is a diagonal model in linear time and memory.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.es.cma.rates import Rates, rates_for

#: The least eigenvalue of the correlations, as a share of the largest.
_LEAST_EIGENVALUE = 1e-15


class Metric(NamedTuple):
    """The linear map between standard normal draws and steps from the mean."""

    scales: np.ndarray
    root: np.ndarray | None = None
    inverse_root: np.ndarray | None = None

    def colour(self, z: np.ndarray) -> np.ndarray:
        return (z if self.root is None else z @ self.root) * self.scales

    def whiten(self, steps: np.ndarray) -> np.ndarray:
        y = steps / self.scales
        return y if self.inverse_root is None else y @ self.inverse_root


@dataclass(eq=False)
class EvolutionPath(Saved):
    """A fading sum of steps, and its variance under random selection, which starts at 0."""

    vector: np.ndarray
    variance: float = 0.0

    def extend(self, step: np.ndarray | None, rate: float) -> None:
        """Add a step of unit variance; None only lets the path fade."""
        self.vector *= 1 - rate
        self.variance *= (1 - rate) ** 2
        if step is not None:
            self.vector += math.sqrt(rate * (2 - rate)) * step
            self.variance += rate * (2 - rate)


@dataclass(eq=False)
class Correlations(Saved):
    """The symmetric root of the correlation matrix, and the changes not yet applied to it."""

    root: np.ndarray
    inverse_root: np.ndarray
    change: np.ndarray
    path: EvolutionPath
    axis_ratio: float = 1.0
    stale_generations: int = 0

    @classmethod
    def none(cls, dimension: int) -> Correlations:
        zeros = np.zeros((dimension, dimension))
        return cls(np.eye(dimension), np.eye(dimension), zeros, EvolutionPath(np.zeros(dimension)))

    def apply_change(self) -> np.ndarray:
        """Decompose anew, and return the standard deviations that move over to the scales."""
        change = self.change
        # The active update may take away at most three quarters of the variance in any direction.
        if np.vdot(change, change) > 0.75**2:
            change *= 0.75 / max(0.75, -np.linalg.eigvalsh(change)[0])
        change.flat[:: len(change) + 1] += 1
        covariance = self.root @ change @ self.root
        deviations = np.sqrt(covariance.diagonal())
        eigenvalues, axes = np.linalg.eigh(covariance / deviations / deviations[:, None])
        lengths = np.sqrt(np.maximum(eigenvalues, _LEAST_EIGENVALUE * eigenvalues[-1]))
        self.root, self.inverse_root = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
        self.axis_ratio = float(lengths[-1] / lengths[0])
        change.fill(0.0)
        self.stale_generations = 0
        return deviations


@dataclass(eq=False)
class Gaussian(Saved):
    """A normal distribution that moves towards the better of its samples."""

    mean: np.ndarray
    step_size: float
    scales: np.ndarray
    correlations: Correlations | None
    step_path: EvolutionPath
    scale_path: EvolutionPath

    @classmethod
    def round(cls, mean: np.ndarray, step_size: float, *, diagonal: bool) -> Gaussian:
        n = len(mean)
        correlations = None if diagonal else Correlations.none(n)
        paths = EvolutionPath(np.zeros(n)), EvolutionPath(np.zeros(n))
        return cls(mean.copy(), step_size, np.ones(n), correlations, *paths)

    @property
    def deviations(self) -> np.ndarray:
        """The standard deviation of each coordinate."""
        return self.step_size * np.abs(self.scales)

    def points(self, z: np.ndarray) -> np.ndarray:
        """Turn standard normal draws into points."""
        points = self.metric().colour(z)
        points += self.mean
        return points

    def draws(self, points: np.ndarray) -> np.ndarray:
        """Invert `points`."""
        return self.metric().whiten(points - self.mean)

    def metric(self) -> Metric:
        """Return the present shape, which later updates leave alone."""
        if self.correlations is None:
            return Metric(self.step_size * self.scales)
        roots = self.correlations.root, self.correlations.inverse_root
        return Metric(self.step_size * self.scales, *roots)

    def _correlate(self, z: np.ndarray) -> np.ndarray:
        return z if self.correlations is None else z @ self.correlations.root

    def _decorrelate(self, y: np.ndarray) -> np.ndarray:
        return y if self.correlations is None else y @ self.correlations.inverse_root

    def mirror(self, flipped: np.ndarray, mean: np.ndarray) -> None:
        """Become the mirror image in the `flipped` coordinates, centred on `mean`."""
        self.mean = mean
        self.scales[flipped] *= -1
        self.scale_path.vector[flipped] *= -1
        if self.correlations is not None:
            self.correlations.path.vector[flipped] *= -1

    def update(self, z: np.ndarray, injected: np.ndarray | None = None) -> None:
        """Learn from draws sorted best first. `injected` marks those that were not drawn at random.

        Foreign draws are shortened to a plausible length and get no negative weight (Hansen 2011).
        """
        n = z.shape[1]
        rates = rates_for(n, len(z))
        squares = np.einsum("ij,ij->i", z, z)
        # A negative weight goes with a draw of standard length, so that none can do great harm.
        factors = np.where(rates.weights > 0, 1.0, n / (squares + 1e-300))
        if injected is not None:
            longest = math.sqrt(n) + 2 * n / (n + 2)
            shrink = np.where(injected, longest / np.maximum(np.sqrt(squares), longest), 1.0)
            z = z * shrink[:, None]
            factors[injected & (rates.weights == 0)] = 0.0

        mean_draw = rates.weights @ z
        step = self._correlate(mean_draw) * self.scales
        self.mean = self.mean + self.step_size * step
        too_fast = self._adapt_step_size(mean_draw, rates)
        path_step = None if too_fast else math.sqrt(rates.mu_eff) * step
        if self.correlations is not None:
            self._collect_correlations(self.correlations, z, factors, path_step, rates)
        self._adapt_scales(z, factors, path_step, rates)
        if self.correlations is not None:
            # Decomposing when the matrix has changed by about 1/n keeps its cost quadratic.
            learning = rates.correlations.rank_one + rates.correlations.rank_mu
            if (self.correlations.stale_generations + 1) * learning * n > 0.5:
                self.scales *= self.correlations.apply_change()

    def _adapt_step_size(self, mean_draw: np.ndarray, rates: Rates) -> bool:
        """Cumulative step-size adaptation; tells whether the step size is growing fast."""
        path, n = self.step_path, len(mean_draw)
        path.extend(math.sqrt(rates.mu_eff) * mean_draw, rates.step_path)
        square = float(path.vector @ path.vector)
        excess = math.sqrt(square) / rates.expected_norm - math.sqrt(path.variance)
        self.step_size *= math.exp(min(1.0, excess * rates.step_path / rates.step_damping))
        return square / path.variance / n >= 2 + 4 / (n + 1)

    def _collect_correlations(
        self,
        correlations: Correlations,
        z: np.ndarray,
        factors: np.ndarray,
        path_step: np.ndarray | None,
        rates: Rates,
    ) -> None:
        rank_one, rank_mu, path_rate, weights = rates.correlations
        path, change = correlations.path, correlations.change
        path.extend(path_step, path_rate)
        path_draw = self._decorrelate(path.vector / self.scales)
        change += (z.T * (rank_mu * weights * factors)) @ z
        change += (rank_one * path_draw)[:, None] * path_draw
        total = float(weights @ (factors > 0))
        change.flat[:: len(change) + 1] -= rank_mu * total + rank_one * path.variance
        correlations.stale_generations += 1

    def _adapt_scales(
        self, z: np.ndarray, factors: np.ndarray, path_step: np.ndarray | None, rates: Rates
    ) -> None:
        rank_one, rank_mu, path_rate, weights = rates.scales
        path = self.scale_path
        path.extend(path_step, path_rate)
        path_draw = self._decorrelate(path.vector / self.scales)
        change = rank_one * (path_draw**2 - path.variance)
        change += rank_mu * ((weights * factors) @ (z * z) - float(weights @ (factors > 0)))
        # Under strong correlations a change of scale would wreck what was learnt, so it is damped.
        ratio = 1.0 if self.correlations is None else self.correlations.axis_ratio
        self.scales *= np.exp(np.minimum(change, 2.0) / (2 * max(1.0, ratio - 1)))
