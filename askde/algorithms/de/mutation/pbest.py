"""The mutations of the JADE family, which move towards one of the best members."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_number
from askde.algorithms.de.mutation.steps import moved
from askde.algorithms.de.part import Generation, Mutation, donor_rows
from askde.algorithms.population.draws import below


@dataclass
class CurrentToPBest(Mutation):
    """current-to-pbest/1: v = x + F (x_pbest - x) + F (x_a - x_b) (Zhang and Sanderson 2009).

    x_pbest is drawn from the best share `p` of the members, or from the best `least` if those are
    more. x_b may come from the archive.
    """

    p: float = 0.1
    least: int = 1

    def __post_init__(self) -> None:
        self.p = check_number("p", self.p, high=1.0, above=0.0)
        self.least = check_count("least", self.least)

    @property
    def members_needed(self) -> int:
        return max(4, self.least)

    def leaders(self, generation: Generation) -> np.ndarray:
        """Draw the slot of x_pbest for each trial."""
        top = max(self.least, round(self.p * generation.population.size))
        return _among_best(top, generation)

    def pull(self, step: np.ndarray, generation: Generation) -> None:
        """Weight x_pbest - x in place, before F scales it."""

    def mutate(self, generation: Generation) -> np.ndarray:
        pool, parents, f = generation.population.pool, generation.parents, generation.f
        leaders = self.leaders(generation)
        if type(self).pull is CurrentToPBest.pull:
            return moved(pool, parents, f, leaders, parents, *donor_rows(generation, 2))
        step = pool.take(leaders, axis=0)
        step -= parents
        self.pull(step, generation)
        a, b = donor_rows(generation, 2)
        return moved(pool, parents, f, a, None, step, b)


@dataclass
class ShadePBest(CurrentToPBest):
    """Each trial draws its share uniformly from `least` / N to `p` (Tanabe and Fukunaga 2013)."""

    p: float = 0.2
    least: int = 2

    def leaders(self, generation: Generation) -> np.ndarray:
        most = max(self.least, self.p * generation.population.size)
        top = np.rint(generation.rng.uniform(self.least, most, generation.size))
        return _among_best(top, generation)


@dataclass
class JsoPBest(CurrentToPBest):
    """current-to-pbest-w/1 of jSO (Brest et al. 2017), with t the share of the budget spent.

    The share is p (1 - t/2), and x_pbest is not the parent while t < 0.5. The pull towards it is
    0.7 F while t < 0.2, 0.8 F while t < 0.4, and then 1.2 F.
    """

    p: float = 0.25
    least: int = 2

    def leaders(self, generation: Generation) -> np.ndarray:
        population, t = generation.population, generation.context.progress
        top = max(self.least, round(self.p * (1.0 - t / 2) * population.size))
        if t >= 0.5 or top == 1:
            return _among_best(top, generation)
        ranking = population.ranking()
        own = ranking.argsort()[generation.slots]
        ranks = below(generation.rng, top - (own < top), generation.size)
        return ranking[ranks + (ranks >= own)]

    def pull(self, step: np.ndarray, generation: Generation) -> None:
        t = generation.context.progress
        step *= 0.7 if t < 0.2 else 0.8 if t < 0.4 else 1.2


def _among_best(top: int | np.ndarray, generation: Generation) -> np.ndarray:
    return generation.population.ranking()[below(generation.rng, top, generation.size)]
