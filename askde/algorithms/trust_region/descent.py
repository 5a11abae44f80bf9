"""One descent of the trust region, in a fixed set of coordinates."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Domain
from askde.algorithms.trust_region import geometry
from askde.algorithms.trust_region.folds import unfold
from askde.algorithms.trust_region.model import Models, fit
from askde.algorithms.trust_region.planner import Plan, Planner
from askde.algorithms.trust_region.rules import Rules
from askde.algorithms.trust_region.scope import Scope
from askde.algorithms.trust_region.state import LEAP, PROBE, STEP, DescentState, without_value

# Unless a comment says otherwise, the constants were set on BBOB and `benchmarks.design`.

#: A failed evaluation teaches the models nothing, so each try is this much shorter, up to a limit.
_SHORTER, _MOST_SHORTENINGS = 0.7, 20
#: The points for each coordinate that may go to mending the geometry at one resolution.
_REPAIRS = 2
#: The draws on level ground, for each coordinate and two more. By then they reach across the box.
_LEVEL_DRAWS = 5
#: A probe's distance in radii: far enough to be a new point, too near for the slope to show.
_PROBE_LENGTH = 1e-7
#: A step that ends within this share of its length from a pending point would tell nothing new.
_CLEARANCE = 0.25
#: The steps for spare workers: those of askde 0.1 in radii, and today's in lengths of the first.
#: Longer ones only differ from a first step that took at least this share of its reach.
_FIRST_RELEASE_LEAPS, _LEAPS, _ON_SURFACE = (2.5, 0.4), (2.5, 0.4, 6.0, 0.16), 0.8
#: The rest of a batch explores from one radius down to this, evenly in the logarithm, as the next
#: resolutions will need near points. Points that go out one by one teach more at the full radius.
_SPARE_REACH = 0.2
#: The most fits to one batch. More let the region's shape follow its accidents.
_MOST_FITS = 8
#: New points keep clear of this many pending ones, the newest.
MOST_PENDING = 256

#: A point and the beginning of its note.
Proposal = tuple[np.ndarray, np.ndarray]
_NO_NOTE = np.zeros(0)


class TrustDescent(DescentState):
    """Fit, step, and compare the gain with the promise.

    After a step that failed, the points about the centre are checked: if they leave a direction
    uncovered the next point covers it, and only otherwise may the resolution fall.
    """

    def narrowed(self, kept: np.ndarray, about: np.ndarray, rules: Rules) -> TrustDescent:
        """Return a descent that goes on from `about` in the coordinates `kept` alone."""
        samples, narrow = self.samples, TrustDescent(about[kept], self.region.radius)
        narrow.samples.equalities = samples.equalities
        for row in np.flatnonzero((samples.x == about)[:, ~kept].all(axis=1)):
            narrow.take(samples.x[row, kept], samples.y[row], rules)
        if len(samples.x) and len(narrow.samples.x):
            narrow.samples.penalties = samples.penalties
            narrow.samples.choose_centre()
        return narrow

    def propose(
        self, scope: Scope, count: int, pending: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        width = 3 + 2 * self.samples.y.shape[1]
        if not self.designed and len(x := self._initial_design(scope.domain)):
            return x, np.zeros((len(x), width))
        x, notes = np.empty((count, len(self.origin))), np.zeros((count, width))
        planner, advising = None, False
        # Extreme outputs can overflow in the models, which are then dropped as not finite.
        with np.errstate(all="ignore"):
            found = self._draw(scope) or self._check(scope, pending)
            if not self.designed:
                return self.propose(scope, count, pending)
            for row in range(count):
                if found is None and self.news:
                    planner, advising = self._learn(scope, count), True
                    if scope.restoring and planner is not None:
                        found = self._restore(planner, pending)
                if found is None and planner is not None and advising:
                    found = self._step(planner, scope, pending)
                    advising = found is not None
                x[row], note = found or self._explore(scope, pending, spare=row > 0)
                notes[row, : len(note)] = note
                pending = np.concatenate([pending, x[row : row + 1]])[-MOST_PENDING:]
                found = self._draw(scope) if row + 1 < count else None
            # A direction that no point covers yet would seem to have no curvature.
            covered = len(self.samples.x) > len(self.origin) or not scope.rules.finds_scale
            if planner is not None and covered:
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

    def _draw(self, scope: Scope) -> Proposal | None:
        """While there is nothing to fit, draw at random from an ever wider neighbourhood."""
        dimension = len(self.origin)
        if scope.rules.finds_scale and self.samples.is_level():
            self.progress.over |= self.draws >= _LEVEL_DRAWS * (dimension + 2)
        elif len(self.samples.x) >= 2:
            return None
        self.draws += 1
        spread = self.region.radius * (1 + self.draws / (dimension + 1))
        return geometry.draw(self.centre, spread, scope.domain, scope.rng), _NO_NOTE

    def _check(self, scope: Scope, pending: np.ndarray) -> Proposal | None:
        """After a disappointment mend the geometry or refine; and probe the noise when due."""
        samples, centre, region, domain = self.samples, self.centre, self.region, scope.domain
        if self.doubt:
            self.doubt = False
            steps = region.steps(samples.x - centre)
            poised = geometry.is_poised(steps, region.across(scope.normals))
            if not poised and self.repairs < _REPAIRS * len(centre):
                self.repairs += 1
                return self._explore(scope, pending, spare=False, about=centre)
            if self.at_floor:
                self._refine(scope.rules, patient=len(pending) > 0)
        if self.progress.take_probe(samples, len(pending)) and not domain.is_discrete:
            nudge = _PROBE_LENGTH * region.moves(scope.rng.standard_normal(len(centre)))
            nudge = nudge * (domain.step == 0)
            if scope.rules.avoids_repeats:
                nudge[domain.clip(centre + nudge) == centre] *= -1
            note = np.array([PROBE, 0, 0, samples.y[samples.centre, 0]])
            return domain.clip(centre + nudge), note
        return None

    def _refine(self, rules: Rules, patient: bool) -> None:
        region, progress = self.region, self.progress
        progress.note_refinement(region.resolution, region.smallest)
        if rules.finds_scale and not progress.noise:
            factor, misjudged = region.refine_about(
                self.centre, self.origin, self.step_length, patient
            )
            progress.rescale(factor)
            if misjudged and not progress.over:
                self._begin_again()
        else:
            region.refine()
        self.repairs = self.failures = 0

    def _explore(
        self, scope: Scope, pending: np.ndarray, spare: bool, about: np.ndarray | None = None
    ) -> Proposal:
        samples, rules, reach = self.samples, scope.rules, 1.0
        if about is None:
            ahead = (pending == self.lead).all(axis=1).any()
            about = self.lead if ahead else self.centre
        if spare and rules.fills_workers:
            reach = _SPARE_REACH ** scope.rng.random()
        known = np.concatenate([samples.x, pending])
        return geometry.explore(about, known, self.downhill, self.region, reach, scope), _NO_NOTE

    def _learn(self, scope: Scope, count: int) -> Planner | None:
        """Fit the models; after a batch several times, as each fit builds on the one before."""
        fresh, self.fitted_at = self.samples.results - self.fitted_at, self.samples.results
        planner = self._fit(scope)
        fits = min(fresh, count, _MOST_FITS) if scope.rules.fills_workers else 1
        for _ in range(fits - 1):
            if planner is not None:
                self._reshape(planner)
                planner = self._fit(scope)
        return planner

    def _fit(self, scope: Scope) -> Planner | None:
        samples, region = self.samples, self.region
        self.news = False
        steps, square = region.steps(samples.x - self.centre), region.radius**2
        outputs, prior, folds = samples.y, self.hessians * square, None
        if scope.rules.screens_outputs and len(prior) > 1 and samples.valueless is None:
            outputs, folds = unfold(steps, outputs, prior, samples.equalities)
        changes = outputs - outputs[samples.centre]
        gradients, hessians, noise = fit(steps, changes, prior, self.progress.noise)
        at_edge = False
        if samples.valueless is not None:
            x, y = np.hsplit(samples.valueless, [len(self.origin)])
            all_steps = np.concatenate([steps, beyond := region.steps(x - self.centre)])
            at_edge = bool(((beyond * beyond).sum(axis=1) < geometry.NEAR**2).any())
            all_changes = np.concatenate([changes, y - samples.y[samples.centre]])
            gradients[1:], hessians[1:], _ = fit(all_steps, all_changes[:, 1:], prior[1:])
        if not np.isfinite(gradients.sum() + hessians.sum()):
            self.hessians, self.idle = np.zeros_like(self.hessians), True
            return None
        self.hessians = hessians / square
        if noise is not None:
            samples.noise = noise
            samples.choose_centre()
            gradients = gradients + hessians @ steps[samples.centre]
            self.progress.watch_noisy(samples)
        # Where the objective fails beyond its constraints, uphill is the side that gives results.
        self.downhill = gradients[0] if at_edge else -gradients[0]
        models = Models(without_value(outputs[samples.centre]), gradients, hessians)
        margins = scope.rules.margin * square * self.errors
        return Planner(models, self.multipliers, margins, folds, samples, region, scope)

    def _restore(self, planner: Planner, pending: np.ndarray) -> Proposal | None:
        plan = planner.restoration()
        return (plan.x, _NO_NOTE) if plan is not None and self._is_clear(plan, pending) else None

    def _step(self, planner: Planner, scope: Scope, pending: np.ndarray) -> Proposal | None:
        """Take the models' advice; if that point is pending, their advice for other radii."""
        samples, region = self.samples, self.region
        first = _SHORTER ** min(self.failures, _MOST_SHORTENINGS)
        plan = planner.plan(first)
        self.multipliers, self.step_length = planner.multipliers, planner.length * region.radius
        if plan is None:
            self.idle = True
            return None
        purpose, leaps = STEP, list(_FIRST_RELEASE_LEAPS)
        if scope.rules.fills_workers:
            held_back = plan.length > _ON_SURFACE * first
            leaps = [leap * plan.length for leap in _LEAPS if leap < 1 or held_back]
        while not self._is_clear(plan, pending):
            purpose, plan = LEAP, planner.plan(leaps.pop(0)) if leaps else None
            if plan is None:
                return None
        self.lead = plan.x if purpose == STEP else self.lead
        head = [purpose, plan.length * region.radius, region.resolution]
        return plan.x, np.concatenate([head, samples.centre_outputs(), plan.change])

    def _is_clear(self, plan: Plan, pending: np.ndarray) -> bool:
        gaps = self.region.steps(pending - plan.x)
        return bool(((gaps * gaps).sum(axis=1) > (_CLEARANCE * plan.length) ** 2).all())

    def _reshape(self, planner: Planner) -> None:
        change = self.region.reshape(*planner.curvature())
        if change is not None:
            self.hessians = change.T @ self.hessians @ change
            self.downhill = self.downhill @ change
        if len(self.multipliers):
            self.samples.choose_centre()
