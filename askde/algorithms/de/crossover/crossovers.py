"""Crossovers. CR is always the share that comes from the mutant."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.checks import check_flag
from askde._base.kernels import kernel
from askde.algorithms.base import Context
from askde.algorithms.common.options import check_part
from askde.algorithms.de.part import Crossover, Feedback, Generation
from askde.algorithms.population.draws import below
from askde.algorithms.population.population import Population


def _blend(mutants: np.ndarray, parents: np.ndarray, from_mutant: np.ndarray) -> np.ndarray:
    # Arithmetic, because a random mask defeats branch prediction in `where`.
    mutants -= parents
    mutants *= from_mutant
    mutants += parents
    return mutants


@kernel
def _binomial(
    rng: np.random.Generator,
    mutants: np.ndarray,
    parents: np.ndarray,
    cr: np.ndarray,
    forces: bool,
    /,
) -> np.ndarray:
    count, dimension = mutants.shape
    # Fifteen bits a coordinate resolve CR to 3e-5, for a quarter of the random numbers.
    bits = rng.bit_generator.random_raw((mutants.size + 3) // 4).view(np.uint16)
    bits >>= 1
    limits = (cr * 32768.0).astype(np.uint16)
    from_mutant = bits[: mutants.size].reshape(count, dimension) < limits[:, None]
    if forces:
        forced = below(rng, dimension, count)
        forced += np.arange(0, mutants.size, dimension)
        from_mutant.ravel()[forced] = True
    return _blend(mutants, parents, from_mutant)


@dataclass
class Binomial(Crossover):
    """Each coordinate comes from the mutant with chance CR, and if `forced`, one always does."""

    forced: bool = True

    def __post_init__(self) -> None:
        self.forced = check_flag("forced", self.forced)

    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        cr = generation.notes["cr"]
        return _binomial(generation.rng, mutants, generation.parents, cr, self.forced)


@dataclass
class Exponential(Crossover):
    """A cyclic run of coordinates from a random start, each further one with chance CR."""

    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        count, dimension = mutants.shape
        stop_chance = np.maximum(1.0 - generation.notes["cr"], 1e-15)
        length = generation.rng.geometric(stop_chance)[:, None]
        first = generation.rng.integers(dimension, size=(count, 1))
        columns, end = np.arange(dimension), first + length
        from_mutant = ((columns >= first) & (columns < end)) | (columns < end - dimension)
        return _blend(mutants, generation.parents, from_mutant)


@dataclass
class NoCrossover(Crossover):
    """The trial is the mutant, which keeps the search invariant under rotation."""

    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        return mutants


@dataclass
class CrossoverWrapper(Crossover):
    """A crossover that changes what goes into another `crossover`, or what comes out of it."""

    crossover: Crossover = field(default_factory=Binomial)

    def __post_init__(self) -> None:
        check_part("crossover", self.crossover, Crossover)

    def begin(self, population: Population, context: Context) -> None:
        self.crossover.begin(population, context)

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        self.crossover.learn(feedback, population, context)

    def diagnostics(self, population: Population) -> dict[str, float]:
        return self.crossover.diagnostics(population)
