"""The classic mutations, in the notation base/differences of Storn and Price (1997)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._checks import check_count
from askde.algorithms.de.part import Generation, Mutation


def _summed_differences(donors: np.ndarray) -> np.ndarray:
    """Return a - b + c - d + ..., as a new array."""
    total = donors[0] - donors[1]
    for pair in range(2, len(donors), 2):
        total += donors[pair]
        total -= donors[pair + 1]
    return total


def _moved(base: np.ndarray, f: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Return base + F step, overwriting `step`."""
    step *= f
    step += base
    return step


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
        donors = generation.donors(2 * self.differences + 1)
        return _moved(donors[0], generation.f, _summed_differences(donors[1:]))


class BestBase(_Differences):
    """best/k: v = x_best + F Σ (x_a - x_b)."""

    def mutate(self, generation: Generation) -> np.ndarray:
        step = _summed_differences(generation.donors(2 * self.differences))
        return _moved(generation.best, generation.f, step)


class Current(_Differences):
    """current/k: v = x + F Σ (x_a - x_b)."""

    def mutate(self, generation: Generation) -> np.ndarray:
        step = _summed_differences(generation.donors(2 * self.differences))
        return _moved(generation.parents, generation.f, step)


class TargetToBest(_Differences):
    """target-to-best/k: v = x + F (x_best - x) + F Σ (x_a - x_b).

    With no differences it is the DE/target-to-best of Vodopija, Tušar and Filipič (2018).
    """

    def __post_init__(self) -> None:
        self.differences = check_count("differences", self.differences, 0)

    def mutate(self, generation: Generation) -> np.ndarray:
        step = generation.best - generation.parents
        if self.differences:
            step += _summed_differences(generation.donors(2 * self.differences))
        return _moved(generation.parents, generation.f, step)


@dataclass
class RandToBest(_Differences):
    """rand-to-best/k: v = x_r0 + F (x_best - x_r0) + F Σ (x_a - x_b)."""

    differences: int = 2

    def mutate(self, generation: Generation) -> np.ndarray:
        donors = generation.donors(2 * self.differences + 1)
        step = _summed_differences(donors[1:])
        step += generation.best
        step -= donors[0]
        return _moved(donors[0], generation.f, step)


@dataclass
class CurrentToRand(Mutation):
    """current-to-rand/1: v = x + F (x_r0 - x) + F (x_a - x_b)."""

    def pull(self, generation: Generation) -> np.ndarray:
        """Return the factor of (x_r0 - x), as a column."""
        return generation.f

    def mutate(self, generation: Generation) -> np.ndarray:
        donors = generation.donors(3)
        base = _moved(generation.parents, self.pull(generation), donors[0] - generation.parents)
        return _moved(base, generation.f, _summed_differences(donors[1:]))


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
        donors = population.pool.take(pairs.reshape(4, -1), axis=0)
        return _moved(donors[0], 0.5 * generation.f, _summed_differences(donors))


@dataclass
class Nsde(Mutation):
    """v = x_r0 + s (x_a - x_b), s being Normal(0.5, 0.5) or standard Cauchy with equal chance.

    From Yang, Yao and He (2007). The factor s takes the place of F.
    """

    def mutate(self, generation: Generation) -> np.ndarray:
        rng, shape = generation.rng, (generation.size, 1)
        donors = generation.donors(3)
        s = np.where(
            rng.random(shape) < 0.5, rng.normal(0.5, 0.5, shape), rng.standard_cauchy(shape)
        )
        return _moved(donors[0], s, _summed_differences(donors[1:]))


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
        others += others >= population.outcomes.argmin()
        step = generation.best - population.pool.take(others, axis=0)
        return _moved(generation.parents, generation.f, step)
