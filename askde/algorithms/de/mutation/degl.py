"""DE with global and local neighbourhoods (Das, Abraham, Chakraborty and Konar 2009)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count
from askde.algorithms.base import Context
from askde.algorithms.de.part import Generation, Mutation
from askde.algorithms.population.draws import distinct
from askde.algorithms.population.population import Population


@dataclass
class Degl(Mutation):
    """v = w G + (1 - w) L: target-to-best/1 in the whole population, and among neighbours.

    The members sit on a ring by slot. Each carries its weight w, which is mutated as G is, kept
    within [0.05, 0.95], and inherited if the trial wins.

    Parameters
    ----------
    radius : int, optional
        The neighbours on each side; by default a neighbourhood is a tenth of the population.
    """

    radius: int | None = None

    def __post_init__(self) -> None:
        if self.radius is not None:
            self.radius = check_count("radius", self.radius)

    def begin(self, population: Population, context: Context) -> None:
        population.traits["weight"] = context.rng.random(population.size)

    def mutate(self, generation: Generation) -> np.ndarray:
        population, slots, f = generation.population, generation.slots, generation.f
        pool, size = population.pool, population.size
        radius = min(self.radius or max(1, round((size / 10 - 1) / 2)), (size - 1) // 2)
        ranking = population.ranking()

        ring = (slots[:, None] + np.arange(-radius, radius + 1)) % size
        leaders = ranking[ranking.argsort()[ring].min(axis=1)]
        places = distinct(generation.rng, 2 * radius + 1, np.full(len(slots), radius), 2, 0)
        p, q = (slots + places - radius) % size
        near = pool.take(leaders, axis=0) + pool.take(p, axis=0) - pool.take(q, axis=0)

        a, b = generation.donor_selection.draw(generation, 2)
        far = pool[ranking[0]] + pool.take(a, axis=0) - pool.take(b, axis=0)

        weights = self.weights(generation, a, b)[:, None]
        return generation.parents + f * (near + weights * (far - near) - generation.parents)

    def weights(self, generation: Generation, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return each trial's w; `a` and `b` are the slots of the donors of G."""
        w = generation.population.traits["weight"]
        own, best = w[generation.slots], w[generation.population.outcomes.argmin()]
        mutated = own + generation.notes["f"] * (best - own + w[a] - w[b])
        generation.notes["weight"] = np.minimum(np.maximum(mutated, 0.05), 0.95)
        return generation.notes["weight"]

    def diagnostics(self, population: Population) -> dict[str, float]:
        return {"weight": float(population.traits["weight"].mean())}
