"""Differential evolution whose population is the best of the archive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.base import Context, Proposals, Results, Search
from askde.algorithms.compose.own_archive import archive_of

_POPULATION, _GENERATION = 30, 10


@dataclass(eq=False)
class FrontEvolution(Search):
    """It keeps no results of its own."""

    def propose(self, context: Context) -> Proposals:
        domain, rng = context.domain, context.rng
        count = max(_GENERATION, context.workers)
        members = archive_of(context).best(_POPULATION).x
        if len(members) < _GENERATION:
            return Proposals(domain.uniform(count, rng))
        base, plus, minus = members[rng.integers(len(members), size=(3, count))]
        crossed = rng.random(base.shape) < rng.uniform(0.2, 1, (count, 1))
        return Proposals(domain.clip(np.where(crossed, base + 0.5 * (plus - minus), base)))

    def learn(self, results: Results, context: Context) -> None:
        pass

    def adopt(self, results: Results, context: Context) -> None:
        pass

    def finished(self, context: Context) -> bool:
        return False
