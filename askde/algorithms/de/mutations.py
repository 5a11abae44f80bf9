"""The classic mutations, in the notation base/differences of Storn and Price (1997)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from askde._checks import check_count, check_number
from askde.algorithms.de.part import Generation, Mutation
from askde.algorithms.options import as_part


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


@dataclass
class CurrentToPBest(Mutation):
    """current-to-pbest/1: v = x + F (x_pbest - x) + F (x_a - x_b) (Zhang and Sanderson 2009).

    x_pbest is drawn from the best share `p` of the members, and x_b may come from the archive.
    """

    p: float = 0.1

    def __post_init__(self) -> None:
        self.p = check_number("p", self.p, high=1.0, above=0.0)

    def leaders(self, generation: Generation) -> np.ndarray:
        """Draw the slot of x_pbest for each trial."""
        population = generation.population
        top = max(1, round(self.p * population.size))
        return population.ranking()[(generation.rng.random(generation.size) * top).astype(np.intp)]

    def mutate(self, generation: Generation) -> np.ndarray:
        step = generation.population.pool.take(self.leaders(generation), axis=0)
        donors = generation.donors(2)
        step -= generation.parents
        step += donors[0]
        step -= donors[1]
        return _moved(generation.parents, generation.f, step)


MUTATIONS: dict[str, Callable[[], Mutation]] = {
    "rand/1": Rand,
    "rand/2": partial(Rand, 2),
    "best/1": BestBase,
    "best/2": partial(BestBase, 2),
    "current-to-pbest/1": CurrentToPBest,
}


def as_mutation(mutation: str | Mutation) -> Mutation:
    """Read the option ``mutation``."""
    return as_part("mutation", mutation, Mutation, MUTATIONS)
