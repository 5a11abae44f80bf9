"""Quadratic models whose Hessians change as little as the data allow (Powell 2004)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# The first four constants were set on BBOB, and on `benchmarks.design` with noise.

#: The variance of the cubic remainder beside that of the Hessian's change, at the near points.
_REMAINDER = 0.01
#: The variance of noise as large as the nearby changes, in the same units.
_NOISE = 4.0
#: The share of the old Hessian that such noise makes each fit forget, lest it learn the noise.
_FORGETTING = 0.1
#: Constraints get this share of the objective's smoothing: it is their exact zeros that matter.
_CONSTRAINT_SMOOTHING = 1e-2
#: The least squared distance, in radii, that the near points are scaled by.
_LEAST_REACH = 1e-6
#: Terms on the diagonal that keep the system regular: for points that coincide, and for a slope
#: in a direction that no point covers, which then comes out as 0.
_NUGGET, _SLOPE_RIDGE = 1e-14, 1e-10
#: The linear terms' share in the scale of a row, lest the rows of very near points swamp the rest.
_LINEAR_SHARE = 1e-4
#: Stand in for 0 in quotients: the size of an output, and the energy of the old Hessian.
_LEAST_UNIT, _LEAST_ENERGY = 1e-200, 1e-30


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

    def about(self, step: np.ndarray) -> Models:
        """Move the origin to `step`."""
        return Models(self.at(step), self.gradients + self.hessians @ step, self.hessians)

    def along(self, span: np.ndarray) -> Models:
        """Restrict the models to the columns of `span`."""
        return Models(self.values, self.gradients @ span, span.T @ self.hessians @ span)


class Fit(NamedTuple):
    """Gradients (k, d), Hessians (k, d, d), and the noise found in each objective value (n,)."""

    gradients: np.ndarray
    hessians: np.ndarray
    noise: np.ndarray | None


def fit(steps: np.ndarray, changes: np.ndarray, prior: np.ndarray, noise: float = 0.0) -> Fit:
    """Fit quadratics through the origin to `changes` (n, k) at `steps` (n, d), one of them zero.

    This is Powell's system for the least change from the `prior` Hessians in the Frobenius norm,
    with a term on its diagonal: a point may be missed by an amount that grows as the cube of its
    distance, like the remainder of a Taylor series. So the system is never singular, it takes
    any number of points, and far ones inform the curvature without spoiling the slope.

    `noise` is the standard deviation of the objective's values, the origin's included.
    """
    from scipy.linalg.lapack import dgesv

    count, dimension = steps.shape
    kernel, squares, nearest, reach = _kernel(steps)
    linear = steps / reach**0.5

    def solve(kernel: np.ndarray, outputs: slice, memory: float) -> tuple[np.ndarray, ...]:
        weights = 1 / np.sqrt(kernel.diagonal() + _LINEAR_SHARE * squares)[:, None]
        size = count + dimension
        system = np.zeros((size, size), order="F")
        system[:count, :count] = kernel * weights * weights.T
        system[:count, count:] = linear * weights
        system[count:, :count] = system[:count, count:].T
        system.flat[count * (size + 1) :: size + 1] = -_SLOPE_RIDGE
        old = prior[outputs]
        k = len(old)
        sides = np.zeros((size, 2 * k))
        sides[:count, :k] = changes[:, outputs] * weights
        sides[:count, k:] = 0.5 * ((steps @ old) * steps).sum(axis=2).T * weights
        units = np.abs(sides).max(axis=0) + _LEAST_UNIT
        sides /= units
        solution = dgesv(system, sides, overwrite_a=True)[2]
        # Keep the share of the old Hessian that leaves the least to change: a wild one goes.
        energies = (sides.reshape(size, 2, k) * solution[:, None, k:]).sum(axis=0)
        kept = energies[0] / np.maximum(energies[1], _LEAST_ENERGY) * units[:k] / units[k:]
        kept = np.minimum(np.maximum(kept, 0), memory)
        solution *= units
        solution = solution[:, :k] - kept * solution[:, k:]
        loads = (solution[:count] * weights).T
        hessians = kept[:, None, None] * old + (linear.T * (2 / reach * loads[:, None])) @ linear
        return solution[count:].T / reach**0.5, hessians, loads

    if not noise:
        gradients, hessians, _ = solve(kernel, slice(None), 1.0)
        return Fit(gradients, hessians, None)
    signal = float(np.abs(changes[nearest, 0]).mean())
    variance = _NOISE * (noise / max(signal, noise)) ** 2
    # Every change is measured from the origin's value, and so shares its error.
    others = squares > 0
    noisy = kernel + variance * (np.eye(count) + np.outer(others, others))
    gradients, hessians, loads = solve(noisy, slice(1), 1 - _FORGETTING * variance / _NOISE)
    errors = variance * np.where(others, loads[0], -loads[0].sum())
    if len(prior) == 1:
        return Fit(gradients, hessians, errors)
    rest = solve(kernel + _CONSTRAINT_SMOOTHING * variance * np.eye(count), slice(1, None), 1.0)
    return Fit(np.vstack([gradients, rest[0]]), np.vstack([hessians, rest[1]]), errors)


def roughness(steps: np.ndarray) -> np.ndarray:
    """Return the matrix R for which ``y @ R @ y`` is what `fit` minimizes, with no prior."""
    from scipy.linalg.lapack import dgesv

    kernel, squares, _, reach = _kernel(steps)
    count, weights = len(steps), 1 / np.sqrt(kernel.diagonal() + _LINEAR_SHARE * (1 + squares))
    linear = np.column_stack([np.ones(count), steps / reach**0.5]) * weights[:, None]
    ridge = -_SLOPE_RIDGE * np.eye(linear.shape[1])
    kernel = kernel * weights * weights[:, None] + _SLOPE_RIDGE * np.eye(count)
    system = np.block([[kernel, linear], [linear.T, ridge]])
    inverse = dgesv(system, np.eye(len(system), count))[2][:count]
    return inverse * weights * weights[:, None]


def _kernel(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return Powell's matrix and the squared lengths, the near rows, and their squared reach."""
    count, dimension = steps.shape
    products = steps @ steps.T
    nearest = np.argsort(products.diagonal())[1 : dimension + 2]
    reach = max(float(products[nearest[-1], nearest[-1]]), _LEAST_REACH)
    products /= reach
    squares = products.diagonal()
    kernel = products * products
    kernel.flat[:: count + 1] += _REMAINDER * squares**3 + _NUGGET
    return kernel, squares, nearest, reach
