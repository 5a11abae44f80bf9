"""The default's first stages in a continuous space: a design, and a descent from the best point."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from askde.algorithms.auto.evidence import PROBED, line_shape
from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.bayes.sampling import Sampler
from askde.algorithms.bundle.search import BundleSearch
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.compose.own_archive import archive_of
from askde.algorithms.trust_region.search import TrustRegion

#: The tags of a descent's proposals.
_SMOOTH, _PROBE, _KINKED = range(3)
#: The places of `PROBED` that are evaluated first, and those that follow if need be.
_NEAR, _FAR = np.array([1, 2]), np.array([3, 4])


@dataclass(frozen=True)
class FirstPoints(Algorithm):
    """A Latin hypercube of `count` points; with a count of 0, the start."""

    count: int

    def start(self, context: Context) -> FirstPointsSearch:
        if not self.count:
            return FirstPointsSearch(context.domain.start[None].copy())
        return FirstPointsSearch(Sampler(context.domain, context.rng).latin(self.count))


@dataclass(eq=False)
class FirstPointsSearch(Search):
    """Hands out its points at once, and leaves their results to the archive."""

    x: np.ndarray
    asked: bool = False

    def propose(self, context: Context) -> Proposals:
        self.asked = True
        return Proposals(self.x.copy())

    def learn(self, results: Results, context: Context) -> None:
        pass

    def adopt(self, results: Results, context: Context) -> None:
        pass

    def finished(self, context: Context) -> bool:
        return self.asked


@dataclass(frozen=True)
class FirstDescent(Algorithm):
    """The trust region, past `smooth_limit` only while it gains; at a kink, a bundle method."""

    smooth_limit: int
    misses_before_probe: int = 1
    follows_kinks: bool = True

    def start(self, context: Context) -> FirstDescentSearch:
        return FirstDescentSearch(self, TrustRegion().start(context))


@dataclass(eq=False)
class FirstDescentSearch(Search):
    """When the trust region's steps keep failing, a few points on the last one's line show why.

    With constraints it is the trust region and nothing else.
    """

    options: FirstDescent
    search: Search
    tag: int = _SMOOTH
    #: The trust region's results since it last gained, and the probes so far.
    misses: int = 0
    probes: int = 0
    missed: Results | None = None
    #: The probe's points, from the best point to that of the failed step, and their values or NaN.
    line: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: The probes that may still overturn the finding of a kink, and those that spoke against it.
    checks_left: int = 0
    objections: int = 0
    #: The places on it that are still to be proposed.
    wanted: np.ndarray | None = None

    def propose(self, context: Context) -> Proposals:
        if self.missed is not None and self._should_probe(context):
            self._lay_line(self.missed, context)
        if self.wanted is not None:
            places, self.wanted = self.wanted, None
            return Proposals(self.line[places], {"place": places}, (_PROBE,))
        proposals = self.search.propose(self._inner(context))
        proposals.route = (self.tag, *proposals.route)
        return proposals

    def _inner(self, context: Context) -> Context:
        # One step follows from the last, so spare workers are better used by another stage.
        return context if context.problem.constrained else replace(context, workers=1)

    def _should_probe(self, context: Context) -> bool:
        if context.problem.constrained or context.domain.has_grid or not self.options.follows_kinks:
            return False
        if self.tag == _KINKED:
            return self.checks_left > 0
        return self.misses >= self.options.misses_before_probe + self.probes

    def _lay_line(self, missed: Results, context: Context) -> None:
        best = archive_of(context).best(1)
        self.line = context.domain.clip(best.x + PROBED[:, None] * (missed.x - best.x))
        self.values = np.full(len(PROBED), np.nan)
        self.values[[0, -1]] = best.outcomes[0].imag, missed.outcomes[0].imag
        self.probes, self.missed, self.wanted = self.probes + 1, None, _NEAR.copy()

    def learn(self, results: Results, context: Context) -> None:
        tag, results.route = results.route[0], results.route[1:]
        if tag == _PROBE:
            self._read_probe(results, context)
        if tag != self.tag:
            self.search.adopt(results.take(slice(None)), self._inner(context))
            return
        self.search.learn(results, self._inner(context))
        if len(results.x) == 1:
            outcome = results.outcomes[0]
            self.misses = 0 if outcome <= context.record < FAILED else self.misses + 1
            self.missed = results.take(slice(None)) if context.record < outcome < FAILED else None

    def _read_probe(self, results: Results, context: Context) -> None:
        outcomes, places = results.outcomes, results.notes["place"]
        self.values[places] = np.where(outcomes.real == 0, outcomes.imag, np.nan)
        shape = line_shape(self.values)
        if np.isnan(self.values[_NEAR]).any():
            return
        if self.tag == _KINKED:
            self.checks_left -= 1
            self.objections += shape == "parabola"
            if shape in ("open", "kink"):
                self.checks_left = 0
        elif shape == "open" and places[0] in _NEAR:
            self.wanted = _FAR.copy()
        elif shape == "kink":
            best = archive_of(context).best(1)
            self.search = BundleSearch.at(best.x[0], float(best.outcomes[0].imag), S.bundle_radius)
            self.tag, self.missed, self.checks_left = _KINKED, None, S.kink_checks

    def adopt(self, results: Results, context: Context) -> None:
        self.search.adopt(results, self._inner(context))

    def cancel(self, proposals: Proposals, context: Context) -> None:
        if proposals.route[0] == self.tag:
            proposals.route = proposals.route[1:]
            self.search.cancel(proposals, self._inner(context))

    def finished(self, context: Context) -> bool:
        limited = self.tag == _SMOOTH and not context.problem.constrained
        stalled = self.misses >= S.last_misses
        if limited and stalled and context.evaluations >= self.options.smooth_limit:
            return True
        return self.objections >= S.kink_objections or self.search.finished(self._inner(context))

    def diagnostics(self, context: Context) -> dict[str, float]:
        return self.search.diagnostics(self._inner(context))
