"""Shrink noisy means towards what the other points predict, by a Gaussian process.

A posterior mean, unlike a result, is not flattered by being picked as the lowest (Smith and
Winkler 2006). Nothing is fitted by iteration: a few kernels and ratios of signal to noise are
averaged by their evidence, with the level and the noise's variance integrated out (Rasmussen and
Williams 2006, sections 2.7 and 5.4). So the answer depends on the data alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

#: The signal's variances, in units of the noise's.
_RATIOS = 10.0 ** np.arange(-2, 5.5, 2 / 3)
#: The length scales, in units of the points' root mean square distance from their centre.
_LENGTHS = (1.0, 4.0)
#: This share of the mean variance is added in each direction before the points are whitened.
_ROUNDING = 1e-3
_MOST_WHITENED = 50


class Smoothed(NamedTuple):
    """The posterior means (n, k), their standard errors (n, k), and the noise's deviations (k,)."""

    means: np.ndarray
    errors: np.ndarray
    noise: np.ndarray


def smooth(z: np.ndarray | None, y: np.ndarray, counts: np.ndarray, freedom: float) -> Smoothed:
    """Estimate the true values behind `y`, each column by itself.

    Parameters
    ----------
    z : ndarray of shape (n, d), or None
        At least two points. Without them all are shrunk towards one level, which needs no matrix.
    y : ndarray of shape (n, k)
        Means of `counts` results each, in units of the noise's deviation as repeats have shown it.
    freedom : float
        The degrees of freedom behind that unit; 0 if there were no repeats.
    """
    root = np.sqrt(counts)
    fits = [_fit(*spectrum, root, y, freedom) for spectrum in _spectra(z, root)]
    evidence, means, variances, noises = (np.concatenate(part) for part in zip(*fits, strict=True))
    if not freedom:  # unrelated values and pure noise then look alike, but noise was declared
        evidence[: len(_RATIOS)] -= np.log1p(_RATIOS)[:, None] / 2
    weights = np.exp(evidence - evidence.max(axis=0))
    weights /= weights.sum(axis=0)
    mean = np.einsum("hk,hnk->nk", weights, means)
    variance = np.einsum("hk,hnk->nk", weights, variances + (means - mean) ** 2)
    return Smoothed(mean, np.sqrt(variance), np.sqrt((weights * noises).sum(axis=0)))


def _spectra(z: np.ndarray | None, root: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the eigenvalues and eigenvectors of each kernel, scaled to make the noise uniform."""
    yield root**2, np.eye(len(root))
    if z is None or len(z) < 3:
        return
    z = _whitened(z)
    lengths = (z**2).sum(axis=1)
    distances = np.sqrt(np.abs(lengths[:, None] + lengths - 2 * z @ z.T))
    for length in _LENGTHS:
        r = distances * (np.sqrt(5) / length)
        matern = (1 + r + r**2 / 3) * np.exp(-r)
        values, vectors = np.linalg.eigh(matern * np.outer(root, root))
        yield np.maximum(values, 0), vectors


def _whitened(z: np.ndarray) -> np.ndarray:
    """Make the points round. They lie below one level, so that makes a valley round too."""
    z = z - z.mean(axis=0)
    z = z / (np.abs(z).max() or 1.0)
    count, dimension = z.shape
    if dimension <= _MOST_WHITENED and z.any():
        values, vectors = np.linalg.eigh(z.T @ z)
        z = z @ vectors / np.sqrt(values + values.mean() * (_ROUNDING + (dimension / count) ** 2))
    return z / (np.sqrt((z**2).sum() / count) or 1.0)


def _fit(
    values: np.ndarray, vectors: np.ndarray, root: np.ndarray, y: np.ndarray, freedom: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each ratio, return the log evidence, the means, their variances and the noise's."""
    ones, data = root @ vectors, vectors.T @ (root[:, None] * y)
    precisions = 1 / (1 + _RATIOS[:, None] * values)
    pull = precisions * ones
    weight = (pull @ ones)[:, None]
    residuals = data - ones[:, None] * (pull @ data / weight)[:, None, :]
    weighted = precisions[:, :, None] * residuals
    total = len(y) - 1 + freedom
    noise = np.maximum((weighted * residuals).sum(axis=1) + freedom, 1e-200) / total
    evidence = (
        np.log(precisions).sum(axis=1, keepdims=True) - np.log(weight) - total * np.log(noise)
    )
    means = y - vectors @ weighted / root[:, None]
    left = 1 - precisions @ (vectors**2).T + (pull @ vectors.T) ** 2 / weight
    variances = (np.maximum(left, 0) / root**2)[:, :, None] * noise[:, None, :]
    return evidence / 2, means, variances, noise
