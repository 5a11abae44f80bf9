"""What an optimizer hands to its user: trials, batches of them, and the best result."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from askde.space import Space


class Trial:
    """A point to evaluate.

    Attributes
    ----------
    id : int
        Its number, counted from 0 in the order asked.
    x : ndarray of float
        The point in the user's units; a choice is its index, and an inactive parameter has a
        fixed value of its range. The array is the caller's own.
    """

    __slots__ = ("_space", "id", "x")

    def __init__(self, id: int, x: np.ndarray, space: Space) -> None:
        self.id = id
        self.x = x
        self._space = space

    @property
    def params(self) -> dict[str, Any]:
        """The active parameters by name, as built-in values; unnamed ones are x0, x1 and so on."""
        return self._space.params(self.x)

    def __repr__(self) -> str:
        point = f"params={self.params}" if self._space.named else f"x={self.x!r}"
        return f"Trial(id={self.id}, {point})"


class Batch:
    """Trials asked together. It has a length, and is indexed and iterated as trials.

    Attributes
    ----------
    x : ndarray of shape (n, variables)
        One point in each row. The array is the caller's own.
    """

    __slots__ = ("_ids", "_space", "x")

    def __init__(self, ids: range, x: np.ndarray, space: Space) -> None:
        self._ids = ids
        self.x = x
        self._space = space

    @property
    def ids(self) -> np.ndarray:
        """The trials' ids, one for each row of `x`."""
        return np.arange(self._ids.start, self._ids.stop, self._ids.step)

    def __len__(self) -> int:
        return len(self._ids)

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice) -> Batch: ...
    def __getitem__(self, index: int | slice) -> Trial | Batch:
        if isinstance(index, slice):
            return Batch(self._ids[index], self.x[index], self._space)
        return Trial(self._ids[index], self.x[index], self._space)

    def __iter__(self) -> Iterator[Trial]:
        return (Trial(id, x, self._space) for id, x in zip(self._ids, self.x, strict=True))

    def __repr__(self) -> str:
        return f"Batch(ids={self._ids})"


@dataclass(frozen=True, eq=False)
class Best:
    """The best result so far (if none is feasible, the least infeasible), or one of a front.

    Attributes
    ----------
    id : int or None
        Its trial, or None for a result given to `Optimizer.add`.
    x : ndarray of float
    params : dict
    value : float
        As it was told, whichever the direction; an estimate if the objective is noisy. NaN with
        several objectives.
    constraints : ndarray of float
        Empty if there are none.
    feasible : bool
        Whether every constraint is at or below 0, and every equality within its tolerance.
    equalities : ndarray of float
        Their residuals; empty if there are none.
    std_error : float or None
        The standard error of `value`, or None unless the objective is noisy.
    values : ndarray of float
        One for each objective, as they were told.
    """

    id: int | None
    x: np.ndarray
    params: dict[str, Any]
    value: float
    constraints: np.ndarray
    feasible: bool
    equalities: np.ndarray = field(default_factory=lambda: np.empty(0))
    std_error: float | None = None
    values: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not len(self.values):
            object.__setattr__(self, "values", np.array([self.value]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        later = {"equalities": np.empty(0), "values": np.array([state["value"]])}
        vars(self).update({**later, **state})  # askde 0.1 pickled neither


def read_ids(trials: Any) -> range | list[int]:
    """Check a list of trials or ids."""
    if isinstance(trials, range):
        return trials
    if not isinstance(trials, Iterable):
        raise TypeError(f"batch must be a Batch or a list of trials or ids, not {trials!r:.60}")
    return [read_id(trial) for trial in trials]


def read_id(trial_or_id: Any) -> int:
    """Check a trial or its id."""
    if type(trial_or_id) is int:
        return trial_or_id
    if isinstance(trial_or_id, Trial):
        return trial_or_id.id
    if isinstance(trial_or_id, bool) or not isinstance(trial_or_id, numbers.Integral):
        raise TypeError(f"expected a trial or its integer id, not {trial_or_id!r:.60}")
    return int(trial_or_id)
