"""Quadratic models whose Hessians change as little as the data allow (Powell 2004)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

P = dict(
    cubic=0.0,
    nug=1e-3,
    power=3,
    cap=6,
    shape=0.3,
    cond=1e3,
    poise=0.03,
    far=3.0,
    cut=0.3,
    grow=2.0,
    margin=0.5,
    near=1.0,
    amax=1.0,
    good=0.7,
    bad=0.1,
    down=0.5,
    geo=1.0,
    every=1,
    shp=0.5,
)


class Models(NamedTuple):
    """Quadratics about the origin: the objective first, then each constraint.

    Attributes
    ----------
    values : ndarray of shape (k,)
    gradients : ndarray of shape (k, d)
    hessians : ndarray of shape (k, d, d)
    """

    values: np.ndarray
    gradients: np.ndarray
    hessians: np.ndarray

    def at(self, step: np.ndarray) -> np.ndarray:
        """Predict every output at one point."""
        return self.values + (self.gradients + 0.5 * (self.hessians @ step)) @ step


def fit(steps: np.ndarray, changes: np.ndarray, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit gradients (k, d) and Hessians (k, d, d) to `changes` (n, k) at `steps` (n, d)."""
    from scipy.linalg.lapack import dgesv

    count, dimension = steps.shape
    products = steps @ steps.T
    squares = products.diagonal().copy()
    reach = max(
        P["near"] * np.partition(squares, min(count - 1, dimension))[min(count - 1, dimension)],
        1e-6,
    )
    products /= reach
    squares /= reach
    kernel = products * products
    if P["cubic"]:
        kernel *= 1 + P["cubic"] * products
    kernel.flat[:: count + 1] += P["nug"] * squares ** P["power"] + 1e-14
    weights = 1 / np.sqrt(kernel.diagonal() + 1e-4 * squares)
    system = np.zeros((count + dimension, count + dimension))
    system[:count, :count] = kernel * weights * weights[:, None]
    system[:count, count:] = linear = steps * (weights / np.sqrt(reach))[:, None]
    system[count:, :count] = linear.T
    system.flat[count * (count + dimension + 1) :: count + dimension + 1] = -1e-10

    outputs = changes.shape[1]
    curved = 0.5 * ((steps @ prior) * steps).sum(axis=2).T
    sides = np.zeros((count + dimension, 2 * outputs))
    sides[:count] = np.hstack([changes, curved]) * weights[:, None]
    units = np.maximum(np.abs(sides).max(axis=0), 1e-200)
    sides /= units
    solution = dgesv(system, sides)[2]
    # The share of the old Hessian that leaves the least to change; a wild one is forgotten.
    both = (sides[:, :outputs] * solution[:, outputs:]).sum(axis=0)
    alone = (sides[:, outputs:] * solution[:, outputs:]).sum(axis=0)
    kept = np.clip(
        both / np.maximum(alone, 1e-30) * units[:outputs] / units[outputs:], 0, P["amax"]
    )
    solution *= units
    solution = solution[:, :outputs] - kept * solution[:, outputs:]
    multipliers = solution[:count].T * (2 * weights / reach**2)
    hessians = kept[:, None, None] * prior + (steps.T * multipliers[:, None, :]) @ steps
    return solution[count:].T / np.sqrt(reach), hessians
