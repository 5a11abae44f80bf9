"""The state machine: sample an ellipsoid, fit surfaces, and move and reshape the ellipsoid.

This is the response-surface method of Box and Wilson (1951), with a design that adapts its shape.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results, Search
from askde.algorithms.common.evaluations import usual_capacity
from askde.algorithms.common.messages import BELIEVED_BEST
from askde.algorithms.common.outcomes import has_value
from askde.algorithms.surface.ellipsoid import Ellipsoid
from askde.algorithms.surface.landscape import Landscape
from askde.algorithms.surface.regression import SurfaceTuning
from askde.algorithms.surface.settings import SETTINGS as S
from askde.algorithms.surface.shaping import change_for
from askde.algorithms.surface.step import least_point

#: However many results are new, they change the shape by at most this many generations' worth.
_MOST_PACE = 2.0
#: A restart must promise to beat the incumbent by this many deviations of the noise.
_WORTH_A_CHANGE = 0.2


@dataclass(frozen=True)
class ResponseSurface(Algorithm):
    """For noisy objectives of real variables. It reads the noise from the engine's repeats."""

    def start(self, context: Context) -> Search:
        domain, n = context.domain, context.domain.dimension
        centre = 0.8 * domain.uniform(1, context.rng)[0] if context.restarts else domain.start
        leisure = min(max(1.0, (context.budget or 0) / (S.short_budget * n)), 1e4) ** 0.5
        size = min(round((n + S.extra_points) * leisure), S.largest_generation)
        seen = Results(np.empty((0, n)), np.empty(0, np.complex128), np.empty((0, 0)))
        ellipsoid = Ellipsoid(centre.copy(), S.first_width * np.eye(n))
        return SurfaceSearch(size, ellipsoid, seen, nominates=not context.restarts)

    def archive_size(self, domain: Domain) -> int:
        return usual_capacity(domain.dimension)


@dataclass(eq=False)
class SurfaceSearch(Search):
    """One run. It keeps its own results, since the archive's choice of them favours the lucky."""

    size: int
    ellipsoid: Ellipsoid
    seen: Results
    #: Whether its believed best is put forward as the best of all runs.
    nominates: bool
    tunings: dict[int, SurfaceTuning] = field(default_factory=dict)
    believed: np.ndarray | None = None
    #: The results near the ellipsoid since the last fit, and those since its depth last fell.
    fresh: float = 0.0
    settled_for: float = 0.0

    def propose(self, context: Context) -> Proposals:
        ellipsoid, n = self.ellipsoid, context.domain.dimension
        successes = np.count_nonzero(has_value(self.seen.outcomes))
        fitted = 2 * self.fresh >= self.size and successes >= 2 * n + 4
        if fitted:
            self._update(context)
        # A long stay at one size needs fewer fits.
        count = max(self.size, context.workers - len(context.pending()), int(self.settled_for / 16))
        x = ellipsoid.sample(count, context.rng)
        if not successes and len(self.seen.x):
            x = context.domain.uniform(count, context.rng)
        if self.believed is None:
            return Proposals(context.domain.clip(x))
        if fitted and not self.settled_for:
            x = np.vstack([self.believed, x])
        notes = {BELIEVED_BEST: np.tile(self.believed, (len(x), 1))} if self.nominates else {}
        return Proposals(context.domain.clip(x), notes)

    def _update(self, context: Context) -> None:
        ellipsoid, domain = self.ellipsoid, context.domain
        landscape = Landscape(self.seen, ellipsoid, self.tunings, context)
        room = np.array([domain.lower, domain.upper]) - ellipsoid.centre
        radius = S.reach * np.sqrt(domain.dimension)
        step = least_point(landscape.objective, landscape.limits, ellipsoid.axes, room, radius)
        self.believed = domain.clip(ellipsoid.points(step.u))
        if not self.nominates:
            cost = landscape.objective.value_and_gradient(step.u)[0] + 2 * landscape.objective.error
            cost = landscape.origin + landscape.unit * (cost + _WORTH_A_CHANGE * landscape.noise)
            self.nominates = bool(complex(0.0, cost) < context.record)
        change, pace = change_for(landscape, step, context.rng), self.fresh / self.size
        ellipsoid.centre = domain.clip(ellipsoid.points(min(pace, 1.0) * change.move))
        ellipsoid.stretch(change.directions, change.factors ** min(pace, _MOST_PACE))
        self.settled_for = self.settled_for + self.fresh if change.settled else 0.0
        self.fresh = 0.0

    def learn(self, results: Results, context: Context) -> None:
        distances = (self.ellipsoid.local(results.x) ** 2).mean(axis=1)
        self.fresh += float((S.new_within / np.maximum(distances, S.new_within)).sum())
        self.adopt(results, context)

    def adopt(self, results: Results, context: Context) -> None:
        had_none = not has_value(self.seen.outcomes).any()
        self.seen = self.seen.joined(results).take(slice(-S.memory, None))
        good = has_value(self.seen.outcomes)
        if had_none and 0 < 2 * good.sum() < len(good):  # it began where most points fail
            self.ellipsoid.centre = self.seen.x[self.seen.outcomes.argmin()].copy()

    def finished(self, context: Context) -> bool:
        if context.problem.equalities:  # no sample meets one
            return True
        return self.settled_for >= S.memory or self.ellipsoid.width < S.narrowest

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"step_size": self.ellipsoid.width}
