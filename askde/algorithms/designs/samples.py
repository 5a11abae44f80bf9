"""The designs: ways to fill the unit cube."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.designs.search import GENERATION, Design, Sample
from askde.algorithms.population.starts import SOBOL_DIMENSIONS, latin_hypercube

#: The points of a hypercube when there is no budget, and the numbers that one may hold in memory.
_UNPLANNED_SIZE, _MOST_NUMBERS = 100, 2**24
#: SciPy's sequence ends at 2**30 points; a new scrambling sooner keeps a resume's skipping quick.
_SOBOL_SIZE = 2**24


def _uniform(variables: int, seed: int, first: int) -> Sample:
    rng = np.random.Generator(np.random.PCG64(seed).advance(first * variables))
    return lambda count: rng.random((count, variables))


@dataclass(frozen=True)
class RandomDesign(Design):
    """Independent uniform points."""

    def sample_size(self, wanted: int | None, variables: int) -> int:
        return GENERATION * 2**32

    def sample(self, size: int, variables: int, seed: int, first: int) -> Sample:
        return _uniform(variables, seed, first)


@dataclass(frozen=True)
class LatinHypercubeDesign(Design):
    """Hypercubes of `size` points; by default one that takes the whole budget."""

    size: int | None = None

    def sample_size(self, wanted: int | None, variables: int) -> int:
        return min(self.size or wanted or _UNPLANNED_SIZE, max(1, _MOST_NUMBERS // variables))

    def sample(self, size: int, variables: int, seed: int, first: int) -> Sample:
        rest = latin_hypercube(size, variables, np.random.default_rng(seed))[first:]

        def take(count: int) -> np.ndarray:
            nonlocal rest
            points, rest = rest[:count], rest[count:]
            return points

        return take


@dataclass(frozen=True)
class SobolDesign(Design):
    """A scrambled Sobol' sequence; variables past the 21,201st are uniform."""

    def sample_size(self, wanted: int | None, variables: int) -> int:
        return _SOBOL_SIZE

    def sample(self, size: int, variables: int, seed: int, first: int) -> Sample:
        from scipy.stats import qmc

        covered = min(variables, SOBOL_DIMENSIONS)
        sequence, others = qmc.Sobol(covered, seed=seed), _uniform(variables - covered, seed, first)
        if first:
            sequence.fast_forward(first)
        return lambda count: np.hstack([sequence.random(count), others(count)])
