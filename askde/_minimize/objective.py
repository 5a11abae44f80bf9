"""A user's objective and constraints as one call that can be sent to a worker."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde._base.checks import as_floats


@dataclass(slots=True)
class Evaluation:
    """What came of one call: its result, or the error that is to count as a failure."""

    value: Any
    constraints: Any = None
    error: str | None = None
    equalities: Any = None


class Objective:
    """Call the user's functions on a point, or on the rows of a matrix if `vectorized`."""

    def __init__(
        self, func: Callable[..., Any], constraints: Any, vectorized: bool, catch: bool
    ) -> None:
        if not callable(func):
            raise TypeError(f"func must be callable, not {func!r:.60}")
        self._func, self._vectorized, self._catch = func, vectorized, catch
        self._paired = constraints is True
        if constraints is None or isinstance(constraints, bool):
            constraints = []
        self._constraints = constraints if isinstance(constraints, list | tuple) else [constraints]
        for constraint in self._constraints:
            if not callable(constraint) and not _has_limits(constraint):
                raise TypeError(
                    "a constraint must be a function whose values are satisfied at <= 0, or "
                    f"SciPy's LinearConstraint or NonlinearConstraint, not {constraint!r:.60}"
                )

    def __call__(self, point: Any) -> Evaluation:
        try:
            # Constraints see copies, and before `func` does, so that none can disturb another.
            columns = self._constraints and self._constrain_all(point)
            value = self._func(point)
        except Exception as error:
            if not self._catch:
                raise
            failed = np.full(len(point), math.nan) if self._vectorized else None
            return Evaluation(failed, error=f"{type(error).__name__}: {error}")
        if not self._paired or value is None:
            return Evaluation(value, np.hstack(columns) if columns else None)
        if not isinstance(value, tuple | list) or len(value) != 2:
            raise TypeError(
                f"with constraints=True, func must return (value, constraints), not {value!r:.60}"
            )
        return Evaluation(*value)

    def _constrain_all(self, point: Any) -> list[np.ndarray]:
        return [self._constrain(each, point.copy()) for each in self._constraints]

    def _constrain(self, constraint: Any, point: Any) -> np.ndarray:
        if not _has_limits(constraint):
            return self._columns(constraint(point), point)
        if hasattr(constraint, "fun"):
            values = self._columns(constraint.fun(point), point)
        else:
            x = list(point.values()) if isinstance(point, dict) else point
            values = self._columns((constraint.A @ np.transpose(x)).T, point)
        low, high = (
            np.broadcast_to(end, values.shape[-1]) for end in (constraint.lb, constraint.ub)
        )
        below, above = np.isfinite(low), np.isfinite(high)
        return np.hstack([low[below] - values[..., below], values[..., above] - high[above]])

    def _columns(self, values: Any, point: Any) -> np.ndarray:
        array = as_floats("the constraints", values)
        if not self._vectorized:
            return array.ravel()
        if array.shape[:1] != (len(point),):
            raise ValueError(
                f"a vectorized constraint must return one row for each of the {len(point)} "
                f"points, not shape {array.shape}"
            )
        return array.reshape(len(point), -1)


def _has_limits(constraint: Any) -> bool:
    return hasattr(constraint, "lb") and (hasattr(constraint, "fun") or hasattr(constraint, "A"))
