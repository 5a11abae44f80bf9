"""The points that differ from one point in a single discrete variable."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Domain

#: The most that are tried between two sweeps, lest a large choice take the whole budget.
_MOST_NEIGHBOURS = 64


def neighbours(
    point: np.ndarray, domain: Domain, rng: np.random.Generator, with_integers: bool
) -> np.ndarray:
    """Change a choice to another option, or an integer by a cell; failing that, draw a point."""
    options = np.flatnonzero(domain.is_choice & (point < 0))
    integers = np.flatnonzero((domain.step > 0) & ~domain.is_choice & with_integers)
    moved = np.concatenate([options, integers, integers])
    cells = domain.step[integers]
    values = np.concatenate(
        [np.full(len(options), 0.5), point[integers] + cells, point[integers] - cells]
    )
    chosen = rng.permutation(len(moved))[:_MOST_NEIGHBOURS]
    moved, values = moved[chosen], values[chosen]
    x = np.where(domain.variable == domain.variable[moved, None], -0.5, point)
    x[np.arange(len(x)), moved] = values
    x = domain.snap(domain.clip(x))
    new = (x != point).any(axis=1)
    return x[new] if new.any() else domain.uniform(1, rng)
