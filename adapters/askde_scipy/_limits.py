"""SciPy's constraint objects as one table of values with limits."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

#: An equality holds within this. SciPy asks for exactly 0, which rounding seldom allows.
EQUALITY_TOLERANCE = 1e-8


class Limits:
    """The constraints of a problem; `x` is any point, at which they are called for their sizes.

    Attributes
    ----------
    given : list
        SciPy's objects.
    sizes : list of int
        The number of values of each.
    lower, upper : ndarray of shape (m,)
        The limits of all the values.
    """

    def __init__(self, constraints: Any, x: np.ndarray, vectorized: bool) -> None:
        many = hasattr(constraints, "__len__") and not isinstance(constraints, dict)
        self.given = list(constraints) if many else [] if constraints is None else [constraints]
        for each in self.given:
            if not isinstance(each, NonlinearConstraint | LinearConstraint | Bounds):
                raise ValueError(
                    "a constraint must be a NonlinearConstraint, a LinearConstraint or Bounds, "
                    f"not {each!r:.60}"
                )
        self._vectorized = vectorized
        self.sizes = [
            np.size(each.fun(x.copy()))
            if isinstance(each, NonlinearConstraint)
            else len(_product(each, x[None])[0])
            for each in self.given
        ]
        self.lower, self.upper = self._joined("lb"), self._joined("ub")
        self._allowed = EQUALITY_TOLERANCE * (self.lower == self.upper)

    def _joined(self, side: str) -> np.ndarray:
        parts = [np.empty(0)]
        for each, size in zip(self.given, self.sizes, strict=True):
            limit = np.asarray(getattr(each, side), dtype=float).ravel()
            if limit.size not in (1, size):
                raise RuntimeError(f"{_WRONG_SHAPE}: {size} values for {limit.size} limits")
            parts.append(np.broadcast_to(limit, size))
        return np.concatenate(parts)

    def values(self, x: np.ndarray) -> np.ndarray:
        """Return the values (n, m) at the points (n, d)."""
        values, end = np.empty((len(x), len(self.lower))), 0
        for constraint, size in zip(self.given, self.sizes, strict=True):
            values[:, end : end + size] = self._values_of(constraint, size, x)
            end += size
        return values

    def _values_of(self, constraint: Any, size: int, x: np.ndarray) -> np.ndarray:
        if not isinstance(constraint, NonlinearConstraint):
            return _product(constraint, x)
        if self._vectorized:
            values = np.asarray(constraint.fun(x.T.copy()), dtype=float).T
        else:
            values = np.array([constraint.fun(point) for point in x.copy()], dtype=float)
        if values.size != len(x) * size or (min(len(x), size) > 1 and len(values) != len(x)):
            raise RuntimeError(
                f"{_WRONG_SHAPE}: it must be ({size},), or ({size}, S) for S vectorized points"
            )
        return values.reshape(len(x), size)

    def excess(self, values: np.ndarray) -> np.ndarray:
        """Return how far each value lies beyond its limits; infinitely far for NaN."""
        with np.errstate(invalid="ignore"):  # an infinite value at an infinite limit is within it
            beyond = np.fmax(np.fmax(self.lower - values, values - self.upper), 0.0)
        return np.where(np.isnan(values), np.inf, beyond)

    def violations(self, values: np.ndarray) -> np.ndarray:
        """Return the `excess` less what equalities are allowed: all zero for a feasible point."""
        return np.maximum(self.excess(values) - self._allowed, 0.0)

    def report(self, values: np.ndarray) -> dict[str, Any]:
        """Return the fields that SciPy's result has for a point with these values (m,)."""
        if not self.given:
            return {}
        excess = self.excess(values)
        constr, worst = np.split(excess, np.cumsum(self.sizes)[:-1]), excess.max(initial=0.0)
        return {"constr": constr, "constr_violation": worst, "maxcv": worst}


_WRONG_SHAPE = "An array returned from a Constraint has the wrong shape"


def _product(constraint: LinearConstraint | Bounds, x: np.ndarray) -> np.ndarray:
    return x if isinstance(constraint, Bounds) else np.asarray(constraint.A @ x.T).T
