"""The evaluated points of a run, which `askde.report` shows: all, or a sample if they are cheap."""

from __future__ import annotations

import copy
import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from askde.optimizer import Optimizer
from askde.space import Categorical, Parameter
from askde.space.conditions import Condition

#: With more variables, no point is kept.
MOST_VARIABLES = 1_000
#: So many evaluations are kept however quick they are. After them, one job is skipped for each
#: `_THINNING` evaluations made, so that what is kept grows with the logarithm of a run's length.
_ALWAYS, _THINNING = 1_000, 250
#: Nothing is skipped after an evaluation this slow, which keeping costs a thousandth of ...
_SLOW_SECONDS = 1e-3
#: ... until so many are kept. Each count is for up to `_WIDTH` variables, and less for more.
_ROOM, _WIDTH = 50_000, 40
#: The first columns of the table. The point follows, and then the result as the journal has it.
COLUMNS = "number", "id", "workers", "run_began", "began", "ended"


@dataclass(slots=True)
class Entry:
    """A job that is to be kept, with its times by `time.time`."""

    ids: range
    x: Any
    began: float = math.nan
    ended: float = math.nan


class Log:
    """Keeps the jobs from the trial `due` on, and then moves that on."""

    def __init__(self, variables: int) -> None:
        self.due = 0.0 if variables <= MOST_VARIABLES else math.inf
        #: Why an evaluation failed, by its number.
        self.errors: dict[int, str] = {}
        self._variables, self._weight, self._kept = variables, max(1, variables / _WIDTH), 0
        self._table = np.empty((0, len(COLUMNS) + variables))
        self._fresh: list[tuple[Any, ...]] = []
        self._began = time.time()

    def keep(self, entry: Entry, results: Any, error: str | None, optimizer: Optimizer) -> None:
        """Enter the results that the optimizer has just been told."""
        rows, told = len(entry.ids), optimizer.evaluations
        self._fresh.append((told - rows + 1, optimizer.workers, entry, results))
        self._kept += rows
        if error:
            self.errors.update(dict.fromkeys(range(told - rows + 1, told + 1), error[:200]))
        is_slow = entry.ended - entry.began >= _SLOW_SECONDS * rows
        if self._kept * self._weight >= (_ROOM if is_slow else _ALWAYS):
            self.due = entry.ids.stop + rows * int(told * self._weight / _THINNING)

    def table(self) -> np.ndarray:
        """Return a row for each evaluation kept, in the order told; NaN fills a short result."""
        if self._fresh:
            first, workers, entries, results = zip(*self._fresh, strict=True)
            rows = np.array([len(entry.ids) for entry in entries])
            jobs = [
                (number, entry.ids.start, count, self._began, entry.began, entry.ended)
                for number, count, entry in zip(first, workers, entries, strict=True)
            ]
            heads = np.repeat(np.array(jobs), rows, axis=0)
            heads[:, :2] += (np.arange(len(heads)) - np.repeat(rows.cumsum() - rows, rows))[:, None]
            x = np.concatenate([entry.x for entry in entries], axis=None).reshape(len(heads), -1)
            self._table = _stack([self._table, np.hstack([heads, x, _stack(results)])])
            self._fresh = []
        return self._table

    def saved(self) -> dict[str, Any]:
        return {"table": self.table(), "errors": self.errors}

    def restore(self, saved: dict[str, Any]) -> None:
        """Begin with what an earlier call kept."""
        table = np.asarray(saved["table"], dtype=np.float64)
        self._table, self._kept = _stack([self._table, table]), len(table)
        self.errors = {int(number): str(error) for number, error in saved["errors"].items()}


def _stack(tables: Any) -> np.ndarray:
    """Join tables of any widths, of which a lone value is one."""
    if all(isinstance(table, float) for table in tables):
        return np.array(tables)[:, None]
    tables = [np.array([[table]]) if isinstance(table, float) else table for table in tables]
    width = max(table.shape[1] for table in tables)
    return np.concatenate(
        [
            np.hstack([table, np.full((len(table), lacking), math.nan)])
            if (lacking := width - table.shape[1])
            else table
            for table in tables
        ]
    )


class Logged(NamedTuple):
    """A finished run's log, and what is needed to read it. It holds none of the user's objects."""

    table: np.ndarray
    #: The best result or the front, in rows like the table's but with only the id before the point.
    chosen: np.ndarray
    errors: dict[int, str]
    parameters: dict[str, Parameter]
    conditions: list[Condition]
    direction: Any
    #: The numbers of inequalities and equalities in a result, and the tolerance of those.
    counts: tuple[int, int]
    tolerance: float | np.ndarray
    has_known: bool

    @classmethod
    def of(cls, log: Log, optimizer: Optimizer) -> Logged:
        engine = optimizer._engine
        space, reader = engine.space, engine.reader
        kept = space.parameters if len(space.parameters) <= MOST_VARIABLES else {}
        chosen = optimizer.front if reader.objectives > 1 else filter(None, [optimizer.best])
        rows = [
            [-1 if b.id is None else b.id, *b.x, *b.values, *b.constraints, *b.equalities]
            for b in chosen
        ]
        return cls(
            log.table(),
            np.array(rows),
            log.errors,
            {name: _with_labels(parameter) for name, parameter in kept.items()},
            space.conditions,
            optimizer.direction,
            reader.counts or (0, 0),
            reader.tolerance,
            engine.screen.known is not None,
        )


def _with_labels(parameter: Parameter) -> Parameter:
    """Put text in place of choices, which may be large or impossible to pickle."""
    if parameter.when:
        when = {parent: list(map(_label, values)) for parent, values in parameter.when.items()}
        vars(parameter := copy.copy(parameter))["when"] = when
    if isinstance(parameter, Categorical):
        return Categorical(list(map(_label, parameter.choices)), when=parameter.when)
    return parameter


def _label(choice: Any) -> str:
    try:
        return str(getattr(choice, "__name__", choice))[:80]
    except Exception:  # a run's result must not be lost to a faulty `__str__`
        return type(choice).__name__
