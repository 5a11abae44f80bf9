"""Donor selection: uniform, or with selective pressure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.de.part import Donors, Generation


def distinct(
    rng: np.random.Generator, size: int, excluded: np.ndarray, count: int, extra: int = 0
) -> np.ndarray:
    """Draw `count` different numbers below `size` for each of `excluded`, and other than it.

    The last may also be one of the `extra` numbers from `size` on.
    """
    spans = [[size - 1.0 - taken] for taken in range(count)]
    spans[-1][0] += extra
    chosen = (rng.random((count, len(excluded))) * spans).astype(np.intp)
    # Each draw is a position among the numbers still free; stepping over the earlier draws, the
    # latest first, turns it into a number, with no rejection.
    for row in range(count - 1, 0, -1):
        later = chosen[row:]
        later += later >= chosen[row - 1]
    chosen += chosen >= excluded
    return chosen


@dataclass
class UniformDonors(Donors):
    """Every member is as likely as any other."""

    def draw(self, generation: Generation, count: int, archived: int = 0) -> np.ndarray:
        size = generation.population.size
        return distinct(generation.rng, size, generation.slots, count, archived)
