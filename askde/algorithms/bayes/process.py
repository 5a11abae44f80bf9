"""Gaussian process regression with a length scale for each variable.

The formulas are those of Rasmussen and Williams (2006), chapters 2 and 5.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved

#: The prior's median length scale for four variables; it grows with the root of their number.
_TYPICAL_LENGTH = 0.5
#: As a share of that. What varies faster is noise: a model that may explain every bump of a
#: validation score digs into the first good one that it meets.
_SHORTEST_LENGTH = 0.3
#: The standard deviations of the log-normal priors.
_LENGTH_SPREAD, _NOISE_SPREAD = 1.0, 1.5
#: The least noise, as a share of the signal's variance, which keeps the factorisation sound.
JITTER = 1e-6
_STEPS_PER_FIT = 3


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Measure from each row of `a` to each row of `b`; both must lie near the origin."""
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.abs(squares, out=squares)


def _matern(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Matérn 3/2 correlations (1 + r) exp(-r), and their factor exp(-r)."""
    r = np.sqrt(3 * squared_distances(a, b))
    decay = np.exp(-r)
    r += 1
    r *= decay
    return r, decay


def _whitener(correlations: np.ndarray, noise: float | np.ndarray) -> np.ndarray:
    """Invert the Cholesky factor of the correlations plus noise, which it overwrites."""
    from scipy.linalg import cholesky, lapack

    np.fill_diagonal(correlations, 1 + noise)
    factor = cholesky(correlations.T, lower=True, overwrite_a=True, check_finite=False)
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


class Process:
    """A posterior, with the constant mean and the signal's variance that suit the data best.

    Parameters
    ----------
    x : ndarray of shape (n, d)
    y : ndarray of shape (n,)
        Of about unit size.
    lengths : ndarray of shape (d,)
    noise : float
        Its variance, as a share of the signal's.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, lengths: np.ndarray, noise: float) -> None:
        self.lengths, self.noise = lengths, noise
        self._points, self._noises = x / lengths, np.full(len(x), noise)
        correlations, self._decay = _matern(self._points, self._points)
        self._whiten = _whitener(correlations, noise)
        ones, white = self._whiten.sum(axis=1), self._whiten @ y
        # Least squares counts a cluster about once. So the mean is that of the space, not of the
        # good points tried, and far corners do not look promising.
        self._level = ones @ white / (ones @ ones)
        residuals = white - self._level * ones
        self.variance = (residuals @ residuals + 1) / (len(y) + 1)
        self._weights = residuals @ self._whiten
        #: The posterior mean at the data.
        self.fitted = y - noise * self._weights

    def gradient(self) -> tuple[np.ndarray, float]:
        """Differentiate the log likelihood by the logarithms of the lengths and of the noise."""
        pull = np.outer(self._weights, self._weights / self.variance)
        pull -= self._whiten.T @ self._whiten
        by_noise = 0.5 * self.noise * np.trace(pull)
        pull *= self._decay
        points = self._points
        by_length = pull.sum(axis=1) @ points**2 - (points * (pull @ points)).sum(axis=0)
        return 3 * by_length, by_noise

    def correlation(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the prior correlation of each row of `a` with each row of `b`."""
        return _matern(a / self.lengths, b / self.lengths)[0]

    def clearance(self, x: np.ndarray) -> np.ndarray:
        """Measure from each point to the nearest of the data, in length scales."""
        return np.sqrt(squared_distances(x / self.lengths, self._points).min(axis=1))

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the means, and rows whose inner products the data takes off the correlations."""
        cross = _matern(x / self.lengths, self._points)[0]
        return self._level + cross @ self._weights, cross @ self._whiten.T

    def believing(self, x: np.ndarray, noise: np.ndarray) -> Process:
        """Suppose that `x` gave what is predicted: the mean stays and the variance falls."""
        believer = copy.copy(self)
        believer._points = points = np.vstack([self._points, x / self.lengths])
        believer._noises = noises = np.append(self._noises, noise)
        believer._whiten = _whitener(_matern(points, points)[0], noises)
        believer._weights = np.append(self._weights, np.zeros(len(x)))
        return believer


def unexplained(rows: np.ndarray) -> np.ndarray:
    """Turn the rows of `Process.predict` into the share of the signal's variance that is left."""
    return np.maximum(1 - np.einsum("ij,ij->i", rows, rows), 1e-12)


@dataclass(eq=False)
class Hyperparameters(Saved):
    """The length scales and the noise, which follow their posterior's mode as data arrives.

    Each fit takes a few steps of Rprop (Riedmiller and Braun 1993) from where the last ended.
    One more point moves the mode little, so this does the work of a full fit at a tenth of the
    cost. Each array has an entry for each variable, then one for the noise.
    """

    medians: np.ndarray
    logs: np.ndarray
    strides: np.ndarray
    signs: np.ndarray

    @classmethod
    def prior(cls, variables: int, noise: float) -> Hyperparameters:
        """Start at the medians of the priors, that of the noise being `noise`."""
        medians = np.log([_TYPICAL_LENGTH * np.sqrt(variables / 4)] * variables + [noise])
        return cls(medians, medians.copy(), np.full(variables + 1, 0.2), np.zeros(variables + 1))

    @property
    def lengths(self) -> np.ndarray:
        """The length scale of each variable."""
        return np.exp(self.logs[:-1])

    @property
    def noise(self) -> float:
        """The variance of the noise, as a share of the signal's."""
        return float(np.exp(self.logs[-1]))

    def fit(self, x: np.ndarray, y: np.ndarray, variable: np.ndarray) -> Process:
        """Move towards the mode and return the posterior; `variable` groups the coordinates."""
        variables = len(self.logs) - 1
        spreads = np.append(np.full(variables, _LENGTH_SPREAD), _NOISE_SPREAD)
        least = np.append(self.medians[:-1] + np.log(_SHORTEST_LENGTH), np.log(JITTER))
        for _ in range(_STEPS_PER_FIT):
            process = Process(x, y, self.lengths[variable], self.noise)
            by_length, by_noise = process.gradient()
            gradient = np.append(np.bincount(variable, by_length), by_noise)
            signs = np.sign(gradient - (self.logs - self.medians) / spreads**2)
            growth = np.where(signs * self.signs < 0, 0.5, 1.3)
            self.strides, self.signs = np.clip(self.strides * growth, 0.03, 0.4), signs
            self.logs = np.clip(self.logs + signs * self.strides, least, self.medians + 5 * spreads)
        return process
