"""From the models to a point worth evaluating: within the bounds, and on the grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde.algorithms.base import Domain
from askde.algorithms.trust_region import geometry
from askde.algorithms.trust_region.model import Models
from askde.algorithms.trust_region.region import TrustEllipsoid
from askde.algorithms.trust_region.samples import ModelSamples
from askde.algorithms.trust_region.step import StepLimits, Subproblem

#: The pairs of random roundings that are tried beside the nearest.
_ROUNDINGS = 4
#: How many radii the continuous coordinates may move to make up for a rounding.
_SETTLING_REACH = 2.0


class Plan(NamedTuple):
    """A point, its distance in radii, the expected change of each output and gain in merit."""

    x: np.ndarray
    length: float
    change: np.ndarray
    gain: float


class Planner:
    """Plans steps from one fit. It is not part of the state."""

    def __init__(
        self,
        models: Models,
        multipliers: np.ndarray,
        margins: np.ndarray,
        samples: ModelSamples,
        region: TrustEllipsoid,
        domain: Domain,
    ) -> None:
        self.models, self.multipliers, self.margins = models, multipliers, margins
        self.samples, self.region, self.domain = samples, region, domain
        self.centre = samples.x[samples.centre]
        self.subproblem = Subproblem(models, multipliers)

    def plan(self, reach: float, rng: np.random.Generator) -> Plan | None:
        """Find the best new point within `reach` radii, unless the models promise no gain."""
        has_grid = self.domain.has_grid
        farthest = reach * (1 + _SETTLING_REACH * has_grid)
        step_limits = geometry.step_limits(
            self.centre, self.samples, self.region, self.domain, farthest
        )
        step, multipliers = self.subproblem.solve(reach, step_limits, self.margins)
        if not np.isfinite(step.sum() + multipliers.sum()):
            return None
        if len(multipliers):
            self.multipliers = multipliers
            self.samples.weigh_constraints(multipliers, self.subproblem.units)
        x = self.centre + self.region.moves(step)
        if not has_grid:
            return self._appraise(x)
        plans = [
            self._appraise(self._settle(r, reach, step_limits)) for r in self._roundings(x, rng)
        ]
        return max(filter(None, plans), key=lambda plan: plan.gain, default=None)

    def _roundings(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Round to the nearest cells and in a few other ways: the nearest may be infeasible."""
        shifts = rng.uniform(-1, 1, (_ROUNDINGS, len(x)))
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
            movable = np.abs(rows).max(axis=1) > 1e-9
            step_limits = StepLimits(
                rows[movable], (step_limits.limits - step_limits.rows @ offset)[movable]
            )
        models = self.models.about(offset).along(span)
        models.values[1:] += self.margins * (offset @ offset)
        step = Subproblem(models, self.multipliers).solve(
            _SETTLING_REACH * reach, step_limits, self.margins
        )[0]
        return np.where(free, self.centre + region.moves(offset + span @ step), x)

    def _appraise(self, x: np.ndarray) -> Plan | None:
        x, models = self.domain.clip(x), self.models
        step = self.region.steps(x - self.centre)
        expected, length = models.at(step), float(step @ step) ** 0.5
        gain = float(self.samples.gain(models.values, expected))
        if not (0 < gain < np.inf and length > 1e-6) or self.samples.has(x):
            return None
        if self.domain.has_grid and (self.samples.failed == x).all(axis=1).any():
            return None
        return Plan(x, length, expected - models.values, gain)
