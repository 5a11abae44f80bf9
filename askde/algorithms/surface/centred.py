"""Put forward the centre of another search's samples, which is better than any one of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results, Search
from askde.algorithms.common.messages import BELIEVED_BEST
from askde.algorithms.common.outcomes import has_value

#: The centre is averaged over about this share of the run's generations: under noise it wanders
#: about the optimum, and the average does not (Polyak and Juditsky 1992).
_AVERAGED_SHARE = 0.1


@dataclass(frozen=True)
class Centred(Algorithm):
    """Runs an algorithm that samples round one centre, such as CMA-ES."""

    algorithm: Algorithm

    def start(self, context: Context) -> Search:
        return CentredSearch(self.algorithm.start(context), context.domain.start.copy())

    def archive_size(self, domain: Domain) -> int:
        return self.algorithm.archive_size(domain)


@dataclass(eq=False)
class CentredSearch(Search):
    search: Search
    centre: np.ndarray
    generations: int = 0
    #: Whether the run is level with the incumbent. A restart that is behind must not replace it.
    leads: bool = False

    def propose(self, context: Context) -> Proposals:
        proposals = self.search.propose(context)
        weight = 1 / (1 + _AVERAGED_SHARE * self.generations)
        self.centre = self.centre + weight * (proposals.x.mean(axis=0) - self.centre)
        self.generations += 1
        if self.leads:
            centre = np.tile(context.domain.clip(self.centre), (len(proposals.x), 1))
            proposals.notes = {**proposals.notes, BELIEVED_BEST: centre}
        return proposals

    def learn(self, results: Results, context: Context) -> None:
        costs = results.outcomes.imag[has_value(results.outcomes)]
        ahead = len(costs) > 1 and complex(0.0, np.median(costs)) < context.record
        self.leads = bool(self.leads or ahead or not context.restarts)
        self.search.learn(results, context)

    def adopt(self, results: Results, context: Context) -> None:
        self.search.adopt(results, context)

    def cancel(self, proposals: Proposals, context: Context) -> None:
        self.search.cancel(proposals, context)

    def finished(self, context: Context) -> bool:
        return self.search.finished(context)

    def diagnostics(self, context: Context) -> dict[str, float]:
        return self.search.diagnostics(context)
