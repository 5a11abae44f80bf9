"""The constrained step of askde 0.1, which replays the journals that it left.

This is part of format 1. Its numbers are not settings, and must not change.
"""

from __future__ import annotations

import numpy as np

from askde.algorithms.trust_region.quadratic import in_ball_within
from askde.algorithms.trust_region.step import StepLimits, Subproblem, towards_feasible


class LegacySubproblem(Subproblem):
    """Keeps the Lagrangian's gradient fixed over its rounds, and so takes short steps on curves."""

    def _constrained(
        self, radius: float, step_limits: StepLimits, margins: np.ndarray, damping: float
    ) -> tuple[np.ndarray, np.ndarray]:
        models, units, axes, count = self.models, self.units, self.axes, len(margins)
        gradient, curvatures = models.gradients[0] @ axes / units[0], self.curvatures * radius
        values = np.clip(models.values[1:] / units[1:], -1e6, 1e6)
        slopes = models.gradients[1:] / units[1:, None]
        margins = margins / units[1:] + 1e-4
        step, weights = np.zeros(len(gradient)), np.zeros(count)
        for _ in range(3 if count else 1):
            bent = models.hessians[1:] @ step / units[1:, None]
            rows = np.concatenate([slopes + bent, step_limits.rows]) @ axes
            limits = 0.5 * bent @ step - values - margins * (step @ step)
            limits = np.concatenate([limits, step_limits.limits]) / radius
            normal = towards_feasible(rows, limits, count)
            limits = np.maximum(limits, rows @ normal + 1e-12)
            solved = in_ball_within(gradient, curvatures, rows, limits, damping)
            if solved is None:
                step = radius * (axes @ normal) if normal.any() else step
                break
            along, found, damping = solved
            along /= max(1.0, float(along @ along) ** 0.5 / 1.1)
            previous, step, weights = step, radius * (axes @ along), found[:count]
            if np.abs(step - previous).max() < 1e-2 * np.abs(step).max():
                break
        return step, weights * units[0] / units[1:]
