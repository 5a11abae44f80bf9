"""One descent of the trust region, in a fixed set of coordinates."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Domain
from askde.algorithms.trust_region import geometry
from askde.algorithms.trust_region.model import Models, fit
from askde.algorithms.trust_region.planner import Planner
from askde.algorithms.trust_region.progress import DescentProgress
from askde.algorithms.trust_region.region import TrustEllipsoid
from askde.algorithms.trust_region.samples import ModelSamples

#: Outputs are cut to this size, so that the models' products cannot overflow.
_LARGEST_OUTPUT = 1e100
#: A step succeeds if it gains this share of what was promised.
_LEAST_RATIO = 0.05
#: How far inside each constraint to aim, in recent errors of its model.
_MARGIN = 0.7
#: New points keep clear of this many pending ones, the newest.
MOST_PENDING = 256
#: Why a point was proposed: to inform the models, on their advice within the radius or beyond
#: it, or to measure the noise.
_SAMPLE, _STEP, _LEAP, _PROBE = range(4)
#: A point and the beginning of its note.
Proposal = tuple[np.ndarray, np.ndarray]
_NO_NOTE = np.zeros(0)


class TrustDescent(Saved):
    """Fit, step, and compare the gain with the promise.

    After a step that failed, the points about the centre are checked: if they leave a direction
    uncovered the next point covers it, and only otherwise may the resolution fall.

    A proposal's note holds its purpose, its length, the resolution, and then the outputs at the
    centre and those that the models expect.
    """

    _stored_keys: ClassVar = {"designed": "opened"}

    def __init__(self, origin: np.ndarray, radius: float) -> None:
        dimension = len(origin)
        self.origin = origin
        self.region = TrustEllipsoid(dimension, radius)
        self.samples = ModelSamples(dimension)
        self.progress = DescentProgress()
        #: What each fit hands to the next. The Hessians are in the region's shape at radius 1.
        self.hessians = np.zeros((1, dimension, dimension))
        self.downhill = np.zeros(dimension)
        self.multipliers = np.zeros(0)
        #: Each constraint's recent error of prediction, over the squared length of the step.
        self.errors = np.zeros(0)
        #: The latest step, about which spare workers explore.
        self.lead = origin
        self.designed = False
        #: Whether results have come since the last fit, and whether that fit promised nothing.
        self.news = self.idle = False
        #: Whether the models have just disappointed, and did so with the radius at its floor.
        self.doubt = self.at_floor = False
        #: Counts of blind draws, of points to mend the geometry, and of failed steps in a row.
        self.draws = self.repairs = self.failures = 0

    @property
    def centre(self) -> np.ndarray:
        samples = self.samples
        return samples.x[samples.centre] if len(samples.x) else self.origin

    def take(self, x: np.ndarray, y: np.ndarray | None, note: np.ndarray | None = None) -> None:
        """Take in one result: `y` is None for a failure, and `note` for an outside result."""
        samples, purpose = self.samples, _SAMPLE if note is None else note[0]
        samples.results += 1
        self.news = True
        if y is None:
            samples.add_failure(x)
            if note is not None and purpose == _STEP:
                self.failures += 1
                if self.failures >= 3:
                    self.doubt, self.at_floor = True, self.region.punish(float(note[1]))
            return
        y = np.minimum(np.maximum(y, -_LARGEST_OUTPUT), _LARGEST_OUTPUT)
        if not len(samples.x):
            self.hessians = np.zeros((len(y), len(x), len(x)))
            self.multipliers, self.errors = np.zeros(len(y) - 1), np.zeros(len(y) - 1)
        elif note is not None and purpose == _PROBE:
            self.progress.note_probe(float(y[0] - note[3]))
            if not self.progress.noise:
                return
        else:
            self.progress.note_change(float(samples.gain(samples.y[samples.centre], y)))
            if note is not None and purpose != _SAMPLE:
                self._judge(y, note)
        samples.add(x, y, self.region)

    def narrowed(self, kept: np.ndarray, about: np.ndarray) -> TrustDescent:
        """Return a descent that goes on from `about` in the coordinates `kept` alone."""
        samples, narrow = self.samples, TrustDescent(about[kept], self.region.radius)
        for row in np.flatnonzero((samples.x == about)[:, ~kept].all(axis=1)):
            narrow.take(samples.x[row, kept], samples.y[row])
        if len(samples.x):
            narrow.samples.penalties = samples.penalties
            narrow.samples.choose_centre()
        return narrow

    def _judge(self, y: np.ndarray, note: np.ndarray) -> None:
        purpose, length, resolution = note[:3].tolist()
        before, change = note[3:].reshape(2, -1)
        self.failures = 0
        if len(self.errors):
            self.errors = (self.errors + np.abs(y - before - change)[1:] / length**2) / 2
        # The allowance keeps noise from shrinking the region (Sun and Nocedal 2023).
        allowance = 2 * self.progress.noise
        level = _without_value(before)
        promised = float(self.samples.gain(level, level + change)) + allowance
        gained = float(self.samples.gain(before, y)) + allowance
        if gained > _LEAST_RATIO * promised > 0:
            self.region.reward(length, gained / promised)
            if length < 0.1 * self.region.resolution:
                self.doubt = self.at_floor = True
        elif purpose == _STEP and resolution <= self.region.resolution:
            self.doubt, self.at_floor = True, self.region.punish(length)

    def propose(
        self, domain: Domain, rng: np.random.Generator, count: int, pending: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the initial design or `count` points, clear of `pending`, and a note for each."""
        width = 3 + 2 * self.samples.y.shape[1]
        if not self.designed and len(x := self._initial_design(domain)):
            return x, np.zeros((len(x), width))
        x, notes = np.empty((count, len(self.origin))), np.zeros((count, width))
        planner, advising = None, False
        # Extreme outputs can overflow in the models, which are then dropped as not finite.
        with np.errstate(all="ignore"):
            found = self._draw(domain, rng) or self._check(domain, rng, pending)
            for row in range(count):
                if found is None and self.news:
                    planner, advising = self._fit(domain), True
                if found is None and planner is not None and advising:
                    found = self._step(planner, rng, pending)
                    advising = found is not None
                x[row], note = found or self._explore(domain, rng, pending)
                notes[row, : len(note)] = note
                pending = np.concatenate([pending, x[row : row + 1]])[-MOST_PENDING:]
                found = self._draw(domain, rng) if row + 1 < count else None
            if planner is not None:
                self._reshape(planner)
        if self.idle:
            self.idle, self.doubt, self.at_floor = False, True, self.region.retreat()
        return x, notes

    def _initial_design(self, domain: Domain) -> np.ndarray:
        self.designed = True
        known, centre = self.samples.x, self.centre
        if len(known) > 2 * len(centre) and geometry.is_poised(self.region.steps(known - centre)):
            return known[:0]
        x = geometry.star(centre, self.region.radius, domain)
        if len(known):
            return x[[not self.samples.has(point) for point in x]]
        return x if domain.start_asked else np.vstack([centre, x])

    def _draw(self, domain: Domain, rng: np.random.Generator) -> Proposal | None:
        """While there is nothing to fit, draw at random from an ever wider neighbourhood."""
        if len(self.samples.x) >= 2:
            return None
        self.draws += 1
        dimension = len(self.origin)
        spread = self.region.radius * (1 + self.draws / (dimension + 1)) / dimension**0.5
        x = self.centre + spread * rng.standard_normal((1, dimension))
        inside = (x >= domain.lower) & (x <= domain.upper)
        return domain.snap(np.where(inside, x, domain.uniform(1, rng)))[0], _NO_NOTE

    def _check(
        self, domain: Domain, rng: np.random.Generator, pending: np.ndarray
    ) -> Proposal | None:
        """After a disappointment mend the geometry or refine; and probe the noise when due."""
        samples, centre = self.samples, self.centre
        if self.doubt:
            self.doubt = False
            poised = geometry.is_poised(self.region.steps(samples.x - centre))
            if not poised and self.repairs < 2 * len(centre):
                self.repairs += 1
                return self._explore(domain, rng, pending, centre)
            if self.at_floor:
                self.progress.note_refinement(self.region.resolution)
                self.region.refine()
                self.repairs = self.failures = 0
        if self.progress.take_probe(samples, len(pending)) and not domain.is_discrete:
            nudge = 1e-7 * self.region.moves(rng.standard_normal(len(centre))) * (domain.step == 0)
            note = np.array([_PROBE, 0, 0, samples.y[samples.centre, 0]])
            return domain.clip(centre + nudge), note
        return None

    def _explore(
        self,
        domain: Domain,
        rng: np.random.Generator,
        pending: np.ndarray,
        about: np.ndarray | None = None,
    ) -> Proposal:
        samples = self.samples
        if about is None:
            ahead = (pending == self.lead).all(axis=1).any()
            about = self.lead if ahead else self.centre
        known = np.concatenate([samples.x, pending])
        return geometry.explore(about, known, self.downhill, self.region, domain, rng), _NO_NOTE

    def _fit(self, domain: Domain) -> Planner | None:
        samples, region = self.samples, self.region
        self.news = False
        steps, square = region.steps(samples.x - self.centre), region.radius**2
        changes = samples.y - samples.y[samples.centre]
        gradients, hessians, noise = fit(
            steps, changes, self.hessians * square, self.progress.noise
        )
        if not np.isfinite(gradients.sum() + hessians.sum()):
            self.hessians, self.idle = np.zeros_like(self.hessians), True
            return None
        self.hessians = hessians / square
        if noise is not None:
            samples.noise = noise
            samples.choose_centre()
            gradients = gradients + hessians @ steps[samples.centre]
            self.progress.watch_noisy(samples)
        self.downhill = -gradients[0]
        models = Models(_without_value(samples.y[samples.centre]), gradients, hessians)
        margins = _MARGIN * square * self.errors
        return Planner(models, self.multipliers, margins, samples, region, domain)

    def _step(
        self, planner: Planner, rng: np.random.Generator, pending: np.ndarray
    ) -> Proposal | None:
        """Take the models' advice; if that point is pending, their advice for other radii."""
        samples, region = self.samples, self.region
        # A failed evaluation teaches the models nothing, so the next try is shorter.
        first = 0.7 ** min(self.failures, 20)
        for purpose, reach in [(_STEP, first), (_LEAP, 2.5), (_LEAP, 0.4)]:
            plan = planner.plan(reach, rng)
            if purpose == _STEP:
                self.multipliers = planner.multipliers
            if plan is None:
                self.idle = purpose == _STEP
                return None
            gaps = region.steps(pending - plan.x)
            if ((gaps * gaps).sum(axis=1) > (0.25 * plan.length) ** 2).all():
                self.lead = plan.x if purpose == _STEP else self.lead
                head = [purpose, plan.length * region.radius, region.resolution]
                return plan.x, np.concatenate([head, samples.centre_outputs(), plan.change])
        return None

    def _reshape(self, planner: Planner) -> None:
        change = self.region.reshape(planner.subproblem.curvatures, planner.subproblem.axes)
        if change is not None:
            self.hessians = change.T @ self.hessians @ change
            self.downhill = self.downhill @ change
        if len(self.multipliers):
            self.samples.choose_centre()


def _without_value(outputs: np.ndarray) -> np.ndarray:
    """Measure the objective from these outputs, so that its offset can round nothing."""
    level = outputs.copy()
    level[0] = 0.0
    return level
