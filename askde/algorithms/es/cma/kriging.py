"""A Gaussian process with a quadratic trend, in the metric of the search distribution.

The trend makes it exact on a quadratic, and the Matérn 5/2 part follows what is left: a bent
valley, or a kink. The formulas are those of Rasmussen and Williams (2006), chapters 2 and 5.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.es.cma.gaussian import Metric

#: The hyperparameters: the length scale in radii of the data, then the variances of the trend, the
#: noise and the roughness, as multiples of the Matérn part's. Roughness is noise in proportion to
#: a value's gap to the best, which lets poor points bend the fit less. First values, and limits.
_FIRST = (1.0, 10.0, 1e-4, 1e-4)
_LEAST = (0.3, 1e-2, 1e-9, 1e-9)
_MOST = (4.0, 1e8, 10.0, 1.0)
#: The longest step of each one's logarithm in one fit, and the shortest as a share of that.
_LONGEST_STRIDES = (0.2, 1.5, 1.5, 1.5)
_SHORTEST_STRIDE = 0.1
#: Added to the diagonal, as a share of it, to keep the factorisation sound; more if that fails.
_JITTERS = (1e-14, 1e-10, 1e-5)
#: The warpings of the gaps g to the best value, (g + shift)^power, with a logarithm for power 0.
#: The shift is in units of the lower quartile's gap. A square rounds off the tip of a cone, and
#: the low powers flatten steep walls.
_POWERS = (1.0, 2.0, 0.5, 0.0, 0.0)
_SHIFTS = (1.0, 1.0, 0.3, 3.0, 0.5)
#: In the roughness, no gap counts for more than this many medians.
_WIDEST_GAP = 1e4
#: Newton's method takes this many steps, and tries these shares of each.
_NEWTON_STEPS = 2
_STEP_SHARES = np.array([[1.0], [0.5], [0.2], [0.05], [0.0]])
#: Whitened coordinates and gaps are cut to this size, so that their fourth powers stay finite.
_FARTHEST = 1e30


@dataclass(eq=False)
class KrigingSettings(Saved):
    """The logarithms of the hyperparameters, which follow the likelihood from fit to fit.

    Each fit makes one step of Rprop (Riedmiller and Braun 1993).
    """

    logs: np.ndarray = field(default_factory=lambda: np.log(_FIRST))
    strides: np.ndarray = field(default_factory=lambda: np.array(_LONGEST_STRIDES))
    signs: np.ndarray = field(default_factory=lambda: np.zeros(len(_FIRST)))

    def climb(self, gradient: np.ndarray) -> None:
        signs, longest = np.sign(np.nan_to_num(gradient)), np.array(_LONGEST_STRIDES)
        strides = self.strides * np.where(signs * self.signs < 0, 0.5, 1.3)
        self.strides = np.minimum(np.maximum(strides, _SHORTEST_STRIDE * longest), longest)
        logs = self.logs + signs * self.strides
        self.logs, self.signs = np.minimum(np.maximum(logs, np.log(_LEAST)), np.log(_MOST)), signs


class Kriging:
    """A fit to values that are not all equal. Its predictions are warped, and good for ranking."""

    def __init__(
        self, x: np.ndarray, values: np.ndarray, metric: Metric, settings: KrigingSettings
    ) -> None:
        self._metric, self._centre, self._radius = metric, x.mean(axis=0), 1.0
        u = self._framed(x)
        self._radius = max(float(np.sqrt((u * u).sum() / len(u))), 1 / _FARTHEST)
        self._u = u = u / self._radius
        length, self._trend, self._noise, roughness = np.exp(settings.logs)
        gaps = values - values.min()
        median = np.sort(gaps[gaps > 0])[np.count_nonzero(gaps) // 2]
        self._noises = (
            roughness * (np.minimum(gaps / _WIDEST_GAP, median) / median * _WIDEST_GAP) ** 2
        )
        self._rate = 5 / length**2
        self._r, self._decay, self._polynomial = self._parts(u, u)
        self._whiten = _whitener(
            _matern(self._r, self._decay) + self._polynomial, self._noise + self._noises
        )
        warped, log_slopes = _warpings(values)
        white = self._whiten @ warped
        variances = (white * white).mean(axis=0)
        likeliest = int((log_slopes - 0.5 * np.log(variances)).argmax())
        self._variance = variances[likeliest]
        self._weights = white[:, likeliest] @ self._whiten

    def _framed(self, x: np.ndarray) -> np.ndarray:
        z = self._metric.whiten(x - self._centre) / self._radius
        return np.minimum(np.maximum(z, -_FARTHEST), _FARTHEST)

    def _parts(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the scaled distances r, exp(-r), and the covariances of the trend."""
        products, first, second = a @ b.T, (a * a).sum(axis=1)[:, None], (b * b).sum(axis=1)
        r = products * (-2 * self._rate)
        r += self._rate * first
        r += self._rate * second
        np.sqrt(np.abs(r, out=r), out=r)
        products += 1
        products *= products
        # A round bowl has a term of its own, since the metric is learnt to make it one.
        products += first * second
        products *= self._trend
        return r, np.exp(-r), products

    def _covariances(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        r, decay, polynomial = self._parts(a, b)
        polynomial += _matern(r, decay)
        return polynomial

    def likelihood_gradient(self) -> np.ndarray:
        """Differentiate twice the log likelihood by the logarithms of the hyperparameters."""
        pull = np.outer(self._weights, self._weights / self._variance)
        pull -= self._whiten.T @ self._whiten
        by_length = np.vdot(pull, self._r**2 * (1 + self._r) * self._decay) / 3
        return np.array(
            [
                by_length,
                np.vdot(pull, self._polynomial),
                self._noise * pull.trace(),
                self._noises @ pull.diagonal(),
            ]
        )

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self._covariances(self._framed(x), self._u) @ self._weights

    def rank(self, x: np.ndarray) -> tuple[np.ndarray, float]:
        """Predict, and give the uncertainty of the differences as a share of their spread."""
        u = self._framed(x)
        cross, prior = self._covariances(u, self._u), self._covariances(u, u)
        predicted = cross @ self._weights
        explained = (cross - cross.mean(axis=0)) @ self._whiten.T
        left = (prior.trace() - np.vdot(explained, explained)) / len(x) - prior.mean()
        error = np.sqrt(self._variance * (max(left, 0.0) + self._noise))
        return predicted, float(error / (predicted.std() + 1e-300))

    def slopes(self, x: np.ndarray, metric: Metric) -> np.ndarray:
        """Return the gradient at each point, in another metric and up to a common factor."""
        u, data = self._framed(x), self._u
        r, decay, _ = self._parts(u, data)
        pulls, trend = (
            (1 + r) * decay * (self._weights * self._rate / 3),
            2 * self._trend * self._weights,
        )
        bowl = trend @ (data * data).sum(axis=1)
        slopes = (trend * (1 + u @ data.T) + pulls) @ data + (bowl - pulls.sum(axis=1))[:, None] * u
        return slopes @ self._metric.whiten(metric.colour(np.eye(x.shape[1]))).T

    def minimum(self, start: np.ndarray, reach: float) -> np.ndarray:
        """Descend from `start` by Newton steps, each of up to `reach` in the metric."""
        u = self._framed(start)
        for _ in range(_NEWTON_STEPS):
            gradient, hessian = self._derivatives(u)
            curvatures, axes = np.linalg.eigh(hessian)
            slopes = gradient @ axes
            curvatures = np.maximum(abs(curvatures), abs(slopes) * self._radius / reach) + 1e-300
            step = axes @ (-slopes / curvatures)
            tried = u + _STEP_SHARES * step
            u = tried[(self._covariances(tried, self._u) @ self._weights).argmin()]
        return self._centre + self._metric.colour(u * self._radius)

    def _derivatives(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        data, offsets = self._u, u - self._u
        r = np.sqrt(self._rate * (offsets * offsets).sum(axis=1))
        decay = self._weights * np.exp(-r) * (self._rate / 3)
        pulls, trend = decay * (1 + r), 2 * self._trend * self._weights
        bowl = trend @ (data * data).sum(axis=1)
        gradient = (trend * (1 + data @ u)) @ data + bowl * u - pulls @ offsets
        hessian = (data.T * trend) @ data + (offsets.T * (self._rate * decay)) @ offsets
        hessian.flat[:: len(u) + 1] += bowl - pulls.sum()
        return gradient, hessian


def _matern(r: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """Return (1 + r + r²/3) exp(-r)."""
    correlations = r / 3
    correlations += 1
    correlations *= r
    correlations += 1
    correlations *= decay
    return correlations


def _whitener(covariances: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Invert the Cholesky factor of the covariances plus noise."""
    from scipy.linalg import lapack

    diagonal = covariances.diagonal() + noise
    for jitter in _JITTERS:
        covariances.flat[:: len(diagonal) + 1] = diagonal * (1 + jitter)
        factor, failed = lapack.dpotrf(covariances.T, lower=1, clean=1)
        if not failed:
            return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    return np.diag(diagonal**-0.5)


def _warpings(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a centred column for each warping, and the mean logarithm of each one's slope."""
    gaps = values - values.min()
    positive = np.sort(gaps[gaps > 0])
    unit = max(positive[len(positive) // 4], positive[-1] / _FARTHEST)
    logs, powers = np.log(gaps[:, None] / unit + _SHIFTS), np.array(_POWERS)
    warped = np.where(powers, np.exp(powers * logs) / np.where(powers, powers, 1), logs)
    return warped - warped.mean(axis=0), (powers - 1) * logs.mean(axis=0)
