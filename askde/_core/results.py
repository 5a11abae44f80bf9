"""Check the results that users tell, and turn them into outcomes."""

from __future__ import annotations

import math
from collections.abc import Iterator, ValuesView
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from askde._base.checks import as_float, as_floats, list_of
from askde._base.saved import Saved
from askde.algorithms.common.outcomes import LARGEST, make_outcomes, succeeded

DEFAULT_TOLERANCE = 1e-6


class Told(NamedTuple):
    """Checked results, one row each.

    `table` has the inequalities, then two columns for each equality (see `ProblemSpec`). With
    several objectives `values` has a column for each, and `costs` is `Results.values`.
    """

    values: np.ndarray
    residuals: np.ndarray
    table: np.ndarray
    outcomes: np.ndarray
    costs: np.ndarray | None = None

    @property
    def inequalities(self) -> np.ndarray:
        return self.table[:, : self.table.shape[1] - 2 * self.residuals.shape[1]]

    @property
    def counts(self) -> tuple[int, int]:
        return self.inequalities.shape[1], self.residuals.shape[1]

    def guiding_outcomes(self) -> np.ndarray:
        """Return the outcomes for a search that has no feasible result yet; see `has_value`."""
        outcomes = self.outcomes
        # An infinite constraint is a failure's placeholder, and shows no way.
        measured = (np.abs(self.table) < LARGEST).all(axis=1)
        valueless = make_outcomes(np.full(len(outcomes), LARGEST), self.table)
        guiding = ~succeeded(outcomes) & measured & (valueless.real > 0)
        guiding &= np.cumsum(outcomes.real == 0) == 0
        return np.where(guiding, valueless, outcomes)


@dataclass(eq=False, slots=True)
class ResultReader(Saved):
    """Knows the direction, the equalities' tolerance, and how many constraints a result has."""

    #: Of the first objective: 1 to minimize, and -1 to maximize.
    sign: float
    #: One for all equalities, or one for each.
    tolerance: float | np.ndarray = DEFAULT_TOLERANCE
    #: The numbers of inequalities and equalities. A failure can suggest them; a success settles.
    counts: tuple[int, int] | None = None
    settled: bool = False
    #: Of every objective, if the directions were given as a list.
    signs: np.ndarray | None = None

    @property
    def objectives(self) -> int:
        return 1 if self.signs is None else len(self.signs)

    def as_costs(self, values: Any) -> Any:
        """Turn values, the objectives along their last axis, into what is minimised, or back."""
        return values * (self.sign if self.objectives == 1 else self.signs)

    def unwrapped(self, value: Any) -> Any:
        """Take the one objective's value out of a list, if its direction was given in one."""
        listed = self.signs is not None and isinstance(value, list | tuple) and len(value) == 1
        return value[0] if listed else value

    @property
    def width(self) -> int:
        """The columns of `Told.table`."""
        return self.counts[0] + 2 * self.counts[1] if self.counts else 0

    def read_one(self, value: Any, constraints: Any, equalities: Any) -> Told:
        """Check one result, changing nothing."""
        if self.signs is not None and len(self.signs) > 1:
            values = _row_of_values(value, len(self.signs))[None]
        else:
            if isinstance(value, list | tuple):
                value = self._only_value(value)
            values = np.array([math.nan if value is None else as_float("the value", value)])
        return self.read(
            values, _row("constraints", constraints), _row("equalities", equalities), 1
        )

    def _only_value(self, values: list[Any] | tuple[Any, ...]) -> Any:
        if len(values) > 1:
            raise TypeError(
                f"the value must be a number, not {type(values).__name__} {values!r:.60}; for "
                'several objectives give a direction for each, as in ["minimize", "maximize"]'
            )
        return self.unwrapped(values)

    def read(self, values: Any, constraints: Any, equalities: Any, count: int) -> Told:
        """Check `count` results, changing nothing."""
        if self.signs is not None and len(self.signs) > 1:
            values = _rows_of_values(values, count, len(self.signs))
            each = values * self.signs
            failed = ~(each < math.inf).all(axis=1)
            costs = np.where(failed, math.nan, each[:, 0])
            each = np.where(failed[:, None], LARGEST, np.clip(each, -LARGEST, LARGEST))
        else:
            values, each = as_floats("the values", values), None
            if values.shape != (count,):
                if values.shape != (count, 1):
                    raise ValueError(
                        f"there are {count} trials, so there must be {count} values, "
                        f"not an array of shape {values.shape}"
                    )
                values = values[:, 0]
            costs = values if self.sign > 0 else -values
        table = residuals = np.empty((count, 0))
        if constraints is not None:
            table = read_table("constraints", constraints, count)
        if equalities is not None:
            residuals = read_table("equalities", equalities, count)
        counts = table.shape[1], residuals.shape[1]
        if counts[1]:
            failed = np.isnan(residuals).any(axis=1) | ~(costs < math.inf)
            table = np.hstack([table, self._as_inequalities(residuals, bool(failed.all()))])
        outcomes = make_outcomes(costs, table)
        if self.counts is not None and counts != self.counts:
            if not succeeded(outcomes).any():
                table, residuals = np.zeros((count, self.width)), np.zeros((count, self.counts[1]))
            elif self.settled:
                self._refuse(counts, self.counts)
        return Told(values, residuals, table, outcomes, each)

    def _as_inequalities(self, residuals: np.ndarray, all_failed: bool) -> np.ndarray:
        """Keep the sign of each residual, which a model needs and ``abs`` would hide."""
        tolerance = self.tolerance
        if np.ndim(tolerance) and np.size(tolerance) != residuals.shape[1]:
            if all_failed:  # a placeholder of any length
                return np.full((len(residuals), 2 * residuals.shape[1]), math.nan)
            raise ValueError(
                f"there are {np.size(tolerance)} tolerances, but the result has "
                f"{residuals.shape[1]} equalities"
            )
        return np.hstack([residuals - tolerance, -residuals - tolerance])

    @staticmethod
    def _refuse(given: tuple[int, int], expected: tuple[int, int]) -> None:
        kind = int(given[0] == expected[0])
        raise ValueError(
            f"the number of {('constraints', 'equalities')[kind]} changed: earlier results had "
            f"{expected[kind]}, this has {given[kind]}"
        )


def _row_of_values(value: Any, objectives: int) -> np.ndarray:
    """Read one result's values, for which a failure may give a lone None or NaN."""
    row = as_floats("the values", value)
    if row.size == objectives and objectives in row.shape:
        return row.ravel()
    if row.ndim == 0 and not np.isfinite(row):
        return np.full(objectives, math.nan)
    raise ValueError(
        f"there are {objectives} objectives, so a result must have {objectives} values, "
        f"not {value!r:.60}"
    )


def _rows_of_values(rows: Any, count: int, objectives: int) -> np.ndarray:
    if isinstance(rows, Iterator | ValuesView) or getattr(rows, "dtype", None) == np.object_:
        rows = list_of(rows)
    if isinstance(rows, list | tuple) and len(rows) == count and not _are_alike(rows):
        rows = [_row_of_values(row, objectives) for row in rows]
    table = as_floats("the values", rows)
    if table.shape == (count,) and not np.isfinite(table).any():
        return np.full((count, objectives), math.nan)
    if table.shape != (count, objectives):
        raise ValueError(
            f"there are {count} trials and {objectives} objectives, so the values must have shape "
            f"{count, objectives}, with a row for each trial, not {table.shape}"
        )
    return table


def read_tolerance(tolerance: Any) -> float | np.ndarray:
    """Check the argument ``tolerance``."""
    values = as_floats("tolerance", tolerance)
    if values.ndim > 1 or not values.size or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(
            "tolerance must be a finite number of at least 0, or a list with one for each "
            f"equality, not {tolerance!r:.60}"
        )
    return values.copy() if values.size > 1 else float(values.item())


def read_table(kind: str, rows: Any, count: int) -> np.ndarray:
    """Return the "constraints" or the "equalities" of `count` results, one row each."""
    name = f"the {kind}"
    if isinstance(rows, Iterator | ValuesView) or getattr(rows, "dtype", None) == np.object_:
        rows = list_of(rows)
    listed = isinstance(rows, list | tuple) and len(rows) == count
    if listed and not _are_alike(rows):
        rows = _with_blank_rows([as_floats(name, row, booleans=False) for row in rows], rows)
    table = as_floats(name, rows, booleans=False)
    if table.shape == (count,):
        table = table[:, None]
    if table.ndim != 2 or len(table) != count:
        raise ValueError(
            f"the {kind} must have one row for each of the {count} trials, not shape {table.shape}"
        )
    return table


def _are_alike(rows: Any) -> bool:
    kinds = set(map(type, rows))
    return kinds <= {list, tuple, np.ndarray} or kinds <= {float, np.float64}


def _with_blank_rows(rows: list[np.ndarray], given: Any) -> list[np.ndarray]:
    """Widen the lone None or NaN that a failed evaluation gives in place of its row."""
    blank = [row.ndim == 0 and math.isnan(row) for row in rows]
    if not any(blank):
        return rows
    none_given = all(row is None for row in given)
    shape = 0 if none_given else max((row.shape for row in rows), key=len)
    return [np.full(shape, math.nan) if b else row for row, b in zip(rows, blank, strict=True)]


def in_trial_order(name: str, column: Any, ids: range) -> Any:
    """Order a pandas Series or DataFrame by its index, if that holds a batch's ids."""
    if not hasattr(column, "iloc") or len(column) != len(ids):
        return column
    labels, rows = list(column.index), list(range(len(ids)))
    if labels in (list(ids), rows):
        return column
    numbers_rows = set(labels) == set(rows)
    if set(labels) == set(ids) and (not numbers_rows or column.index.name is not None):
        return column.loc[list(ids)]
    if numbers_rows:
        raise ValueError(
            f"the index of the {name} is shuffled, so their labels and their order disagree; give "
            f"{name}.sort_index() to go by label, or {name}.to_numpy() to go by position"
        )
    return column


def _row(kind: str, values: Any) -> np.ndarray | None:
    if values is None:
        return None
    row = as_floats(f"the {kind}", values, booleans=False)
    if row.ndim > 1:
        raise ValueError(f"one result's {kind} must be a flat list, not shape {row.shape}")
    return row.reshape(1, -1)
