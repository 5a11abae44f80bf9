"""One call of `minimize`: the optimizer, and all that follows each of its results."""

from __future__ import annotations

import math
import time
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde._base.checks import as_floats
from askde._core.results import read_constraints
from askde._minimize.checkpoint import Checkpoint
from askde._minimize.journal import fingerprint_of
from askde._minimize.objective import Evaluation
from askde._state import document as state
from askde._state.codec import decode, encode
from askde.optimizer import Optimizer
from askde.trials import Trial


@dataclass(slots=True)
class Job:
    """Consecutive trials that one call of the objective evaluates."""

    ids: range
    argument: Any
    fingerprint: int


class Run:
    """Hands out jobs and takes their results, keeping the history, checkpoint and progress bar."""

    def __init__(self, optimizer: Optimizer, *, named: bool, vectorized: bool) -> None:
        self.optimizer = optimizer
        self.callback: Callable[[Optimizer], Any] | None = None
        self.deadline = math.inf
        self.bar: Any = None
        #: Why the run was stopped before the optimizer was done.
        self.halt: str | None = None
        self.last_error: str | None = None
        self._named, self._vectorized = named, vectorized
        self._checkpoint: Checkpoint | None = None
        self._left_pending: deque[Trial] = deque()
        self._asked = 0
        # Ctrl-C can strike inside the optimizer, whose state is then not fit to be written.
        self._sound = True
        # The history is kept as its steps: from evaluation `count` on, the best was `value`.
        self._step_counts: list[int] = []
        self._step_values: list[float] = []

    def attach(self, checkpoint: Checkpoint, space: Any) -> None:
        """Resume from the checkpoint if it exists, and keep it up to date from now on."""
        if checkpoint.path.exists():
            self._resume(checkpoint, space)
        self._checkpoint = checkpoint
        self._write(checkpoint)

    def _resume(self, checkpoint: Checkpoint, space: Any) -> None:
        document, wanted = state.read(checkpoint.path), self.optimizer
        self.optimizer = resumed = Optimizer.from_state_dict(document, space=space)
        if resumed.direction != "minimize":
            raise state.StateError(f"{checkpoint.path} holds a run that maximizes")
        if encode(resumed.algorithm) != encode(wanted.algorithm):
            message = f"{checkpoint.path} was begun with another algorithm, and goes on with it"
            warnings.warn(message, stacklevel=4)
        if "history" in document:
            with state.reporting_damage():
                steps = np.asarray(decode(document["history"]), dtype=np.float64).reshape(2, -1)
                self._step_counts, self._step_values = list(map(int, steps[0])), steps[1].tolist()
        elif resumed.best is not None and resumed.best.feasible:
            self._step_counts, self._step_values = [resumed.evaluations], [resumed.best.value]
        checkpoint.replay(resumed, document["checksum"], self._tell_table)
        resumed.budget, resumed.target = wanted.budget, wanted.target
        resumed.workers = wanted.workers
        room = None if wanted.budget is None else max(0, wanted.budget - resumed.evaluations)
        self._left_pending.extend(resumed.pending[:room])

    def next_job(self) -> Job | None:
        """Return more work, or None for now."""
        optimizer = self.optimizer
        if self.halt is None and time.monotonic() >= self.deadline:
            self.halt = "time"
        if self.halt is not None or optimizer.done:
            return None
        if self._left_pending:
            return self._job_of(self._left_pending.popleft())
        if optimizer.remaining == 0:
            return None
        self._sound = False
        if self._vectorized:
            batch = optimizer.ask_batch(self._share())
            job = Job(batch._ids, batch.x, fingerprint_of(batch.x[0]) if self._checkpoint else 0)
        else:
            job = self._job_of(optimizer.ask())
        self._asked += len(job.ids)
        self._sound = True
        return job

    def _share(self) -> int | None:
        """Split a generation among the workers; a whole one each would leave them far behind."""
        optimizer = self.optimizer
        if optimizer.workers == 1:
            return None
        share = optimizer._engine.share()
        return min(share, optimizer.remaining or share)

    def _job_of(self, trial: Trial) -> Job:
        argument = trial.x[None] if self._vectorized else trial.params if self._named else trial.x
        fingerprint = fingerprint_of(trial.x) if self._checkpoint else 0
        return Job(range(trial.id, trial.id + 1), argument, fingerprint)

    def finish(self, job: Job, evaluation: Evaluation) -> None:
        """Take a job's result."""
        optimizer, checkpoint = self.optimizer, self._checkpoint
        values, constraints = evaluation.value, evaluation.constraints
        self.last_error = evaluation.error or self.last_error
        self._sound = False
        if self._vectorized:
            optimizer.tell_batch(job.ids, values, constraints)
        else:
            optimizer.tell(job.ids.start, values, constraints)
        # Most results are one float that is no new best, and need no array.
        routine = constraints is None and self._no_better(values)
        results = values if routine else _as_table(values, constraints, self._vectorized)
        if checkpoint is not None and checkpoint.journal is not None:
            checkpoint.journal.append(self._asked, job.ids.start, job.fingerprint, results)
            self._asked = 0
        if not routine:
            self._extend_history(results)
        self._sound = True
        if checkpoint is not None and time.monotonic() >= checkpoint.next_write:
            self._write(checkpoint)
        if self.bar is not None:
            if self._step_values:
                self.bar.set_postfix_str(f"best {self._step_values[-1]:.6g}", refresh=False)
            self.bar.update(len(job.ids))
        if self.callback is not None and self.halt is None:
            try:
                self.halt = "callback" if self.callback(optimizer) else None
            except StopIteration:
                self.halt = "callback"

    def _no_better(self, value: Any) -> bool:
        steps = self._step_values
        return isinstance(value, float) and bool(steps) and value >= steps[-1]

    def _tell_table(self, ids: range, table: np.ndarray) -> None:
        self.optimizer.tell_batch(ids, table[:, 0], table[:, 1:])
        self._extend_history(table)

    def _extend_history(self, table: np.ndarray) -> None:
        best = self._step_values[-1] if self._step_values else math.inf
        for row in np.flatnonzero(table[:, 0] < best).tolist():
            if table[row, 0] < best and (table[row, 1:] <= 0).all():
                best = float(table[row, 0])
                self._step_values.append(best)
                self._step_counts.append(self.optimizer.evaluations - len(table) + row + 1)

    def history(self) -> np.ndarray:
        """Return the best feasible value after each evaluation; NaN until there is one."""
        evaluations = np.arange(1, self.optimizer.evaluations + 1)
        steps = np.searchsorted(self._step_counts, evaluations, side="right")
        return np.array([math.nan, *self._step_values])[steps]

    def _write(self, checkpoint: Checkpoint) -> None:
        checkpoint.write(self.optimizer, encode(np.array([self._step_counts, self._step_values])))
        self._asked = 0

    def close(self) -> None:
        """Leave the checkpoint complete, however the run ended."""
        if self.bar is not None:
            self.bar.close()
        if self._checkpoint is not None:
            try:
                if self._sound:
                    self._write(self._checkpoint)
                    self._checkpoint.close(keep_journal=False)
            finally:
                self._checkpoint.close()


def _as_table(values: Any, constraints: Any, vectorized: bool) -> np.ndarray:
    column = as_floats("the values", values).reshape(-1, 1)
    if constraints is None:
        return column
    if not vectorized:
        constraints = [constraints]
    return np.hstack([column, read_constraints(constraints, len(column))])
