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

from askde._minimize.checkpoint import Checkpoint
from askde._minimize.history import History
from askde._minimize.objective import Evaluation
from askde._minimize.replay import replay
from askde._state import document
from askde._state.codec import decode, encode
from askde.optimizer import Optimizer
from askde.trials import Trial


@dataclass(slots=True)
class Job:
    """Consecutive trials that one call of the objective evaluates."""

    ids: range
    argument: Any
    #: What the journal keeps of the points, taken before the objective can change them.
    points: bytes | int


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
        self.history = History()

    def attach(self, checkpoint: Checkpoint, space: Any) -> None:
        """Resume from the checkpoint if it exists, and keep it up to date from now on."""
        if checkpoint.path.exists():
            self._resume(checkpoint, space)
        self._checkpoint = checkpoint
        self._write(checkpoint)

    def _resume(self, checkpoint: Checkpoint, space: Any) -> None:
        state, wanted = document.read(checkpoint.path), self.optimizer
        self.optimizer = resumed = Optimizer.from_state_dict(state, space=space)
        if resumed.direction != "minimize":
            raise document.StateError(f"{checkpoint.path} holds a run that maximizes")
        if encode(resumed.algorithm) != encode(wanted.algorithm):
            message = f"{checkpoint.path} was begun with another algorithm, and goes on with it"
            warnings.warn(message, stacklevel=4)
        engine = resumed._engine
        if "history" in state:
            with document.reporting_damage():
                self.history = History.of(decode(state["history"]))
        else:
            self.history.follow(engine)
        engine.legacy = state["version"] == 1
        unplaced = replay(resumed, self.history, checkpoint.records(state))
        engine.legacy = False
        if unplaced:
            warnings.warn(
                f"{unplaced} results in the journal of {checkpoint.path} could not be placed, and "
                "are evaluated anew: it lacks their points, and this processor or release asks "
                f"others. The checkpoint is kept as {checkpoint.set_aside()}, which resumes whole "
                "where it was written",
                stacklevel=4,
            )
        resumed.budget, resumed.target = wanted.budget, wanted.target
        resumed.workers = wanted.workers
        room = None if wanted.budget is None else max(0, wanted.budget - resumed.evaluations)
        self._left_pending.extend(resumed.pending[:room])

    def next_job(self) -> Job | None:
        """Return more work, or None for now."""
        optimizer, now = self.optimizer, time.monotonic()
        if self.halt is None and now >= self.deadline:
            self.halt = "time"
        if self.halt is not None or optimizer.done:
            return None
        if self._left_pending:
            return self._job_of(self._left_pending.popleft(), now)
        if optimizer.remaining == 0:
            return None
        self._sound = False
        if self._vectorized:
            batch = optimizer.ask_batch(self._share())
            points = self._checkpoint.identify(batch.x, now) if self._checkpoint else 0
            job = Job(batch._ids, batch.x, points)
        else:
            job = self._job_of(optimizer.ask(), now)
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

    def _job_of(self, trial: Trial, now: float) -> Job:
        argument = trial.x[None] if self._vectorized else trial.params if self._named else trial.x
        points = self._checkpoint.identify(trial.x, now) if self._checkpoint else 0
        return Job(range(trial.id, trial.id + 1), argument, points)

    def finish(self, job: Job, evaluation: Evaluation) -> None:
        """Take a job's result."""
        optimizer, checkpoint = self.optimizer, self._checkpoint
        self.last_error = evaluation.error or self.last_error
        self._sound = False
        table, equalities = self._tell(job.ids, evaluation)
        if checkpoint is not None and checkpoint.journal is not None:
            checkpoint.journal.append(self._asked, job.ids.start, job.points, table, equalities)
            self._asked = 0
        self._sound = True
        if checkpoint is not None and time.monotonic() >= checkpoint.next_write:
            self._write(checkpoint)
        if self.bar is not None:
            if self.history.values:
                self.bar.set_postfix_str(f"best {self.history.values[-1]:.6g}", refresh=False)
            self.bar.update(len(job.ids))
        if self.callback is not None and self.halt is None:
            try:
                self.halt = "callback" if self.callback(optimizer) else None
            except StopIteration:
                self.halt = "callback"

    def _tell(self, ids: range, evaluation: Evaluation) -> tuple[np.ndarray | float, int]:
        """Return the results as the journal keeps them, and the number of equalities in them."""
        engine, value = self.optimizer._engine, evaluation.value
        constraints, equalities = evaluation.constraints, evaluation.equalities
        if self._vectorized:
            told = engine.reader.read(value, constraints, equalities, len(ids))
        else:
            # Most results are one float that is no new best, and need no array.
            if constraints is equalities is None and engine.record_routine(ids.start, value):
                return value, 0
            told = engine.reader.read_one(value, constraints, equalities)
        engine.record(ids, told)
        self.history.follow(engine, told)
        if not told.table.size:
            return told.values[:, None], 0
        return np.column_stack([told.values, told.inequalities, told.residuals]), told.counts[1]

    def _write(self, checkpoint: Checkpoint) -> None:
        checkpoint.write(self.optimizer, encode(self.history.steps()))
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
