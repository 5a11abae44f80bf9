"""The step that the models recommend, by sequential quadratic programming on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde.algorithms.trust_region.model import Models
from askde.algorithms.trust_region.quadratic import in_ball, in_ball_within, least_distance

#: The share of the radius that may go to regaining feasibility (Byrd and Omojokun).
_NORMAL_SHARE = 0.8
_CORRECTIONS = 3


class Fence(NamedTuple):
    """Linear limits ``rows @ step <= limits`` that are known exactly."""

    rows: np.ndarray
    limits: np.ndarray


def sizes(models: Models) -> np.ndarray:
    """Measure about how much each output changes within the unit ball."""
    slopes = np.abs(models.gradients).max(axis=1)
    return np.maximum(slopes + np.abs(models.hessians).max(axis=(1, 2)), 1e-150)


def best_step(
    models: Models, fence: Fence, multipliers: np.ndarray, margins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minimize the objective's model in the unit ball; return the step and new multipliers.

    Each constraint's model is kept below ``-margins * |step|²``, as far as that is possible.
    """
    unit = sizes(models)
    values, gradients = models.values / unit, models.gradients / unit[:, None]
    hessians = models.hessians / unit[:, None, None]
    weights = np.minimum(multipliers * unit[1:] / unit[0], 1e6)
    lagrangian = hessians[0] + (hessians[1:].T @ weights) if len(weights) else hessians[0]
    curvatures, axes = np.linalg.eigh(lagrangian)
    gradient = gradients[0] @ axes
    along, damping = in_ball(gradient, curvatures)
    step = axes @ along
    if not len(weights) and (fence.rows @ step <= fence.limits).all():
        return step, multipliers

    count = len(weights)
    values, slopes, bends = np.clip(values[1:], -1e6, 1e6), gradients[1:], hessians[1:]
    margins = margins / unit[1:]
    step, weights = np.zeros(len(step)), np.zeros(count)
    for _ in range(_CORRECTIONS if count else 1):
        # Each round takes the constraints' tangents at the step of the round before.
        bent = bends @ step
        rows = np.vstack([slopes + bent, fence.rows]) @ axes
        limits = 0.5 * bent @ step - values - margins * (step @ step)
        limits = np.concatenate([limits, fence.limits])
        normal = _towards_feasible(rows, limits, count)
        limits = np.maximum(limits, rows @ normal + 1e-12)
        solved = in_ball_within(gradient, curvatures, rows, limits, damping)
        if solved is None:
            step = axes @ normal if normal.any() else step
            break
        along, found, damping = solved
        previous, step, weights = step, axes @ along, found[:count]
        if np.abs(step - previous).max() < 1e-3 * np.abs(step).max():
            break
    step /= max(1.0, float(step @ step) ** 0.5 / 1.1)
    return step, weights * unit[0] / unit[1:]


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
