"""Gaussian processes with a quadratic trend, for all the outputs of some neighbouring results.

The trend makes them exact on a quadratic, and a Matérn 5/2 part follows what is left (Rasmussen
and Williams 2006, chapter 2). Each fit is in another place, so nothing carries over: an output
takes the likeliest of a few fixed kernels and warpings, whose factors all outputs share.
"""

from __future__ import annotations

import numpy as np

#: The variances of the trend and the noise, as multiples of the Matérn part's: for an output that
#: is quadratic, smooth, rough, and rippled.
_KERNELS = np.array([(1e5, 1e-6), (3.0, 1e-8), (0.3, 1e-4), (1.0, 0.1)])
#: Five over the square of the length scale, which is two radii of the data.
_RATE = 5 / 2.0**2
#: The points are made round to this power, along axes no thinner than this share of the variance.
_WHITENING, _THINNEST = 0.6, 1e-4
#: A warping is log(gap to the best + shift). With this shift, in ranges, it is a straight line.
_STRAIGHT = 1e4
#: No prediction is more ranges away than this.
_FARTHEST = 1e3


class Kriging:
    """A fit to the columns of `y`, of which the first `warped` may be warped.

    Attributes
    ----------
    unit : ndarray
        The range of each output.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, warped: int) -> None:
        self._centre = x.mean(axis=0)
        offsets = x - self._centre
        variances, axes = np.linalg.eigh(offsets.T @ offsets)
        axes *= (np.abs(variances) / (variances[-1] + 1e-300) + _THINNEST) ** (-_WHITENING / 2)
        self._axes = axes / (np.linalg.norm(offsets @ axes) / np.sqrt(len(x)) + 1e-30)
        self._u = offsets @ self._axes
        self._low, width = y.min(axis=0), np.ptp(y, axis=0)
        self.unit = np.where(width > 0, width, np.abs(self._low) * 1e-9 + 1e-300)
        self._fit((y - self._low) / self.unit, warped)

    def _fit(self, gaps: np.ndarray, warped: int) -> None:
        count, outputs, ordered = len(gaps), np.arange(gaps.shape[1]), np.sort(gaps, axis=0)
        shifts = np.array([ordered[0] + _STRAIGHT, ordered[count // 2], 0.3 * ordered[count // 5]])
        shifts[(shifts < 1e-30) | (outputs >= warped)] = _STRAIGHT
        forms = np.log1p(gaps[:, None] / shifts)  # rows, warpings, outputs
        means = forms.mean(axis=0)
        matern, trend, _, _ = self._parts(self._u)
        self._whiteners = np.array([_whitener(matern + t * trend, noise) for t, noise in _KERNELS])
        white = (self._whiteners @ (forms - means).reshape(count, -1)).reshape(-1, *forms.shape)
        variances = (white * white).mean(axis=1) + 1e-300
        likelihoods = -0.5 * np.log(variances) - np.log(gaps[:, None] + shifts).mean(axis=0)
        likelihoods += np.log(self._whiteners.diagonal(0, 1, 2)).mean(axis=1)[:, None, None]
        kernel, form = np.divmod(likelihoods.reshape(-1, len(outputs)).argmax(axis=0), len(shifts))
        self._kernel, self._variance = kernel, variances[kernel, form, outputs]
        self._shift, self._mean = shifts[form, outputs], means[form, outputs]
        self._weights = (white[kernel, :, form, outputs][:, None] @ self._whiteners[kernel])[:, 0].T
        self._trend_weights = self._weights * _KERNELS[kernel, 0]

    def _parts(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the Matérn part and the trend from `u` to the data, then their slopes' factors."""
        products = u @ self._u.T
        squares = (u * u).sum(axis=1)[:, None] + (self._u * self._u).sum(axis=1) - 2 * products
        r = np.sqrt(_RATE * np.abs(squares))
        decay = np.exp(-r)
        slope = (1 + r) * decay
        products += 1
        return slope + r * r * decay / 3, products * products, slope * (_RATE / 3), 2 * products

    def _framed(self, x: np.ndarray) -> np.ndarray:
        return np.clip((x - self._centre) @ self._axes, -_FARTHEST, _FARTHEST)

    def _unwarped(self, forms: np.ndarray) -> np.ndarray:
        gaps = self._shift * np.expm1(np.minimum(forms + self._mean, 100))
        return self._low + self.unit * np.clip(gaps, -_FARTHEST, _FARTHEST)

    def predict(self, x: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """Return the outputs (n, k, outputs) that lie these (k, outputs) standard errors high."""
        matern, trend, _, _ = self._parts(u := self._framed(x))
        forms = matern @ self._weights + trend @ self._trend_weights
        own, left = (1 + (u * u).sum(axis=1)) ** 2, np.empty(forms.shape)
        for kernel in set(self._kernel.tolist()):
            t = _KERNELS[kernel, 0]
            rows = (matern + t * trend) @ self._whiteners[kernel].T
            left[:, self._kernel == kernel] = (1 + t * own - (rows * rows).sum(axis=1))[:, None]
        errors = np.sqrt(np.maximum(left, 1e-10) * self._variance)
        return self._unwarped(forms[:, None] + deviations * errors[:, None])

    def slopes(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the outputs (n, outputs) and their gradients (n, outputs, d), both over `unit`."""
        matern, trend, by_matern, by_trend = self._parts(u := self._framed(x))
        forms = matern @ self._weights + trend @ self._trend_weights
        gradients = sum(
            factor @ (weights[:, :, None] * self._u[:, None]).reshape(len(weights), -1)
            for factor, weights in [(by_matern, self._weights), (by_trend, self._trend_weights)]
        )
        gradients = np.reshape(gradients, (*forms.shape, -1))
        gradients -= (by_matern @ self._weights)[:, :, None] * u[:, None]
        stretch = self._shift * np.exp(np.minimum(forms + self._mean, 100))
        return self._unwarped(forms) / self.unit, gradients @ self._axes.T * stretch[:, :, None]


def _whitener(covariance: np.ndarray, noise: float) -> np.ndarray:
    """Invert the Cholesky factor, with more noise if rounding calls for it."""
    from scipy.linalg import lapack

    while True:
        covariance.flat[:: len(covariance) + 1] += noise
        factor, failed = lapack.dpotrf(covariance, lower=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        noise *= 100
