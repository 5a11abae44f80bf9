"""Finished trials as arrays: what a study and a result both become, and all that is analysed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from askde.report.wording import as_label, number
from askde.space import Categorical, Integer, Parameter

#: Values are cut off here, so that their differences and squares are finite.
LARGEST = 1e100


@dataclass(eq=False)
class Column:
    """A parameter's value in each trial: NaN while inactive, and an index if there are `labels`."""

    name: str
    parameter: Parameter
    values: np.ndarray
    labels: list[str] | None = None

    @classmethod
    def of(cls, name: str, parameter: Parameter, given: Sequence[Any]) -> Column:
        """Take values, or None; those from before an edit may be of another kind."""
        if not isinstance(parameter, Categorical) and not any(isinstance(x, str) for x in given):
            return cls(name, parameter, np.array(given, dtype=np.float64))
        texts = [None if value is None else as_label(value) for value in given]
        known = [*map(as_label, getattr(parameter, "choices", ())), *dict.fromkeys(texts)]
        labels = [label for label in dict.fromkeys(known) if label is not None]
        places: dict[str | None, int] = {label: place for place, label in enumerate(labels)}
        return cls(name, parameter, np.array(list(map(places.get, texts)), dtype=float), labels)

    @cached_property
    def is_log(self) -> bool:
        return getattr(self.parameter, "log", False) and not (self.values <= 0).any()

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value allowed, which on a grid may fall short of a bound."""
        parameter = self.parameter
        if isinstance(parameter, Categorical):
            return 0, len(parameter.choices) - 1
        if self.labels is not None:
            return 0, len(self.labels) - 1
        low, high, step = parameter.low, parameter.high, parameter.step
        if step and math.isfinite(high - low):
            high = float(f"{low + step * math.floor((high - low) / step + 1e-9):.16g}")
        return (-math.inf if parameter.log and low <= 0 else low), high

    def scaled(self, values: Any) -> np.ndarray:
        """Put values on the scale on which the parameter is searched."""
        values = np.clip(values, -LARGEST, LARGEST)
        return np.log(np.maximum(values, 1e-300)) if self.is_log else values

    @cached_property
    def tried(self) -> tuple[float, float]:
        """The least and the greatest value of any trial."""
        values = self.values[~np.isnan(self.values)]
        return (values.min(), values.max()) if len(values) else (0.0, 0.0)

    @cached_property
    def unit(self) -> np.ndarray:
        """The values from 0 to 1 across those tried."""
        low, high = self.scaled(self.tried)
        return (self.scaled(self.values) - low) / ((high - low) or 1.0)

    @property
    def width(self) -> float:
        """The length of the range when `scaled`; of what was tried, if it is open."""
        ends = self.ends if np.isfinite(self.ends).all() else self.tried
        return float(np.ptp(self.scaled(ends)))

    def text(self, value: float, digits: int | None = 6) -> str:
        if math.isnan(value):
            return ""
        if self.labels is not None:
            return self.labels[int(value)]
        is_whole = isinstance(self.parameter, Integer) and float(value).is_integer()
        return str(int(value)) if is_whole else number(value, digits)


class Objective(NamedTuple):
    """An output to optimize; its `sign` is -1 if it is maximized."""

    name: str
    sign: int = 1


class Constraint(NamedTuple):
    """Limits on an output or a parameter. An equality's are the ends of its tolerance."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    is_equality: bool = False

    @property
    def limits(self) -> str:
        if self.is_equality:
            middle, tolerance = (self.high + self.low) / 2, (self.high - self.low) / 2
            return f"equal to {number(middle, 10)} within {number(tolerance)}"
        limits = ("at least", self.low), ("at most", self.high)
        return " and ".join(f"{words} {number(x, 10)}" for words, x in limits if math.isfinite(x))


class Timing(NamedTuple):
    """When each trial was worked on, in seconds since 1970; NaN stands for what is not known."""

    began: np.ndarray
    ended: np.ndarray
    #: Workers' time, which is more than the span of a trial whose cases ran side by side.
    seconds: np.ndarray
    #: The start of the run that evaluated the trial, and how many workers that had.
    run_began: np.ndarray
    workers: np.ndarray


class Best(NamedTuple):
    """The best trial, or the nearest to feasible. Under noise its outputs are estimates."""

    row: int
    outputs: dict[str, float]
    is_feasible: bool
    std_error: float | None = None
    #: How often a noisy design was evaluated.
    repeats: int = 1


@dataclass(frozen=True)
class Notes:
    """What the page tells beside the answers, most of which only a study has."""

    title: str
    evaluations: int
    budget: int | None = None
    #: The patience, if it has run out.
    patience: int | None = None
    #: The rows of results from outside, and the id, status and values of each trial without one.
    outside: frozenset[int] = frozenset()
    unfinished: list[tuple[int, str, dict[str, Any]]] = field(default_factory=list)
    formulas: dict[str, str] = field(default_factory=dict)
    #: Each case's values, and how often it failed.
    cases: dict[str, dict[str, Any]] = field(default_factory=dict)
    case_failures: dict[str, int] = field(default_factory=dict)
    #: By row: what a failed solver printed, and where a chosen design's files are.
    details: dict[int, str] = field(default_factory=dict)
    directories: dict[int, str] = field(default_factory=dict)
    #: Where each of the best trial's outputs was read.
    origins: dict[str, str] = field(default_factory=dict)


@dataclass(eq=False)
class Table:
    """A row for each finished trial, in the order in which the results came.

    Attributes
    ----------
    ids, numbers : ndarray of int
        Each trial's id, and its place among the results from 1, which skips in a sample.
    outputs : dict of ndarray
        NaN where there is no value. Derived values, each case's outputs and constrained
        parameters are among them.
    reasons : dict
        Why each row that failed did so.
    front : ndarray of int
        With several objectives, the rows that nothing dominates; `best` is then None unless
        nothing is feasible.
    total : int
        The number of results, of which the rows may be a sample.
    history : ndarray, optional
        For a sample, the best feasible value after each of all the results.
    """

    notes: Notes
    columns: list[Column]
    objectives: list[Objective]
    constraints: list[Constraint]
    ids: np.ndarray
    numbers: np.ndarray
    outputs: dict[str, np.ndarray]
    feasible: np.ndarray
    reasons: dict[int, str]
    timing: Timing
    total: int
    best: Best | None = None
    front: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    noisy: bool = False
    history: np.ndarray | None = None
    #: Whether the search kept to constraints whose values are not here.
    has_unseen_constraints: bool = False

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def failed(self) -> np.ndarray:
        return np.isin(np.arange(len(self)), list(self.reasons))

    @cached_property
    def varied(self) -> list[Column]:
        """The parameters that are not pinned."""
        return [column for column in self.columns if column.ends[0] < column.ends[1]]

    @cached_property
    def inside(self) -> np.ndarray:
        """Which trials lie in the space, which an edit may have narrowed since."""
        outside = np.zeros(len(self), dtype=bool)
        for column in self.columns:
            outside |= (column.values < column.ends[0]) | (column.values > column.ends[1])
        return ~outside | self.feasible

    @cached_property
    def costs(self) -> np.ndarray:
        """The objectives, one in each column and all to be minimized; NaN for a failure."""
        return np.column_stack([sign * self.values(name) for name, sign in self.objectives])

    @property
    def has_several_objectives(self) -> bool:
        return len(self.objectives) > 1

    @property
    def chosen(self) -> np.ndarray:
        """The rows of the best trial or of the front."""
        return self.front if self.best is None else np.array([self.best.row])

    def values(self, name: str) -> np.ndarray:
        """Return an output in the trials that succeeded."""
        return np.where(self.failed, np.nan, np.clip(self.outputs[name], -LARGEST, LARGEST))

    def believed(self, name: str) -> np.ndarray:
        """Return the `values`, with the best design's estimate in place of its own result."""
        values = self.values(name)
        if self.best is not None and name in self.best.outputs:
            values[self.best.row] = np.clip(self.best.outputs[name], -LARGEST, LARGEST)
        return values

    def margins(self, constraint: Constraint) -> np.ndarray:
        """Return how far within its limits each trial is, and below 0 how far beyond."""
        values = self.believed(constraint.name)
        margins = np.minimum(values - constraint.low, constraint.high - values)
        # The source's verdict stands, where rounding at a limit would give another.
        return np.where(self.feasible & (not self.noisy), np.maximum(margins, 0), margins)

    @cached_property
    def record(self) -> np.ndarray:
        """The best feasible cost after each of the `total` results; NaN until there is one."""
        if self.history is not None:
            return np.clip(self.objectives[0].sign * self.history, -LARGEST, LARGEST)
        return np.fmin.accumulate(np.where(self.feasible, self.costs[:, 0], np.nan))
