"""Points drawn variable by variable: spread over the space, or near other points."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Domain

#: The shortest steps of `Sampler.near`, as a share of the longest.
_SHORTEST_STEP = 0.05


class Sampler:
    """Draws snapped points within the bounds, treating a choice's coordinates as one variable."""

    def __init__(self, domain: Domain, rng: np.random.Generator) -> None:
        self._domain, self._rng = domain, rng
        _, first, variable, sizes = np.unique(
            domain.variable, return_index=True, return_inverse=True, return_counts=True
        )
        #: The variable of each coordinate, numbered without the pinned ones.
        self.variable = variable
        self.variables = len(first)
        #: The variables with no values in between: choices, and those with two values.
        self.switches = np.flatnonzero(domain.step[first] >= 0.5)
        self._options = sizes[variable]
        self._option = np.arange(domain.dimension) - first[variable]

    def uniform(self, count: int) -> np.ndarray:
        """Draw from the start range."""
        return self._domain.snap(self._place(self._rng.random((count, self.variables))))

    def latin(self, count: int) -> np.ndarray:
        """Draw a Latin hypercube, which also gives each option of a choice an equal share."""
        strata = self._rng.permuted(np.tile(np.arange(count), (self.variables, 1)), axis=1).T
        return self._domain.snap(self._place((strata + self._rng.random(strata.shape)) / count))

    def near(self, parents: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """Move some variables of each parent by steps of up to about `reach`; redraw a few."""
        domain, rng = self._domain, self._rng
        count, shape = len(parents), (len(parents), self.variables)
        sizes = np.maximum(reach * _SHORTEST_STEP ** rng.random((count, 1)), domain.step / 2)
        moved = rng.random(shape) < rng.uniform(1 / self.variables, 1, (count, 1))
        steps = sizes * rng.standard_normal(parents.shape)
        x = parents + steps * (moved[:, self.variable] & ~domain.is_choice)
        redrawn = rng.random(shape) < 0.5 / self.variables
        x = np.where(redrawn[:, self.variable], self._place(rng.random(shape)), x)
        return domain.snap(domain.clip(x))

    def _place(self, shares: np.ndarray) -> np.ndarray:
        """Turn a number in [0, 1) for each variable into coordinates."""
        shares = shares[:, self.variable]
        chosen = np.floor(shares * self._options) == self._option
        return np.where(self._domain.is_choice, chosen, shares) - 0.5
