"""From the models to a point worth evaluating: within the bounds, and on the grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde.algorithms.trust_region import geometry
from askde.algorithms.trust_region.model import Models
from askde.algorithms.trust_region.quadratic import eigen
from askde.algorithms.trust_region.region import TrustEllipsoid
from askde.algorithms.trust_region.samples import ModelSamples, violations
from askde.algorithms.trust_region.scope import Scope
from askde.algorithms.trust_region.step import StepLimits

#: The pairs of random roundings that are tried beside the nearest.
_ROUNDINGS = 4
#: How many radii the continuous coordinates may move to make up for a rounding.
_SETTLING_REACH = 2.0
#: A limit whose row is smaller than this in the continuous coordinates binds only the integers.
_IMMOVABLE = 1e-9
#: A shorter step, in radii, would make the fit singular.
_SHORTEST_STEP = 1e-6
#: A restoration aims inside an inequality by this share of its violation, as slopes err too.
_OVERSHOOT = 0.1
#: A longer restoration, in radii, was cut short by the region; ordinary steps do as well.
_WELL_IN_REACH = 0.7


class Plan(NamedTuple):
    """A point, its distance in radii, the expected change of each output and gain in merit."""

    x: np.ndarray
    length: float
    change: np.ndarray
    gain: float


class Planner:
    """Plans steps from one fit. It is not part of the state.

    Attributes
    ----------
    multipliers : ndarray
    length : float
        Those of the last subproblem, and the length of its step in radii, even if that was no use.
    """

    def __init__(
        self,
        models: Models,
        multipliers: np.ndarray,
        margins: np.ndarray,
        folds: np.ndarray | None,
        samples: ModelSamples,
        region: TrustEllipsoid,
        scope: Scope,
    ) -> None:
        self.models, self.multipliers, self.margins = models, multipliers, margins
        self.samples, self.region, self.scope, self.domain = samples, region, scope, scope.domain
        self.centre, self.length = samples.x[samples.centre], np.inf
        self.equal = np.arange(len(multipliers))[::-1] < samples.equalities
        self.folds = None if folds is None or np.isnan(folds).all() else folds
        if self.folds is not None:
            self.equal |= ~np.isnan(self.folds[1:])
        self.subproblem = scope.rules.subproblem(models, multipliers, self.equal)

    def plan(self, reach: float) -> Plan | None:
        """Find the best new point within `reach` radii, unless the models promise no gain."""
        has_grid = self.domain.has_grid
        step_limits = self._limits(reach * (1 + _SETTLING_REACH * has_grid))
        step, multipliers = self.subproblem.solve(reach, step_limits, self.margins)
        if not np.isfinite(step.sum() + multipliers.sum()):
            return None
        self.length = float(step @ step) ** 0.5
        if len(multipliers):
            self.multipliers = multipliers
            self.samples.weigh_constraints(multipliers, self.subproblem.units)
        x = self.centre + self.region.moves(step)
        if not has_grid:
            return self._appraise(x)
        plans = [self._appraise(self._settle(r, reach, step_limits)) for r in self._roundings(x)]
        return max(filter(None, plans), key=lambda plan: plan.gain, default=None)

    def restoration(self) -> Plan | None:
        """Find the nearest feasible point, to an infeasible centre, if it is well in reach."""
        values, gradients, hessians = (array.copy() for array in self.models)
        broken = violations(self._measured(values), self.samples.equalities)
        if self.domain.has_grid or not broken.any():
            return None
        values[1:] += _OVERSHOOT * broken * ~self.equal
        gradients[0], hessians[0] = 0.0, np.eye(len(self.centre))
        nearest = self.scope.rules.subproblem(
            Models(values, gradients, hessians), np.zeros(len(broken)), self.equal
        )
        step = nearest.solve(1.0, self._limits(1.0), self.margins)[0]
        return (
            self._appraise(self.centre + self.region.moves(step))
            if step @ step < _WELL_IN_REACH**2
            else None
        )

    def curvature(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the eigenvalues and axes that the region's shape should follow."""
        curvatures, axes = self.subproblem.curvatures, self.subproblem.axes
        across = self.region.across(self.scope.normals)
        if not 0 < len(across) < len(axes):
            return curvatures, axes
        # No point shows the curvature across a known equality; a typical one changes no shape.
        along = np.linalg.qr(across.T, mode="complete")[0][:, len(across) :]
        sizes, turned = eigen((along.T @ axes * curvatures) @ (axes.T @ along))
        typical = np.full(len(across), np.median(np.abs(sizes)))
        return np.append(sizes, typical), np.hstack([along @ turned, across.T])

    def _limits(self, reach: float) -> StepLimits | None:
        limits = geometry.step_limits(self.centre, self.samples, self.region, self.domain, reach)
        across = self.region.across(self.scope.normals)
        if not len(across):
            return limits
        return StepLimits(np.concatenate([across, -across]), np.zeros(2 * len(across))).joined(
            limits
        )

    def _roundings(self, x: np.ndarray) -> np.ndarray:
        """Round to the nearest cells and in a few other ways: the nearest may be infeasible."""
        shifts = self.scope.rng.uniform(-1, 1, (_ROUNDINGS, len(x)))
        moved = x + self.domain.step * np.vstack([np.zeros(len(x)), shifts, -shifts])
        return np.unique(self.domain.snap(self.domain.clip(moved)), axis=0)

    def _settle(self, x: np.ndarray, reach: float, step_limits: StepLimits | None) -> np.ndarray:
        """Hold the integers of `x`, and solve again for the continuous coordinates."""
        free, region = self.domain.step == 0, self.region
        if not free.any():
            return x
        span = np.linalg.qr(region.unshape[:, free])[0]
        offset = region.steps(x - self.centre)
        offset -= span @ (offset @ span)
        if step_limits is not None:
            rows = step_limits.rows @ span
            movable = np.abs(rows).max(axis=1) > _IMMOVABLE
            step_limits = StepLimits(
                rows[movable], (step_limits.limits - step_limits.rows @ offset)[movable]
            )
        models = self.models.about(offset).along(span)
        models.values[1:] += self.margins * (offset @ offset) * ~self.equal
        step = self.scope.rules.subproblem(models, self.multipliers, self.equal).solve(
            _SETTLING_REACH * reach, step_limits, self.margins
        )[0]
        return np.where(free, self.centre + region.moves(offset + span @ step), x)

    def _appraise(self, x: np.ndarray) -> Plan | None:
        x, models = self.domain.clip(x), self.models
        step = self.region.steps(x - self.centre)
        now, expected = self._measured(models.values), self._measured(models.at(step))
        gain, length = float(self.samples.gain(now, expected)), float(step @ step) ** 0.5
        if not (0 < gain < np.inf and length > _SHORTEST_STEP) or self.samples.has(x):
            return None
        avoided = self.domain.has_grid or self.scope.rules.avoids_repeats
        if avoided and (self.samples.failures() == x).all(axis=1).any():
            return None
        return Plan(x, length, expected - now, gain)

    def _measured(self, outputs: np.ndarray) -> np.ndarray:
        """Undo `unfold`."""
        folds = self.folds
        return (
            outputs if folds is None else np.where(np.isnan(folds), outputs, abs(outputs) - folds)
        )
