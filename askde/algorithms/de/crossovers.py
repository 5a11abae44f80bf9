"""Crossovers. CR is always the share that comes from the mutant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.de.part import Crossover, Generation
from askde.algorithms.options import as_part


def _blend(mutants: np.ndarray, parents: np.ndarray, from_mutant: np.ndarray) -> np.ndarray:
    # Arithmetic, because a random mask defeats branch prediction in `where`.
    mutants -= parents
    mutants *= from_mutant
    mutants += parents
    return mutants


@dataclass
class Binomial(Crossover):
    """Each coordinate comes from the mutant with chance CR, and one at random always does."""

    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        count, dimension = mutants.shape
        rng = generation.rng
        # Fifteen bits a coordinate resolve CR to 3e-5, for a quarter of the random numbers.
        bits = rng.bit_generator.random_raw((mutants.size + 3) // 4).view(np.uint16)
        bits >>= 1
        limits = (generation.notes["cr"] * 32768.0).astype(np.uint16)
        from_mutant = bits[: mutants.size].reshape(count, dimension) < limits[:, None]
        forced = (rng.random(count) * dimension).astype(np.intp)
        forced += np.arange(0, mutants.size, dimension)
        from_mutant.ravel()[forced] = True
        return _blend(mutants, generation.parents, from_mutant)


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


CROSSOVERS: dict[str, type[Crossover]] = {
    "binomial": Binomial,
    "exponential": Exponential,
    "none": NoCrossover,
}


def as_crossover(crossover: str | Crossover) -> Crossover:
    """Read the option ``crossover``."""
    return as_part("crossover", crossover, Crossover, CROSSOVERS)
