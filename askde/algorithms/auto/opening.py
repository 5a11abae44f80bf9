"""The default's first stages in a continuous space: a design, and a descent from the best point."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.bayes.sampling import Sampler
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.compose.own_archive import archive_of
from askde.algorithms.trust_region.search import TrustRegion, is_exploring

#: The tags of a descent's proposals.
_STEP, _TWIN = range(2)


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
    """The trust region, for as long as it gains."""

    def start(self, context: Context) -> FirstDescentSearch:
        return FirstDescentSearch(TrustRegion().start(context))


@dataclass(eq=False)
class FirstDescentSearch(Search):
    """Its first failed step is followed by a twin of the best point, which shows any noise.

    With constraints it is the trust region and nothing else.
    """

    search: Search
    #: By how many the trust region's latest steps without a gain outnumber those with one.
    misses: int = 0
    twinned: bool = False

    def propose(self, context: Context) -> Proposals:
        if self.misses and not (self.twinned or context.problem.constrained):
            self.twinned, best = True, archive_of(context).best(1).x
            if len(best) and not context.domain.has_grid:
                return Proposals(best - np.copysign(S.twin_distance, best), route=(_TWIN,))
        proposals = self.search.propose(self._inner(context))
        proposals.route = (_STEP, *proposals.route)
        return proposals

    def _inner(self, context: Context) -> Context:
        # One step follows from the last, so spare workers are better used by another stage.
        return context if context.problem.constrained else replace(context, workers=1)

    def learn(self, results: Results, context: Context) -> None:
        tag, results.route = results.route[0], results.route[1:]
        if tag == _STEP:
            self.search.learn(results, self._inner(context))
            if len(results.x) == 1 and not is_exploring(results):
                gained = results.outcomes[0] <= context.record < FAILED
                self.misses = max(0, self.misses + (-1 if gained else 1))

    def adopt(self, results: Results, context: Context) -> None:
        self.search.adopt(results, self._inner(context))

    def cancel(self, proposals: Proposals, context: Context) -> None:
        tag, proposals.route = proposals.route[0], proposals.route[1:]
        if tag == _STEP:
            self.search.cancel(proposals, self._inner(context))

    def finished(self, context: Context) -> bool:
        left = (context.budget or 0) - context.evaluations
        stalled = self.misses >= S.most_misses and not 0 < left < S.least_to_hand_over
        if stalled and not context.problem.constrained:
            return True
        return self.search.finished(self._inner(context))

    def diagnostics(self, context: Context) -> dict[str, float]:
        return self.search.diagnostics(self._inner(context))
