"""The trust region as a search: descents in the coordinates that a model can handle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results, Search
from askde.algorithms.common.evaluations import usual_capacity
from askde.algorithms.common.outcomes import FAILED, has_value, succeeded
from askde.algorithms.trust_region import hull
from askde.algorithms.trust_region.descent import MOST_PENDING, TrustDescent
from askde.algorithms.trust_region.neighbours import neighbours
from askde.algorithms.trust_region.outputs import outputs_of, shows_violation
from askde.algorithms.trust_region.poll import IntegerPoll
from askde.algorithms.trust_region.rules import rules_for
from askde.algorithms.trust_region.scope import Scope, restoration_is_due
from askde.algorithms.trust_region.state import PROBE, SAMPLE

#: The most coordinates in one model, whose fit costs their cube. More are taken a block at a time.
_MOST_COORDINATES, _BLOCK = 100, 30
#: The results that a block gets for each of its coordinates: its design, and as many steps.
_BLOCK_PATIENCE = 4
#: The first radius of later sweeps, in cells: near enough for models that tell cells apart.
_LATER_CELLS = 4
#: The resolution at which real variables are left while the integers may still change.
_ROUGH = 3e-3
#: A sweep in blocks that all end below this radius has converged.
_CONVERGED_BLOCKS = 1e-8


@dataclass(frozen=True)
class TrustRegion(Algorithm):
    """The configuration: `radius` is the first radius, as a share of the start range."""

    #: Wide enough to step over ripples, and a design about the centre stays well inside the box.
    radius: float = 0.2

    def start(self, context: Context) -> Search:
        return TrustRegionSearch(self.radius, context)

    def archive_size(self, domain: Domain) -> int:
        return usual_capacity(domain.dimension)


def is_exploring(results: Results) -> bool:
    """Tell whether the first of a search's own results was only meant to inform the models."""
    return "step" in results.notes and results.notes["step"][0, 0] in (SAMPLE, PROBE)


class TrustRegionSearch(Search):
    """Sweeps over the variables, until one more would bring nothing.

    In a continuous space of moderate size there is one sweep of one `TrustDescent`. Otherwise:

    - a descent leaves an integer where it is once the radius is well below its cell;
    - under constraints, a later sweep changes integers by an `IntegerPoll`, not by a descent;
    - choices are not modelled, and a sweep begins by trying each of their options;
    - a sweep over very many coordinates is a short descent in each of some random blocks;
    - a descent leaves out what is inactive where it begins.
    """

    #: Whether the models have been given a stand-in for a value that was missing.
    guessed: bool = False
    poll: IntegerPoll | None = None
    #: The results so far, and how many had come at the last feasible gain.
    results: int = 0
    gained_at: int = 0
    #: Under known constraints, the affine hull of the points so far; see `hull.extended`.
    reached: np.ndarray | None = None

    def __init__(self, radius: float, context: Context) -> None:
        domain = context.domain
        fresh = context.restarts > 0
        self.radius = radius
        self.best = domain.snap(domain.uniform(1, context.rng) if fresh else domain.start[None])[0]
        self.outcome = FAILED
        self.outputs: np.ndarray | None = None
        self.start_is_out = domain.start_asked and not fresh
        #: The best point when this sweep began, and the coordinates that it has still to visit.
        self.sweep_start = self.best
        self.waiting = np.flatnonzero(~domain.is_choice)
        self.sweeps = 0
        self.neighbours_due = bool(domain.is_choice.any())
        #: The radii at which this sweep's blocks ended; the next sweep begins at their median.
        self.radii: list[float] = []
        #: The present descent moves `free`, and leaves the rest as in `base`.
        self.free = self.waiting[:0]
        self.base = self.best
        self.descent: TrustDescent | None = None
        self.descents = 0
        if 0 < len(self.waiting) == domain.dimension <= _MOST_COORDINATES:
            self._next_descent(context)  # at once, so that it gets all outside results

    def propose(self, context: Context) -> Proposals:
        domain = context.domain
        if self._descent_over(context):
            if not len(self.waiting) and not self.neighbours_due:
                self._next_sweep(domain)
            if self.neighbours_due:
                self.neighbours_due, self.descent = False, None
                x = neighbours(self.best, domain, context.rng, with_integers=self.sweeps > 0)
                unknown = self.outputs is None and not self.start_is_out
                return Proposals(np.vstack([self.best, x]) if unknown else x)
            if self.sweeps and self._polls(context) and len(x := self._polled(context)):
                return Proposals(x)
            self._next_descent(context)
        self._hold_coarse_integers(context)
        assert self.descent is not None
        pending = context.child(None, 0, 0, self.descents).pending()[-MOST_PENDING:]
        count = max(1, context.workers - len(pending))
        pending = domain.snap(pending)
        nearby = pending[self._in_descent(pending, context)][:, self.free]
        moved, notes = self.descent.propose(self._scope(self.descent, context), count, nearby)
        return Proposals(self._whole(moved), {"step": notes}, (self.descents,))

    def learn(self, results: Results, context: Context) -> None:
        own = results.route == (self.descents,)
        self._take(results, results.notes["step"] if own else None, context)

    def adopt(self, results: Results, context: Context) -> None:
        self._take(results, None, context)

    def cancel(self, proposals: Proposals, context: Context) -> None:
        if self.descent is not None and not context.legacy:
            self.descent.news = True  # the step that was pending is worth taking again

    def finished(self, context: Context) -> bool:
        domain = context.domain
        if not self._descent_over(context) or len(self.waiting) or self.neighbours_due:
            return False
        moved = self.best != self.sweep_start
        if self._in_blocks(domain):
            return not moved.any() and (
                domain.is_discrete or max(self.radii, default=0) < _CONVERGED_BLOCKS
            )
        return not domain.has_grid or self._integers_settled(domain)

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"step_size": float(self.descent.region.radius if self.descent else self.radius)}

    def _take(self, results: Results, notes: np.ndarray | None, context: Context) -> None:
        x, rules = context.domain.snap(results.x), rules_for(context)
        outputs, usable = outputs_of(x, results, context.problem), has_value(results.outcomes)
        if context.legacy:
            usable = succeeded(results.outcomes)
        elif self.outcome.real and (guiding := succeeded(results.outcomes) & ~usable).any():
            # Level ground, on which only the constraints lead anywhere.
            outputs[guiding, 0] = 0.0 if self.outputs is None else self.outputs[0]
            self.guessed, usable = True, usable | guiding
        self.results += len(x)
        if context.problem.known and x.shape[1] <= _MOST_COORDINATES:
            self.reached = hull.extended(self.reached, x)
        top = results.outcomes.argmin()
        if results.outcomes[top] < self.outcome:
            self.best, self.outputs = x[top].copy(), outputs[top].copy()
            self.outcome = results.outcomes[top]
            self.gained_at = self.gained_at if self.outcome.real else self.results
            if self.guessed and not self.outcome.real:
                self._forget_guesses(context)
        if self.descent is None:
            return
        if rules.screens_outputs and not self.outcome.real:
            valueless = ~has_value(results.outcomes) & shows_violation(results)
            outputs[valueless, 0], usable = np.nan, usable | valueless
        self.descent.samples.equalities = context.problem.equalities
        for row in np.flatnonzero(self._in_descent(x, context)):
            y = outputs[row] if usable[row] else None
            self.descent.take(x[row, self.free], y, rules, None if notes is None else notes[row])

    def _scope(self, descent: TrustDescent, context: Context) -> Scope:
        rules, normals = rules_for(context), np.empty((0, len(self.free)))
        # By now the first design has pushed every way, and only an equality can have held it.
        if self.reached is not None and self.results > 2 * len(self.best):
            normals = hull.normals(self.reached, self.free)
        restoring = (
            rules.restores
            and restoration_is_due(self.results - self.gained_at, len(self.free), context)
            and bool((descent.centre != self.best[self.free]).any())
        )
        return Scope(self._part_of(context.domain), context.rng, rules, normals, restoring)

    def _forget_guesses(self, context: Context) -> None:
        """Begin afresh from the first feasible point: the models were fitted to stand-ins."""
        self.guessed = False
        if self.descent is not None:
            descent = TrustDescent(self.best[self.free], self.descent.region.radius)
            samples, descent.samples.equalities = self.descent.samples, context.problem.equalities
            for x, y in zip(samples.x, samples.y, strict=True):
                descent.samples.add_valueless(x, y)
            self._begin(self.free, self.best, descent)

    def _in_descent(self, x: np.ndarray, context: Context) -> np.ndarray:
        """Tell which points agree with the descent in the coordinates that it holds fixed."""
        differs = x != (
            context.domain.snap(self.base[None]) if context.problem.active else self.base
        )
        differs[:, self.free] = False
        return ~differs.any(axis=1)

    def _in_blocks(self, domain: Domain) -> bool:
        return bool(domain.dimension - np.count_nonzero(domain.is_choice) > _MOST_COORDINATES)

    def _polls(self, context: Context) -> bool:
        """Tell whether integers stand beside real variables under constraints."""
        domain = context.domain
        mixed = domain.has_grid and not domain.is_discrete and not self._in_blocks(domain)
        return (
            mixed
            and context.problem.constrained
            and context.archive is not None
            and rules_for(context).polls_integers
        )

    def _polled(self, context: Context) -> np.ndarray:
        assert context.archive is not None
        domain, held = context.domain, context.archive.results
        held = held.take(np.flatnonzero(has_value(held.outcomes)))
        x, pending = domain.snap(held.x), domain.snap(context.pending())
        self.poll = self.poll or IntegerPoll(self.best)
        count = max(1, context.workers - len(pending))
        outputs = outputs_of(x, held, context.problem)
        return self.poll.propose(x, outputs, context.problem.equalities, pending, domain, count)

    def _integers_settled(self, domain: Domain) -> bool:
        """Tell whether this sweep, not the first, has left the discrete variables as they were."""
        ends = np.array([self.best, self.poll.centre if self.poll else self.best])
        return self.sweeps > 0 and not (ends != self.sweep_start)[:, domain.step > 0].any()

    def _descent_over(self, context: Context) -> bool:
        descent, domain = self.descent, context.domain
        if descent is None or descent.progress.over or self._coarse(domain).all():
            return True
        if self._polls(context) and not self._integers_settled(domain):
            return descent.region.resolution < _ROUGH and not domain.step[self.free].any()
        patience = _BLOCK_PATIENCE * len(self.free)
        return descent.samples.results > patience and self._in_blocks(domain)

    def _coarse(self, domain: Domain) -> np.ndarray:
        """Tell which free coordinates have cells that the region no longer reaches out of."""
        assert self.descent is not None
        cells = domain.step[self.free]
        if not domain.has_grid or self.descent.region.resolution >= self.radius:
            return np.zeros(len(cells), dtype=bool)
        return self.descent.region.extent() < 0.5 * cells

    def _next_sweep(self, domain: Domain) -> None:
        self.sweeps += 1
        self.sweep_start = self.best
        self.waiting = np.flatnonzero(~domain.is_choice)
        self.neighbours_due = domain.has_grid
        if self.poll is not None:
            self.poll.centre = self.best
        if self.radii:
            self.radius, self.radii = float(np.median(self.radii)), []
        elif domain.has_grid:
            self.radius = min(self.radius, _LATER_CELLS * float(domain.step.max()))

    def _next_descent(self, context: Context) -> None:
        count = len(self.waiting)
        if self._in_blocks(context.domain):
            if self.descent is not None:
                self.radii.append(self.descent.region.radius)
            self.waiting = context.rng.permutation(self.waiting)
            count = _BLOCK
        free, self.waiting = np.sort(self.waiting[:count]), self.waiting[count:]
        start, discrete = self.best, context.domain.step > 0
        if self.poll is not None:
            free = free[~discrete[free]]
            if (self.poll.centre != start)[discrete].any():
                start = self.poll.centre
        if (active := context.problem.active) and (live := active(start[None])[0, free]).any():
            free = free[live]
        descent = TrustDescent(start[free], self.radius)
        descent.samples.equalities = context.problem.equalities
        if self.outputs is not None and start is self.best:
            descent.take(start[free], self.outputs, rules_for(context))
        self._begin(free, start, descent)

    def _hold_coarse_integers(self, context: Context) -> None:
        old, coarse = self.descent, self._coarse(context.domain)
        if old is None or not coarse.any():
            return
        about = old.centre
        if self._polls(context) and self._in_descent(self.best[None], context)[0]:
            about = self.best[self.free]  # the centre's integers may admit no feasible point
        self._begin(
            self.free[~coarse],
            self._whole(about[None])[0],
            old.narrowed(~coarse, about, rules_for(context)),
        )

    def _begin(self, free: np.ndarray, base: np.ndarray, descent: TrustDescent) -> None:
        self.free, self.base, self.descent = free, base, descent
        self.descents += 1

    def _whole(self, moved: np.ndarray) -> np.ndarray:
        if len(self.free) == len(self.base):
            return moved
        x = np.tile(self.base, (len(moved), 1))
        x[:, self.free] = moved
        return x

    def _part_of(self, domain: Domain) -> Domain:
        free = self.free
        if len(free) == domain.dimension and domain.start_asked == self.start_is_out:
            return domain

        def snap(moved: np.ndarray) -> np.ndarray:
            return domain.snap(self._whole(moved))[:, free] if domain.has_grid else moved

        arrays = (domain.lower, domain.upper, self.base, domain.step, domain.variable)
        lower, upper, start, step, variable = (array[free] for array in arrays)
        return Domain(lower, upper, start, step, variable, snap, self.start_is_out)
