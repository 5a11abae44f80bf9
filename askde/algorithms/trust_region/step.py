"""The step that the models recommend, by sequential quadratic programming on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde.algorithms.trust_region.model import Models
from askde.algorithms.trust_region.quadratic import eigen, in_ball, in_ball_within, least_distance

#: The share of the radius that may go to regaining feasibility (Omojokun 1989).
_NORMAL_SHARE = 0.8
#: Where the constraints cannot all be met, a violation this large costs as much as a full step.
_SLACK_UNIT = 0.1
#: The most rounds, each at the step found before, and the relative change that ends them. The
#: constraints' models are then missed by about its square, which `_LEAST_MARGIN` covers.
_ROUNDS, _CONVERGED = 4, 1e-2
#: Even an exact model needs a margin, or rounding would put every other step outside.
_LEAST_MARGIN = 1e-4
#: A step may end this many radii away: the search for its damping is only that exact.
LONGEST_STEP = 1.1
#: Scaled values and multipliers are cut to this size, beyond which only their sign matters.
_LARGEST = 1e6
#: Keeps the unit of a constant output positive, and its square a normal number.
TINY_UNIT = 1e-150
#: Room for rounding error in a limit that the normal step meets exactly.
_ROUNDING = 1e-12
#: Equalities whose scaled gradients are dependent to within this count as one.
_DEPENDENT = 1e-7


class StepLimits(NamedTuple):
    """Linear limits ``rows @ step <= limits`` that a step must keep."""

    rows: np.ndarray
    limits: np.ndarray

    def joined(self, other: StepLimits | None) -> StepLimits:
        if other is None:
            return self
        return StepLimits(*map(np.concatenate, zip(self, other, strict=True)))


class Subproblem:
    """Minimize the objective's model in a ball, subject to the constraints' models.

    `equal` tells which constraints are equalities; by default none is.

    Attributes
    ----------
    units : ndarray of shape (k,)
        About how much each output changes within the unit ball. All work is in these units.
    curvatures, axes : ndarray
        The eigenvalues and eigenvectors of the Lagrangian's Hessian.
    """

    def __init__(
        self, models: Models, multipliers: np.ndarray, equal: np.ndarray | None = None
    ) -> None:
        units = np.abs(models.gradients).max(axis=1) + np.abs(models.hessians).max(axis=(1, 2))
        self.units = units = units + TINY_UNIT
        self.models = models
        self.equal = np.zeros(len(multipliers), dtype=bool) if equal is None else equal
        self._weights = multipliers
        lagrangian = models.hessians[0] / units[0]
        if len(multipliers):
            most = _LARGEST / units[1:]
            weights = np.clip(multipliers / units[0], np.where(self.equal, -most, 0), most)
            lagrangian += models.hessians[1:].T @ weights
            self._weights = weights * units[1:]
        self.curvatures, self.axes = eigen(lagrangian)

    def solve(
        self, radius: float, step_limits: StepLimits | None, margins: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the step and the constraints' multipliers.

        Each inequality's model is kept below ``-margins * |step|²`` as far as that is possible,
        so that the step ends feasible although the models err.
        """
        gradient = self.models.gradients[0] @ self.axes / self.units[0]
        along, damping = in_ball(gradient, self.curvatures * radius)
        step = radius * (self.axes @ along)
        step_limits = step_limits or StepLimits(self.axes[:0], gradient[:0])
        if not len(margins) and (step_limits.rows @ step <= step_limits.limits).all():
            return step, margins
        return self._constrained(radius, step_limits, margins, damping)

    def _constrained(
        self, radius: float, step_limits: StepLimits, margins: np.ndarray, damping: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve a quadratic program at the last round's step (Nocedal and Wright 2006, ch. 18)."""
        units, equal, count = self.units, self.equal, len(margins)
        size = self.models.gradients.shape[1]
        # In units of the radius, and with each margin as curvature of its constraint.
        values = np.clip(self.models.values[1:] / units[1:], -_LARGEST, _LARGEST) / radius
        gradients = self.models.gradients / units[:, None]
        hessians = self.models.hessians * (radius / units)[:, None, None]
        margins = np.where(equal, 0, margins / units[1:] + _LEAST_MARGIN)
        hessians[1:] += (2 * radius * margins)[:, None, None] * np.eye(size)
        hard = StepLimits(step_limits.rows, step_limits.limits / radius)
        step, weights = np.zeros(size), self._weights
        for _ in range(_ROUNDS if count else 1):
            bent = hessians[1:] @ step
            tangents = StepLimits(gradients[1:] + bent, 0.5 * bent @ step - values)
            lagrangian = hessians[0] + hessians[1:].T @ weights
            gradient = gradients[0] - weights @ bent
            found, multipliers, damping = _program(
                gradient, lagrangian, tangents, equal, hard, damping
            )
            if multipliers is None:
                step = found if found.any() else step
                break
            previous, step, weights = step, found, np.clip(multipliers, -_LARGEST, _LARGEST)
            if np.abs(step - previous).max() < _CONVERGED * np.abs(step).max():
                break
        return radius * step, weights * units[0] / units[1:]


def _program(
    gradient: np.ndarray,
    hessian: np.ndarray,
    soft: StepLimits,
    equal: np.ndarray,
    hard: StepLimits,
    damping: float,
) -> tuple[np.ndarray, np.ndarray | None, float]:
    """Take a normal step, then the best one that is no less feasible (Omojokun 1989).

    Returns the step, the multipliers of the `soft` limits, and the damping. If only the normal
    step could be found, there are no multipliers.
    """
    fixed = soft.rows[equal]
    both_sides = soft.joined(StepLimits(-fixed, -soft.limits[equal]))
    normal = towards_feasible(*both_sides.joined(hard), len(both_sides.rows))
    rows, limits = StepLimits(soft.rows[~equal], soft.limits[~equal]).joined(hard)
    limits = np.maximum(limits, rows @ normal + _ROUNDING)
    if not np.isfinite(hessian.sum() + fixed.sum()):
        return normal, None, damping

    span, across, room = np.eye(len(normal)), np.zeros(len(normal)), 1.0
    if len(fixed):
        left, sizes, right = np.linalg.svd(fixed)
        rank = int((sizes > _DEPENDENT).sum())
        span, across = right[rank:].T, (right[:rank] @ normal) @ right[:rank]
        room = float(1 - across @ across) ** 0.5
    step, found = across, np.zeros(len(rows))
    if span.size:
        curvatures, axes = eigen(span.T @ hessian @ span)
        span = span @ axes
        reduced = (gradient + hessian @ across) @ span, curvatures * room
        if len(rows):
            solved = in_ball_within(*reduced, rows @ span, (limits - rows @ across) / room, damping)
            if solved is None:
                return normal, None, damping
            along, found, damping = solved
        else:
            along, damping = in_ball(*reduced)
        step = across + room * span @ along / max(1.0, float(along @ along) ** 0.5 / LONGEST_STEP)

    multipliers = np.zeros(len(equal))
    multipliers[~equal] = found[: len(equal) - len(fixed)]
    if len(fixed):
        # The ball's own force is left out: it would say how far feasibility is, not what it costs.
        force = gradient + hessian @ step + found @ rows
        multipliers[equal] = -left[:, :rank] @ (right[:rank] @ force / sizes[:rank])
    return step, multipliers, damping


def towards_feasible(rows: np.ndarray, limits: np.ndarray, soft: int) -> np.ndarray:
    """Find a short step that meets the limits, or else lessens the first `soft` violations."""
    dimension = rows.shape[1]
    if limits.min() >= 0:
        return np.zeros(dimension)
    solved = least_distance(rows, limits)
    if solved is None or solved[0] @ solved[0] > _NORMAL_SHARE**2:
        violated = np.flatnonzero(limits[:soft] < 0)
        slack = np.zeros((len(rows), len(violated)))
        slack[violated, np.arange(len(violated))] = -_SLACK_UNIT
        solved = least_distance(np.hstack([rows, slack]), limits)
    if solved is None:
        return np.zeros(dimension)
    step = solved[0][:dimension]
    return step / max(1.0, float(step @ step) ** 0.5 / _NORMAL_SHARE)
