"""The classic mutations, in the notation base/differences of Storn and Price (1997)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count
from askde.algorithms.de.mutation.steps import moved
from askde.algorithms.de.part import Generation, Mutation, donor_rows


@dataclass
class _Differences(Mutation):
    """A mutation that adds F times the sum of so many `differences` between donors."""

    differences: int = 1

    def __post_init__(self) -> None:
        self.differences = check_count("differences", self.differences)

    @property
    def members_needed(self) -> int:
        return 2 * self.differences + 2


class Rand(_Differences):
    """rand/k: v = x_r0 + F Σ (x_a - x_b)."""

    def mutate(self, generation: Generation) -> np.ndarray:
        base, *pairs = donor_rows(generation, 2 * self.differences + 1)
        return moved(generation.population.pool, base, generation.f, *pairs)


class BestBase(_Differences):
    """best/k: v = x_best + F Σ (x_a - x_b)."""

    def mutate(self, generation: Generation) -> np.ndarray:
        pairs = donor_rows(generation, 2 * self.differences)
        return moved(generation.population.pool, generation.best, generation.f, *pairs)


class Current(_Differences):
    """current/k: v = x + F Σ (x_a - x_b)."""

    def mutate(self, generation: Generation) -> np.ndarray:
        pairs = donor_rows(generation, 2 * self.differences)
        return moved(generation.population.pool, generation.parents, generation.f, *pairs)


class TargetToBest(_Differences):
    """target-to-best/k: v = x + F (x_best - x) + F Σ (x_a - x_b).

    With no differences it is the DE/target-to-best of Vodopija, Tušar and Filipič (2018).
    """

    def __post_init__(self) -> None:
        self.differences = check_count("differences", self.differences, 0)

    def mutate(self, generation: Generation) -> np.ndarray:
        parents, f = generation.parents, generation.f
        to_best = generation.best - parents
        if not self.differences:
            return parents + f * to_best
        pairs = donor_rows(generation, 2 * self.differences)
        return moved(generation.population.pool, parents, f, *pairs, to_best)


@dataclass
class RandToBest(_Differences):
    """rand-to-best/k: v = x_r0 + F (x_best - x_r0) + F Σ (x_a - x_b)."""

    differences: int = 2

    def mutate(self, generation: Generation) -> np.ndarray:
        base, *pairs = donor_rows(generation, 2 * self.differences + 1)
        return moved(generation.population.pool, base, generation.f, *pairs, generation.best, base)


@dataclass
class CurrentToRand(Mutation):
    """current-to-rand/1: v = x + F (x_r0 - x) + F (x_a - x_b)."""

    def pull(self, generation: Generation) -> np.ndarray:
        """Return the factor of (x_r0 - x), as a column."""
        return generation.f

    def mutate(self, generation: Generation) -> np.ndarray:
        pool, parents = generation.population.pool, generation.parents
        guide, a, b = donor_rows(generation, 3)
        base = moved(pool, parents, self.pull(generation), guide, parents)
        return moved(pool, base, generation.f, a, b)


class SadeCurrentToRand(CurrentToRand):
    """v = x + K (x_r0 - x) + F (x_a - x_b) with K uniform in [0, 1] (Qin et al. 2009)."""

    def pull(self, generation: Generation) -> np.ndarray:
        return generation.rng.random((generation.size, 1))


@dataclass
class Directed(Mutation):
    """rand/2/dir: v = a + F/2 (a - b + c - d), a and c being the better of their pairs.

    From Feoktistov and Janaqi (2004), as Boks (2019) gives it.
    """

    @property
    def members_needed(self) -> int:
        return 5

    def mutate(self, generation: Generation) -> np.ndarray:
        population = generation.population
        pairs = generation.donor_selection.draw(generation, 4).reshape(2, 2, -1)
        outcomes = population.outcomes[pairs]
        pairs = np.where(outcomes[:, :1] <= outcomes[:, 1:], pairs, pairs[:, ::-1])
        a, b, c, d = pairs.reshape(4, -1)
        return moved(population.pool, a, 0.5 * generation.f, a, b, c, d)


@dataclass
class Nsde(Mutation):
    """v = x_r0 + s (x_a - x_b), s being Normal(0.5, 0.5) or standard Cauchy with equal chance.

    From Yang, Yao and He (2007). The factor s takes the place of F.
    """

    def mutate(self, generation: Generation) -> np.ndarray:
        rng, shape = generation.rng, (generation.size, 1)
        base, a, b = donor_rows(generation, 3)
        s = np.where(
            rng.random(shape) < 0.5, rng.normal(0.5, 0.5, shape), rng.standard_cauchy(shape)
        )
        return moved(generation.population.pool, base, s, a, b)


@dataclass
class BestDirection(Mutation):
    """v = x + F (x_best - x_a), x_a being any other than the best member.

    This is the mutation of BBDE/target-to-best (Vodopija, Tušar and Filipič 2018).
    """

    @property
    def members_needed(self) -> int:
        return 2

    def mutate(self, generation: Generation) -> np.ndarray:
        population = generation.population
        others = generation.rng.integers(population.size - 1, size=generation.size)
        best = np.full(generation.size, population.outcomes.argmin())
        others += others >= best
        return moved(population.pool, generation.parents, generation.f, best, others)
