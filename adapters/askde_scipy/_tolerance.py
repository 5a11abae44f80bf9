"""SciPy's stopping tolerances."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Tolerance:
    """`tol` and `atol`: values near v count as level when they differ by atol + tol |v| or less."""

    relative: float
    absolute: float

    def at(self, value: float) -> float:
        return self.absolute + self.relative * abs(value)

    def convergence(self, energies: np.ndarray) -> float:
        """Return the tolerance over the standard deviation: 1 or more once they are level."""
        with np.errstate(all="ignore"):
            offsets = energies - energies[0]  # so that equal values have no deviation at all
            mean = float(offsets.sum()) / len(offsets)
            offsets -= mean
            deviation = math.sqrt(float(offsets @ offsets) / len(offsets))
        if not math.isfinite(deviation):
            return 0.0
        allowed = self.at(float(energies[0]) + mean)
        if allowed < 0:
            return 0.0
        return min(allowed / deviation, 1 / _EPSILON) if deviation else 1 / _EPSILON
