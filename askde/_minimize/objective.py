"""A user's objective and constraints as one call that can be sent to a worker."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from askde._base.checks import as_floats
from askde._core.known.reading import Sides
from askde._core.results import in_trial_order, read_table
from askde._minimize.constraints import Calling, Constraints


@dataclass(slots=True)
class Evaluation:
    """What came of one call: its result, or the error that is to count as a failure."""

    value: Any
    constraints: Any = None
    error: str | None = None
    equalities: Any = None
    #: How many values each constraint function returned.
    sizes: list[int] | None = None


class Objective:
    """Call the user's functions on a point, or on the rows of a matrix if vectorized."""

    def __init__(
        self, calling: Calling, constraints: Constraints, tolerance: float, catches: bool
    ) -> None:
        self._func, self._args, self._vectorized = calling.func, calling.args, calling.vectorized
        self._measured, self._returned = constraints.measured, constraints.returned
        self._first_layout, self._tolerance = constraints.first_layout, tolerance
        #: Whether an exception counts as a failure.
        self.catches = catches
        #: Which constraints' values are their own residuals.
        self._bare = [
            (c.lower.tolist(), c.upper.tolist()) == ([-math.inf], [0]) for c in self._measured
        ]
        self._sides: dict[tuple[int, int], Sides] = {}

    def __call__(self, point: Any) -> Evaluation:
        # Constraints see copies, and before `func` does, so that none can disturb another.
        evaluation = self._constrain(point) if self._measured else None
        if evaluation and evaluation.error:
            return evaluation
        try:
            value = self._func(point, *self._args) if self._args else self._func(point)
        except Exception as error:
            if not self.catches:
                raise
            failure = self.failure(point, error)
            if evaluation is None:
                return failure
            return replace(evaluation, value=failure.value, error=failure.error)
        if evaluation is None:
            evaluation = Evaluation(value)
        else:
            evaluation.value = value
        if self._returned and value is not None:
            self._unpack(evaluation)
        return evaluation

    def failure(self, point: Any, error: Exception) -> Evaluation:
        value = np.full(len(point), math.nan) if self._vectorized else None
        return Evaluation(value, error=f"{type(error).__name__}: {error}")

    def _unpack(self, evaluation: Evaluation) -> None:
        value, names = evaluation.value, self._returned
        if not isinstance(value, tuple | list) or len(value) != 1 + len(names):
            raise TypeError(
                f"with {' and '.join(f'{name}=True' for name in names)}, func must return "
                f"(value, {', '.join(names)}), not {value!r:.60}"
            )
        evaluation.value = value[0]
        for name, own in zip(names, value[1:], strict=True):
            if (others := getattr(evaluation, name)) is not None:
                if self._vectorized:
                    own = read_table(name, own, len(others))
                else:
                    own = as_floats(f"the {name}", own, booleans=False).ravel()
                own = np.concatenate([others, own], axis=-1)
            setattr(evaluation, name, own)

    def _constrain(self, point: Any) -> Evaluation:
        inequalities, equalities, sizes = [], [], []
        for index, constraint in enumerate(self._measured):
            assert constraint.function is not None
            try:
                result = constraint.function(point.copy(), *constraint.args)
            except Exception as error:
                if not self.catches:
                    raise
                return self.failure(point, error)
            if self._vectorized:
                result = in_trial_order("constraints", result, range(len(point)))
                values = constraint.table(result, len(point))
            else:
                values = constraint.vector(result)
            if values.shape[-1] == 1 and len(constraint.lower) > 1 and np.isnan(values).all():
                values = np.repeat(values, len(constraint.lower), axis=-1)  # a failure's lone NaN
            sizes.append(values.shape[-1])
            if self._bare[index]:
                inequalities.append(values)
                continue
            sides = self._sides_of(index, values.shape[-1])
            residuals = sides.residuals(values)
            if not sides.equal.any():
                inequalities.append(residuals)
            elif self._first_layout:
                inequalities.append(residuals - self._tolerance * sides.equal)
            else:
                inequalities.append(residuals[..., ~sides.equal])
                equalities.append(residuals[..., sides.equal])
        joined = np.concatenate(equalities, axis=-1) if equalities else None
        return Evaluation(None, np.concatenate(inequalities, axis=-1), None, joined, sizes)

    def _sides_of(self, index: int, size: int) -> Sides:
        if (sides := self._sides.get((index, size))) is None:
            sides = self._measured[index].sides(size, split_equalities=self._first_layout)
            self._sides[index, size] = sides
        return sides
