"""What a velocity rule sees of the swarm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.base import Context


@dataclass(eq=False)
class Flight:
    """A swarm of n particles about to move. A rule must neither keep nor change it.

    Attributes
    ----------
    x, velocity : ndarray of shape (n, d)
        Where the particles are, and their last moves.
    memories : ndarray of shape (rows, d)
        Row i is the best point of particle i. An asynchronous swarm has n more rows, the same
        as they stood a generation ago.
    outcomes : ndarray of complex, shape (rows,)
        Those of the memories.
    neighbours : ndarray of int, shape (n, k) or (1, k)
        The memories that each particle sees. Its own index is padding.
    context : Context
    """

    x: np.ndarray
    velocity: np.ndarray
    memories: np.ndarray
    outcomes: np.ndarray
    neighbours: np.ndarray
    context: Context

    @property
    def rng(self) -> np.random.Generator:
        """The only source of randomness."""
        return self.context.rng

    @property
    def own(self) -> np.ndarray:
        """Each particle's own best point, of shape (n, d)."""
        return self.memories[: len(self.x)]

    @property
    def informs(self) -> np.ndarray:
        """Which entries of `neighbours` are not padding, of shape (n, k)."""
        return self.neighbours != np.arange(len(self.x))[:, None]

    def leaders(self, include_own: bool = True) -> np.ndarray:
        """Return the best point that each particle sees, as a new array of shape (n, d)."""
        keys = self.outcomes if self.outcomes.real.any() else self.outcomes.imag
        order = keys.argsort(kind="stable")
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        seen = ranks[self.neighbours]
        if include_own:
            best = np.minimum(seen.min(axis=1), ranks[: len(self.x)])
        else:
            best = np.where(self.informs, seen, len(order) - 1).min(axis=1)
        return self.memories.take(order[best], axis=0)
