"""The state machine: an initial design, then points that a Gaussian process chooses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.bayes.acquisition import choose, everywhere, rival_region
from askde.algorithms.bayes.memory import MOST_PENDING, Observations, Pending, fingerprints
from askde.algorithms.bayes.posterior import Models, Posterior
from askde.algorithms.bayes.sampling import Sampler
from askde.algorithms.common.outcomes import succeeded

#: One proposal in so many goes to a rival of the best point.
_RIVAL_PERIOD = 3
#: After n proposals a fit serves (n / this)³ more: whoever can afford many has a cheap objective.
_COSTLY_PROPOSALS = 100


@dataclass(frozen=True)
class Bayes(Algorithm):
    """Bayesian optimization; `askde.algorithms.bayes.names.bayes` describes the options."""

    opening: int | None = None
    memory: int = 150

    def __post_init__(self) -> None:
        object.__setattr__(self, "memory", check_count("memory", self.memory, 10))
        if self.opening is not None:
            object.__setattr__(self, "opening", check_count("opening", self.opening, 1))
            if self.opening > self.memory:
                raise ValueError(
                    f"opening must be at most memory ({self.memory}), not {self.opening}"
                )

    def start(self, context: Context) -> BayesSearch:
        domain, sampler = context.domain, Sampler(context.domain, context.rng)
        opening = self.opening or min(max(10, sampler.variables + 2), 20, self.memory)
        design = sampler.latin(opening)
        if not (domain.start_asked or context.restarts):
            design[0] = domain.snap(domain.start[None])[0]
        return BayesSearch(
            opening,
            self.memory,
            design,
            Observations.none(domain.dimension),
            Pending.none(domain.dimension),
            Models.prior(sampler.variables),
        )


@dataclass(eq=False)
class BayesSearch(Search):
    """One run. It has no schedule, so it goes the same way whatever the budget."""

    opening: int
    memory: int
    #: What is left of the initial design.
    design: np.ndarray
    seen: Observations
    pending: Pending
    models: Models

    def propose(self, context: Context) -> Proposals:
        # One point for each idle worker: an asynchronous run then always gets a fresh choice.
        idle = context.workers - len(self.pending.x)
        thrifty = self.pending.issued**3 // _COSTLY_PROPOSALS**3
        count = min(max(1, idle, thrifty), MOST_PENDING)
        sampler = Sampler(context.domain, context.rng)
        x = (
            self._choose(count, sampler, context)
            if self._informed
            else self._designed(count, sampler)
        )
        return Proposals(x, {"ticket": self.pending.add(x)})

    @property
    def _informed(self) -> bool:
        """Whether the design is out and half of it back, with a success. Outside results count."""
        known = len(self.seen.x)
        enough = known + len(self.pending.x) >= self.opening and 2 * known >= self.opening
        return enough and bool(succeeded(self.seen.outcomes).any())

    def _designed(self, count: int, sampler: Sampler) -> np.ndarray:
        # The start may have come in as an outside result.
        self.design = self.design[~np.isin(fingerprints(self.design), fingerprints(self.seen.x))]
        if len(self.design) < count:
            more = sampler.latin(max(count - len(self.design), self.opening))
            self.design = np.vstack([self.design, more])
        x, self.design = self.design[:count].copy(), self.design[count:]
        return x

    def _choose(self, count: int, sampler: Sampler, context: Context) -> np.ndarray:
        rng, issued, pending = context.rng, self.pending.issued, self.pending.x
        posterior = Posterior(self.models, self.seen, pending, context.domain, sampler.variable)
        rivals = (issued + count) // _RIVAL_PERIOD - issued // _RIVAL_PERIOD
        x = pending[:0]
        posterior.expect(pending)
        if rivals:
            region = rival_region(posterior, sampler, rng)
            x = choose(rivals, region, posterior, pending, self.seen.x, sampler, rng)
        if len(x) < count:
            posterior.expect(x)
            pending = np.vstack([pending, x])
            rest = choose(count - len(x), everywhere, posterior, pending, self.seen.x, sampler, rng)
            x = np.vstack([rest, x])
        # A small discrete space may leave no new candidate.
        return x if len(x) else sampler.uniform(count)

    def learn(self, results: Results, context: Context) -> None:
        self.pending.settle(results.notes["ticket"])
        self.adopt(results, context)

    def adopt(self, results: Results, context: Context) -> None:
        self.seen.add(results, self.memory)

    def finished(self, context: Context) -> bool:
        # The rivals' share keeps it from collapsing, and a restart would only forget.
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        value = self.models.value
        return {"points": len(self.seen.x), "length": value.lengths.min(), "noise": value.noise}
