"""What a constraint allows, and how far a value is from it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from askde.algorithms.common.outcomes import LARGEST
from askde.external.problem.sections import ConstraintSection

#: An equality's tolerance, as a share of its value, if the file gives none.
DEFAULT_TOLERANCE = 1e-6
#: In binary, 1.205 is a little more than 0.005 from 1.2. This share of them makes up for it.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Limits:
    """Bounds, or an equality. Distances are shares of the limit, so that units cancel."""

    min: float | None = None
    max: float | None = None
    equal: float | None = None
    tolerance: float = 0.0

    @classmethod
    def of(cls, section: ConstraintSection, known: bool) -> Limits:
        """Check an entry of [constraints]."""
        low, high, equal, tolerance = section.min, section.max, section.equal, section.tolerance
        given = [limit for limit in (low, high, equal) if limit is not None]
        if equal is None and tolerance is not None:
            raise ValueError("tolerance goes with equal")
        if not given:
            raise ValueError("give min, max or both, or equal")
        if equal is not None and len(given) > 1:
            raise ValueError("equal cannot go with min or max")
        if not all(map(math.isfinite, given)):
            raise ValueError("a limit must be finite; leave out one that does not apply")
        if given[0] > given[-1]:
            raise ValueError(f"min {low} is above max {high}")
        if tolerance is not None and not 0 <= tolerance < math.inf:
            raise ValueError(f"tolerance must be a finite number of at least 0, not {tolerance}")
        if equal is None and not (known and low == high):
            return cls(low, high)
        default = DEFAULT_TOLERANCE * _size(given[0])
        return cls(equal=given[0], tolerance=default if tolerance is None else tolerance)

    @property
    def ends(self) -> tuple[float | None, float | None]:
        """The least and the most that the value may be."""
        if self.equal is None:
            return self.min, self.max
        return self.equal - self.tolerance, self.equal + self.tolerance

    @property
    def slack(self) -> float:
        """The largest residual that meets an equality, which is never 0."""
        equal = self.equal or 0.0
        rounding = _ROUNDING * _size(abs(equal) + self.tolerance)
        return min((self.tolerance + rounding) / _size(equal), LARGEST)

    def residuals(self, value: float) -> list[float]:
        """Return an equality's signed residual, or by how much each bound is overstepped."""
        shares = (sign * (value - limit) / _size(limit) for limit, sign in self._sides())
        return [x if math.isnan(x) else min(max(x, -LARGEST), LARGEST) for x in shares]

    def value_at(self, residual: float) -> float:
        """Invert the first of the `residuals`."""
        limit, sign = self._sides()[0]
        return limit + sign * residual * _size(limit)

    def violation(self, value: float) -> float:
        """Return 0 if the value is allowed, and else how far off it is."""
        if math.isnan(value):
            return LARGEST
        residuals = self.residuals(value)
        return max(0.0, *(residuals if self.equal is None else [abs(residuals[0]) - self.slack]))

    def _sides(self) -> list[tuple[float, int]]:
        sides = (self.min, -1), (self.max, 1), (self.equal, 1)
        return [(limit, sign) for limit, sign in sides if limit is not None]

    def __str__(self) -> str:
        if self.equal is not None:
            return f"equal to {self.equal:.10g} within {self.tolerance:.10g}"
        limits = (("at least", self.min), ("at most", self.max))
        return " and ".join(f"{words} {end:.10g}" for words, end in limits if end is not None)


def _size(limit: float) -> float:
    return abs(limit) or 1.0
