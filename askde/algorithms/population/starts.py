"""Ways to draw a first population from the start range."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context
from askde.algorithms.common.options import as_part

#: The coordinates that SciPy has Sobol direction numbers for.
SOBOL_DIMENSIONS = 21201


class Start(Saved, ABC):
    """Draws the first points of a run."""

    @abstractmethod
    def draw(self, count: int, context: Context) -> np.ndarray:
        """Return `count` points within [-0.5, 0.5], or more, of which the best are kept."""


@dataclass(frozen=True)
class UniformStart(Start):
    """Independent uniform points."""

    def draw(self, count: int, context: Context) -> np.ndarray:
        return context.domain.uniform(count, context.rng)


@dataclass(frozen=True)
class OppositionStart(Start):
    """Uniform points and their mirror images through the centre (Rahnamayan et al. 2008)."""

    def draw(self, count: int, context: Context) -> np.ndarray:
        points = context.domain.uniform(count, context.rng)
        return context.domain.clip(np.concatenate([points, -points]))


@dataclass(frozen=True)
class LatinHypercubeStart(Start):
    """One point in each of `count` equal slices of every coordinate."""

    def draw(self, count: int, context: Context) -> np.ndarray:
        return latin_hypercube(count, context.domain.dimension, context.rng) - 0.5


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a Latin hypercube in the unit cube."""
    points = rng.random((count, dimension))
    points += rng.permuted(np.broadcast_to(np.arange(count)[:, None], points.shape), axis=0)
    return points / count


@dataclass(frozen=True)
class SobolStart(Start):
    """A scrambled Sobol sequence; coordinates past the 21,201st are uniform."""

    def draw(self, count: int, context: Context) -> np.ndarray:
        from scipy.stats import qmc

        points = context.domain.uniform(count, context.rng)
        covered = min(context.domain.dimension, SOBOL_DIMENSIONS)
        # A seed, because SciPy would spawn from a generator, and spawning is not in its state.
        sequence = qmc.Sobol(covered, seed=int(context.rng.integers(2**63)))
        points[:, :covered] = sequence.random_base2((count - 1).bit_length())[:count] - 0.5
        return points


STARTS: dict[str, type[Start]] = {
    "uniform": UniformStart,
    "opposition": OppositionStart,
    "latin-hypercube": LatinHypercubeStart,
    "sobol": SobolStart,
}


def as_start(init: str | Start) -> Start:
    """Read the option ``init``."""
    return as_part("init", init, Start, STARTS)
