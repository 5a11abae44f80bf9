"""The state machine: an initial design, then points that a Gaussian process chooses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from askde._base.checks import check_count
from askde.algorithms.base import Algorithm, Context, Domain, Proposals, Results, Search
from askde.algorithms.bayes.acquisition import choose, everywhere, rival_region
from askde.algorithms.bayes.data import fingerprints, training_set
from askde.algorithms.bayes.posterior import Models, Posterior
from askde.algorithms.bayes.sampling import Sampler
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.compose.own_archive import OwnArchive

#: One proposal in so many goes to a rival of the best point.
_RIVAL_PERIOD = 3
#: After n proposals a fit serves (n / this)³ more: whoever can afford many has a cheap objective.
_COSTLY_PROPOSALS = 100
#: No more points than this are proposed at once, or kept clear of while they are pending.
_LARGEST_BATCH = 128
#: The initial design has two more points than there are variables, within these limits.
_SMALLEST_DESIGN, _LARGEST_DESIGN = 10, 20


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

    def start(self, context: Context) -> Search:
        if context.archive is None:
            return OwnArchive.start(self, context)
        domain, sampler = context.domain, Sampler(context.domain, context.rng)
        usual = min(max(_SMALLEST_DESIGN, sampler.variables + 2), _LARGEST_DESIGN, self.memory)
        design = sampler.latin(self.opening or usual)
        if not (domain.start_asked or context.restarts):
            design[0] = domain.snap(domain.start[None])[0]
        return BayesSearch(len(design), self.memory, design, Models.prior(sampler.variables))

    def archive_size(self, domain: Domain) -> int:
        return 2 * self.memory


@dataclass(eq=False)
class BayesSearch(Search):
    """One run. It has no schedule, so it goes the same way whatever the budget.

    It keeps no results of its own: every fit reads the archive.
    """

    _stored_keys: ClassVar = {"design_size": "opening"}

    design_size: int
    memory: int
    #: What is left of the initial design.
    design: np.ndarray
    models: Models
    proposed: int = 0

    def propose(self, context: Context) -> Proposals:
        seen, pending = training_set(context, self.memory), context.pending()[-_LARGEST_BATCH:]
        # One point for each idle worker: an asynchronous run then always gets a fresh choice.
        idle = context.workers - len(pending)
        thrifty = self.proposed**3 // _COSTLY_PROPOSALS**3
        count = min(max(1, idle, thrifty), _LARGEST_BATCH)
        sampler = Sampler(context.domain, context.rng)
        if self._is_informed(seen, len(pending)):
            x = self._choose(count, seen, pending, sampler, context)
        else:
            x = self._designed(count, seen, sampler)
        self.proposed += len(x)
        return Proposals(x)

    def _is_informed(self, seen: Results, pending: int) -> bool:
        """Tell whether the design is out and half of it back, with a success."""
        known = len(seen.x)
        enough = known + pending >= self.design_size and 2 * known >= self.design_size
        return enough and bool(succeeded(seen.outcomes).any())

    def _designed(self, count: int, seen: Results, sampler: Sampler) -> np.ndarray:
        # The start may have come in as an outside result.
        self.design = self.design[~np.isin(fingerprints(self.design), fingerprints(seen.x))]
        if len(self.design) < count:
            more = sampler.latin(max(count - len(self.design), self.design_size))
            self.design = np.vstack([self.design, more])
        x, self.design = self.design[:count].copy(), self.design[count:]
        return x

    def _choose(
        self, count: int, seen: Results, pending: np.ndarray, sampler: Sampler, context: Context
    ) -> np.ndarray:
        rng = context.rng
        posterior = Posterior(self.models, seen, pending, context.domain, sampler.variable)
        rivals = (self.proposed + count) // _RIVAL_PERIOD - self.proposed // _RIVAL_PERIOD
        x = pending[:0]
        posterior.expect(pending)
        if rivals:
            region = rival_region(posterior, sampler, rng)
            x = choose(rivals, region, posterior, pending, seen.x, sampler, rng)
        if len(x) < count:
            posterior.expect(x)
            pending = np.vstack([pending, x])
            rest = choose(count - len(x), everywhere, posterior, pending, seen.x, sampler, rng)
            x = np.vstack([rest, x])
        # A small discrete space may leave no new candidate.
        return x if len(x) else sampler.uniform(count)

    def learn(self, results: Results, context: Context) -> None:
        pass

    def adopt(self, results: Results, context: Context) -> None:
        pass

    def finished(self, context: Context) -> bool:
        # The rivals' share keeps it from collapsing, and a restart would only forget.
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        value, points = self.models.value, len(training_set(context, self.memory).x)
        return {"points": points, "length": value.lengths.min(), "noise": value.noise}
