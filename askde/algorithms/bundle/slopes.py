"""The gradients met so far: the metric that they teach, their planes, and the step both advise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.bundle.metric import VariableMetric

#: A step has crossed a kink if the trapezoid rule misses its gain by this share of its bend.
_KINK = 0.08
#: A plane counts as lying this share of its error below the centre. Curvature makes that error
#: overstate the distance to the kink.
_ERROR_SHARE = 0.5
#: The height of the planes is stretched by this factor, so that the cost is all but linear in it.
_STRETCH = 30.0


@dataclass(eq=False)
class Slopes(Saved):
    """Tangent planes, newest first: that at the centre, and then some from beyond kinks."""

    metric: VariableMetric
    x: np.ndarray
    values: np.ndarray
    gradients: np.ndarray
    #: Values and gradients are held as multiples of the first gradient's size, so none overflows.
    unit: float = 0.0

    @classmethod
    def none(cls, n: int) -> Slopes:
        return cls(VariableMetric(np.eye(n)), np.empty((0, n)), np.empty(0), np.empty((0, n)))

    def forget(self) -> None:
        self.x, self.values, self.gradients = self.x[:0], self.values[:0], self.gradients[:0]

    def take(self, x: np.ndarray, value: float, gradient: np.ndarray, reach: float) -> None:
        """Move the centre. With nothing to go by, the metric is set for a step of `reach`."""
        self.unit = self.unit or float(np.abs(gradient).max())
        value, gradient, kept = value / self.unit, gradient / self.unit, slice(1, None)
        if not len(self.x):
            root = np.eye(len(x)) * np.sqrt(reach / np.linalg.norm(gradient))
            self.metric = VariableMetric(root)
        elif (step := x - self.x[0]).any():
            change, trapezoid = gradient - self.gradients[0], (gradient + self.gradients[0]) / 2
            miss = abs(value - self.values[0] - trapezoid @ step) / (step @ change)
            self.metric.update(step, change, smooth=not miss > _KINK)
            # D planes can make a vertex with the centre's. A smooth step drops the oldest.
            kept = slice(len(x)) if miss > _KINK else slice(1, -1)
        self.x, self.values = np.vstack([x, self.x[kept]]), np.append(value, self.values[kept])
        self.gradients = np.vstack([gradient, self.gradients[kept]])

    def step(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the best step from `low` to `high`. No plane may pass above the centre."""
        heights = self.values + ((self.x[0] - self.x) * self.gradients).sum(axis=1)
        depths = _ERROR_SHARE * np.abs(self.values[0] - heights)
        return _proximal_step(self.gradients, depths, self.metric.root, low, high)


def _proximal_step(
    gradients: np.ndarray, depths: np.ndarray, root: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Minimise max(gradients @ d - depths) + |z|² / 2 for d = root @ z from `low` to `high`.

    With one plane and no bound in the way it is the quasi-Newton step. Otherwise it is put as a
    least-distance problem in z and the height (Lawson and Hanson 1974, chapter 23).
    """
    slopes, n = gradients @ root, len(low)
    newton = -root @ slopes[0]
    if len(depths) == 1 and (low <= newton).all() and (newton <= high).all():
        return newton
    from scipy.optimize import nnls

    unit = np.linalg.norm(slopes[0])
    planes = np.column_stack([-slopes / unit, np.full(len(depths), _STRETCH)])
    sides = np.column_stack([unit * root, np.zeros(n)])
    rows = np.vstack([planes, sides, -sides])
    limits = np.concatenate([_STRETCH**2 - depths / unit**2, low, -high]) / _STRETCH
    system = np.column_stack([rows, limits]) / np.linalg.norm(rows, axis=1, keepdims=True)
    # A limit so far off cannot bind, and would only cost precision.
    system, target = system[system[:, -1] > -_STRETCH].T, np.eye(n + 2)[-1]
    if not (system.size and np.isfinite(system).all()):
        return np.zeros(n)
    try:
        residual = system @ nnls(system, target, maxiter=20 * system.shape[1])[0] - target
    except RuntimeError:
        return np.zeros(n)
    return np.clip(root @ (-residual[:n] / residual[-1] * _STRETCH * unit), low, high)
