"""The bounds, the integer variables, and the first population within them."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import Bounds

#: SciPy's smallest population.
FEWEST_MEMBERS = 5


class Box:
    """Maps between the user's units and the unit box [-0.5, 0.5] of askde's parts.

    An integer variable's range is widened by a half each way, so every value has an equal cell.
    """

    def __init__(self, bounds: Any, integrality: Any) -> None:
        if isinstance(bounds, Bounds):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        limits = np.array(bounds, dtype=float)
        if limits.shape[1:] != (2,) or not limits.size or not np.isfinite(limits).all():
            raise ValueError("bounds must hold a finite (min, max) pair for each variable")
        self.low, self.high = np.sort(limits, axis=1).T.copy()  # SciPy takes a pair either way
        self.size = len(limits)
        whole = np.asarray(integrality if np.any(integrality) else False, dtype=bool)
        if whole.size not in (1, self.size):
            raise ValueError(f"integrality has {whole.size} entries for {self.size} variables")
        self.whole = np.broadcast_to(whole.ravel(), self.size)
        self.low[self.whole] = np.ceil(self.low[self.whole])
        self.high[self.whole] = np.floor(self.high[self.whole])
        if (empty := np.flatnonzero(self.low > self.high)).size:
            raise ValueError(
                f"One of the integrality constraints has no integer within bounds: x[{empty[0]}]"
            )
        self._given = np.sort(limits, axis=1).T
        self._rounds = bool(self.whole.any())
        self._centre = (self.low + self.high) / 2
        self._width = self.high - self.low + self.whole

    def from_unit(self, unit: np.ndarray) -> np.ndarray:
        return self.nearest(self._centre + unit * self._width)

    def to_unit(self, x: np.ndarray) -> np.ndarray:
        return (x - self._centre) / np.where(self._width, self._width, np.inf)

    def nearest(self, x: np.ndarray) -> np.ndarray:
        x = np.minimum(np.maximum(x, self.low), self.high)
        return np.where(self.whole, np.rint(x), x) if self._rounds else x

    def first_population(
        self, init: Any, popsize: int, x0: Any, rng: np.random.Generator
    ) -> np.ndarray:
        """Return the points that `init` and `x0` ask for, in the user's units."""
        if isinstance(init, str):
            free = max(1, int(np.sum(self._given[0] < self._given[1])))
            count = max(FEWEST_MEMBERS, int(popsize * free))
            x = self.from_unit(_design(init, count, self.size, rng) - 0.5)
        else:
            x = np.asarray(init, dtype=float)
            if x.shape[1:] != (self.size,) or len(x) < FEWEST_MEMBERS or np.isnan(x).any():
                raise ValueError(
                    f"The population supplied needs to have shape (S, {self.size}) with "
                    f"S >= {FEWEST_MEMBERS}, and no NaN; it has shape {x.shape}"
                )
            x = self.nearest(x)
        if x0 is not None:
            x0 = np.asarray(x0, dtype=float).ravel()
            if x0.size not in (1, self.size):
                raise ValueError(f"x0 has {x0.size} entries for {self.size} variables")
            if not ((self._given[0] <= x0) & (x0 <= self._given[1])).all():
                raise ValueError("Some entries in x0 lay outside the specified bounds")
            x[0] = self.nearest(x0)
        return x


def _design(init: str, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    if init == "random":
        return rng.random((count, size))
    if init == "latinhypercube":  # by hand, since importing scipy.stats takes longer than a run
        slices = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        return (slices + rng.random((count, size))) / count
    if init not in ("sobol", "halton"):
        raise ValueError(
            f"init must be 'latinhypercube', 'sobol', 'halton', 'random' or an array, not {init!r}"
        )
    from scipy.stats import qmc

    if init == "halton":
        return qmc.Halton(size, seed=rng).random(count)
    return qmc.Sobol(size, seed=rng).random_base2((count - 1).bit_length())
