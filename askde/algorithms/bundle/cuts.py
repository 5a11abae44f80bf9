"""The model of a bundle method, the highest of some tangent planes, and the step that it advises.

See Schramm and Zowe (1992), whose trust region this follows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved

#: A cut counts while it was taken within this many radii; curvature spoils those from further off.
_REACH = 3.0
#: The most cuts kept, for each coordinate and one more. A vertex is the meeting of one each.
_CUTS_PER_COORDINATE = 3
#: The weight of the proximal term is sought, in this many tries, for a step this near the radius.
_TRIES, _NEAR = 6, 1.25
#: The least weight, as a share of that at which the gentlest cut alone would step one radius.
_LEAST_WEIGHT = 1e-3
#: The height of the planes is stretched by this factor, so that the cost is all but linear in it.
_STRETCH = 30.0


@dataclass(eq=False)
class Cuts(Saved):
    """Points, with the value and the gradient at each, oldest first."""

    x: np.ndarray
    values: np.ndarray
    gradients: np.ndarray

    @classmethod
    def none(cls, dimension: int) -> Cuts:
        return cls(np.empty((0, dimension)), np.empty(0), np.empty((0, dimension)))

    def add(self, x: np.ndarray, value: float, gradient: np.ndarray) -> None:
        kept = slice(-_CUTS_PER_COORDINATE * (len(x) + 1), None)
        self.x, self.values = np.vstack([self.x, x])[kept], np.append(self.values, value)[kept]
        self.gradients = np.vstack([self.gradients, gradient])[kept]

    def step(
        self, centre: np.ndarray, value: float, radius: float, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return the best step of about `radius` from `low` to `high`, and the gain it promises."""
        offsets = centre - self.x
        distances = np.linalg.norm(offsets, axis=1)
        near = distances <= max(_REACH * radius, distances.min())
        # In radii, and in the fall of the gentlest cut over one. No cut may pass above the centre.
        unit = np.abs(self.gradients[near]).max(axis=1).min()
        slopes = self.gradients[near] / unit
        gaps = (value - self.values[near]) / unit - (offsets[near] * slopes).sum(axis=1)
        gaps, low, high = np.abs(gaps) / radius, low / radius, high / radius
        gentlest = float(np.linalg.norm(slopes, axis=1).min())
        weight = gentlest
        for _ in range(_TRIES):
            step = _proximal_step(slopes / gentlest, gaps / gentlest, low, high, gentlest / weight)
            length = float(np.linalg.norm(step))
            if 1 / _NEAR < length < _NEAR or weight <= _LEAST_WEIGHT * gentlest:
                break
            weight = max(weight * min(max(length, 0.1), 10.0), _LEAST_WEIGHT * gentlest)
        return radius * step, float((gaps - slopes @ step).min() * radius * unit)


def _proximal_step(
    slopes: np.ndarray, gaps: np.ndarray, low: np.ndarray, high: np.ndarray, scale: float
) -> np.ndarray:
    """Minimise max(slopes @ d - gaps) + |d|² / (2 scale) within the bounds; 0 if that fails.

    It is put as a least-distance problem in d and the height (Lawson and Hanson 1974, chapter 23).
    """
    from scipy.optimize import nnls

    n = len(low)
    sides = np.eye(n, n + 1)
    rows = np.vstack([np.column_stack([-slopes, np.full(len(gaps), _STRETCH)]), sides, -sides])
    limits = np.concatenate([_STRETCH**2 - gaps / scale, low / scale, -high / scale]) / _STRETCH
    system = np.column_stack([rows, limits]) / np.linalg.norm(rows, axis=1, keepdims=True)
    # A limit so far off cannot bind, and would only cost precision.
    system, target = system[system[:, -1] > -_STRETCH].T, np.eye(n + 2)[-1]
    if not (system.size and np.isfinite(system).all()):
        return np.zeros(n)
    try:
        residual = system @ nnls(system, target, maxiter=20 * system.shape[1])[0] - target
    except RuntimeError:
        return np.zeros(n)
    return np.clip(np.nan_to_num(-residual[:n] / residual[-1]) * _STRETCH * scale, low, high)
