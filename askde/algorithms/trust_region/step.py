"""The step that the models recommend, by sequential quadratic programming on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde.algorithms.trust_region.model import Models
from askde.algorithms.trust_region.quadratic import eigen, in_ball, in_ball_within, least_distance

#: The share of the radius that may go to regaining feasibility (Omojokun 1989).
_NORMAL_SHARE = 0.8
#: How often the constraints' tangents are taken, each time at the step found before.
_ROUNDS = 3
#: Even an exact model needs a margin, or rounding would put every other step outside.
_LEAST_MARGIN = 1e-4


class StepLimits(NamedTuple):
    """Linear limits ``rows @ step <= limits`` that a step must keep."""

    rows: np.ndarray
    limits: np.ndarray


class Subproblem:
    """Minimize the objective's model in a ball, subject to the constraints' models.

    Attributes
    ----------
    units : ndarray of shape (k,)
        About how much each output changes within the unit ball. All work is in these units.
    curvatures, axes : ndarray
        The eigenvalues and eigenvectors of the Lagrangian's Hessian.
    """

    def __init__(self, models: Models, multipliers: np.ndarray) -> None:
        units = np.abs(models.gradients).max(axis=1) + np.abs(models.hessians).max(axis=(1, 2))
        self.units = units = units + 1e-150
        self.models = models
        lagrangian = models.hessians[0] / units[0]
        if len(multipliers):
            weights = np.minimum(multipliers / units[0], 1e6 / units[1:])
            lagrangian += models.hessians[1:].T @ weights
        self.curvatures, self.axes = eigen(lagrangian)

    def solve(
        self, radius: float, step_limits: StepLimits | None, margins: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the step and the constraints' multipliers.

        Each constraint's model is kept below ``-margins * |step|²`` as far as that is possible,
        so that the step ends feasible although the models err.
        """
        models, units, axes, count = self.models, self.units, self.axes, len(margins)
        gradient, curvatures = models.gradients[0] @ axes / units[0], self.curvatures * radius
        along, damping = in_ball(gradient, curvatures)
        step = radius * (axes @ along)
        if not count and (
            step_limits is None or (step_limits.rows @ step <= step_limits.limits).all()
        ):
            return step, margins

        step_limits = step_limits or StepLimits(axes[:0], gradient[:0])
        values = np.clip(models.values[1:] / units[1:], -1e6, 1e6)
        slopes = models.gradients[1:] / units[1:, None]
        margins = margins / units[1:] + _LEAST_MARGIN
        step, weights = np.zeros(len(step)), np.zeros(count)
        for _ in range(_ROUNDS if count else 1):
            bent = models.hessians[1:] @ step / units[1:, None]
            rows = np.concatenate([slopes + bent, step_limits.rows]) @ axes
            limits = 0.5 * bent @ step - values - margins * (step @ step)
            limits = np.concatenate([limits, step_limits.limits]) / radius
            normal = _towards_feasible(rows, limits, count)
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


def _towards_feasible(rows: np.ndarray, limits: np.ndarray, soft: int) -> np.ndarray:
    """Find a short step that meets the limits, or else lessens the first `soft` violations."""
    dimension = rows.shape[1]
    if limits.min() >= 0:
        return np.zeros(dimension)
    solved = least_distance(rows, limits)
    if solved is None or solved[0] @ solved[0] > _NORMAL_SHARE**2:
        violated = np.flatnonzero(limits[:soft] < 0)
        slack = np.zeros((len(rows), len(violated)))
        slack[violated, np.arange(len(violated))] = -0.1
        solved = least_distance(np.hstack([rows, slack]), limits)
    if solved is None:
        return np.zeros(dimension)
    step = solved[0][:dimension]
    return step / max(1.0, float(step @ step) ** 0.5 / _NORMAL_SHARE)
