"""The shape of a (1+1) strategy's steps: round, or learned as a factor of the covariance."""

from __future__ import annotations

import math

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.common.matrix_size import check_full_matrix


class RoundShape(Saved):
    """Steps of equal variance in all directions; also the base of the shapes that learn."""

    def __init__(self, dimension: int) -> None:
        #: Each coordinate's standard deviation, for a step size of 1.
        self.deviations: float | np.ndarray = 1.0

    def steps(self, z: np.ndarray) -> np.ndarray:
        """Turn rows of standard normal draws into steps."""
        return z

    def reward(self, step: np.ndarray, too_easy: bool) -> None:
        """Learn from a step that gave a new parent."""

    def punish(self, step: np.ndarray, weight: float) -> None:
        """Learn from a step that did worse than the fifth-last parent."""

    def normalise(self) -> float:
        """Bring the shape back to unit size if it has drifted; return the size taken out."""
        return 1.0

    def degenerate(self) -> bool:
        """Tell whether the shape is too thin for floating point."""
        return False


class CholeskyShape(RoundShape):
    """A covariance C = AAᵀ, kept as A and its inverse (Suttorp, Hansen and Igel 2009)."""

    def __init__(self, dimension: int) -> None:
        check_full_matrix(dimension, "'auto', 'dr2' or 'one-plus-one'")
        self.factor, self.inverse = np.eye(dimension), np.eye(dimension)
        self.deviations = np.ones(dimension)
        self.path = np.zeros(dimension)
        self.condition = 1.0

    def steps(self, z: np.ndarray) -> np.ndarray:
        return z @ self.factor.T

    def reward(self, step: np.ndarray, too_easy: bool) -> None:
        n = len(step)
        path_rate, rate = 2 / (n + 2), 2 / (n * n + 6)
        variance = path_rate * (2 - path_rate)
        self.path = (1 - path_rate) * self.path + (0 if too_easy else math.sqrt(variance)) * step
        self.rank_one(1 - rate + too_easy * rate * variance, rate, self.path)

    def rank_one(self, alpha: float, beta: float, v: np.ndarray) -> None:
        """Turn C into αC + βvvᵀ, in time quadratic in the dimension."""
        if self.degenerate():
            return
        w = self.inverse @ v
        rho = math.sqrt(1 + beta / alpha * float(w @ w))
        gain = beta / alpha / (rho + 1)  # (ρ − 1) / ‖w‖², in a form that allows w = 0
        self.factor += np.outer(gain * v, w)
        self.factor *= math.sqrt(alpha)
        self.inverse -= np.outer(gain / rho * w, w @ self.inverse)
        self.inverse /= math.sqrt(alpha)
        variances = np.einsum("ij,ij->i", self.factor, self.factor)
        self.deviations = np.sqrt(variances)
        self.condition = float(variances.max() * np.vdot(self.inverse, self.inverse)) / len(v)

    def normalise(self) -> float:
        size = float(np.max(self.deviations))
        if 1e-3 < size < 1e3:
            return 1.0
        self.factor /= size
        self.inverse *= size
        self.deviations, self.path = self.deviations / size, self.path / size
        return size

    def degenerate(self) -> bool:
        return self.condition > 1e24


class ActiveCholeskyShape(CholeskyShape):
    """Also shrinks along especially bad steps (Arnold and Hansen 2010)."""

    def punish(self, step: np.ndarray, weight: float) -> None:
        z = self.inverse @ step
        rate = weight * 0.4 / (len(step) ** 1.6 + 1)
        excess = 2 * float(z @ z) - 1
        if rate * excess > 1:
            rate = 1 / excess
        self.rank_one(1 + rate, -rate, step)
