"""One call of `minimize`: the optimizer, and all that follows each of its results."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde._base.checks import warn
from askde._core.results import in_trial_order
from askde._minimize.checkpoint import Checkpoint
from askde._minimize.crashes import Suspects
from askde._minimize.history import History
from askde._minimize.log import Entry, Log
from askde._minimize.objective import Evaluation
from askde._minimize.resume import Resumed
from askde._state.codec import encode
from askde.optimizer import Optimizer
from askde.trials import Trial


@dataclass(slots=True)
class Job:
    """Consecutive trials that one call of the objective evaluates."""

    ids: range
    argument: Any
    #: What the journal keeps of the points, taken before the objective can change them.
    points: bytes | int
    #: What the log keeps of them, unless it skips this job.
    entry: Entry | None = None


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
        self.log = Log(len(optimizer._engine.space.parameters))
        #: The most values that each constraint function has returned.
        self.sizes: list[int] = []
        self._declared: Any = None
        self._suspects = Suspects()
        self._jobs_out = 0

    def attach(self, checkpoint: Checkpoint, declared: Any, resumed: Resumed | None) -> None:
        """Go on from what the checkpoint held, and keep it up to date from now on."""
        self._declared = declared
        if resumed is not None:
            self.optimizer, self.history, self.sizes, self._suspects, self.log = resumed
            budget, pending = self.optimizer.budget, self.optimizer.pending
            room = None if budget is None else max(0, budget - self.optimizer.evaluations)
            self._left_pending.extend(pending[:room])
        self._checkpoint = checkpoint
        self._write(checkpoint)
        for trial in [t for t in self._left_pending if self._suspects.is_fatal(t.id)]:
            warn(f"the run died each time that it evaluated {trial}, which now counts as failed")
            self._left_pending.remove(trial)
            self._jobs_out += 1
            failed = Evaluation([math.nan] if self._vectorized else None)
            self.finish(self._job_of(trial, time.monotonic()), failed)

    def next_job(self) -> Job | None:
        """Return more work, or None for now."""
        optimizer, now = self.optimizer, time.monotonic()
        if self.halt is None and now >= self.deadline:
            self.halt = "time"
        if self.halt is not None or optimizer.done:
            return None
        suspects = self._suspects
        if suspects.watching and self._jobs_out and self._must_wait():
            return None
        if self._left_pending:
            job = self._job_of(self._left_pending.popleft(), now)
        elif optimizer.remaining == 0:
            return None
        else:
            self._sound = False
            if self._vectorized:
                batch = optimizer.ask_batch(self._share())
                points = self._checkpoint.identify(batch.x, now) if self._checkpoint else 0
                job = Job(batch._ids, batch.x, points)
                if job.ids.start >= self.log.due:
                    job.entry = Entry(job.ids, batch.x.copy(), time.time())
            else:
                job = self._job_of(optimizer.ask(), now)
            self._asked += len(job.ids)
            self._sound = True
        self._jobs_out += 1
        if suspects.watching and suspects.start(job.ids) and self._checkpoint:
            self._write(self._checkpoint)
        return job

    def _must_wait(self) -> bool:
        """Tell whether a trial that is to be evaluated alone is out, or is next."""
        upcoming = self._left_pending[0].id if self._left_pending else None
        return self._suspects.is_isolating(upcoming)

    def blame(self, jobs: list[Job], failure: Callable[..., Evaluation] | None) -> str:
        """Note that a pool broke during these jobs, and return what the user should do."""
        ids = [id for job in jobs for id in job.ids]
        where = f"A worker died during trial{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:20]))}."
        if self._checkpoint is None:
            return (
                f'{where} With checkpoint= and on_error="fail", a new call with a new executor '
                "goes on from here, past a point that kills its worker."
            )
        if failure is not None and len(ids) == 1:
            self.finish(jobs[0], failure(jobs[0].argument, RuntimeError(where)))
            return f"{where} It counts as failed. Call again with a new executor to go on."
        self._suspects.accuse(ids)
        return (
            f"{where} Call again with a new executor to go on: each is tried alone, and one that "
            "kills its worker then counts as failed."
        )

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
        job = Job(range(trial.id, trial.id + 1), argument, points)
        if trial.id >= self.log.due:
            job.entry = Entry(job.ids, trial.x.copy(), time.time())
        return job

    def finish(self, job: Job, evaluation: Evaluation) -> None:
        """Take a job's result."""
        optimizer, checkpoint = self.optimizer, self._checkpoint
        self.last_error = evaluation.error or self.last_error
        self._jobs_out -= 1
        if evaluation.sizes and evaluation.sizes != self.sizes:
            self.sizes = list(map(max, evaluation.sizes, self.sizes or evaluation.sizes))
        if self._suspects.watching:
            self._suspects.clear(job.ids)
        if (entry := job.entry) is not None and math.isnan(entry.ended):
            entry.ended = time.time()
        self._sound = False
        table, equalities = self._tell(job.ids, evaluation)
        if entry is not None:
            self.log.keep(entry, table, evaluation.error, optimizer)
        if checkpoint is not None and checkpoint.journal is not None:
            checkpoint.journal.append(self._asked, job.ids.start, job.points, table, equalities)
            self._asked = 0
        self._sound = True
        if checkpoint is not None and time.monotonic() >= checkpoint.next_write:
            self._write(checkpoint)
        if optimizer._engine.watch.finding:
            optimizer._engine.watch.warn()
        if self.bar is not None:
            if standing := self.history.standing(optimizer._engine):
                self.bar.set_postfix_str(standing, refresh=False)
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
            rows = range(len(ids))
            value = in_trial_order("values", value, rows)
            constraints = in_trial_order("constraints", constraints, rows)
            equalities = in_trial_order("equalities", equalities, rows)
            told = engine.reader.read(value, constraints, equalities, len(ids))
        else:
            # Most results are one float that is no new best, and need no array.
            if constraints is equalities is None and engine.record_routine(ids.start, value):
                return value, 0
            told = engine.reader.read_one(value, constraints, equalities)
        engine.record(ids, told)
        self.history.follow(engine, told)
        if not told.table.size:
            return told.values.reshape(len(ids), -1).copy(), 0
        return np.column_stack([told.values, told.inequalities, told.residuals]), told.counts[1]

    def _write(self, checkpoint: Checkpoint) -> None:
        beside = {
            "history": encode(self.history.steps()),
            "log": encode(self.log.saved()),
            "declared": self._declared,
            "sizes": self.sizes,
            "suspects": self._suspects.saved(),
        }
        checkpoint.write(self.optimizer, beside)
        self._asked = 0

    def close(self, *, died: bool) -> None:
        """Leave the checkpoint complete, however the run ended.

        The journal stays if the objective ended the program, so that the next run takes care.
        """
        if self.bar is not None:
            self.bar.close()
        if self._checkpoint is not None:
            try:
                if self._sound:
                    if not died:
                        self._suspects.acquit_started()
                    self._write(self._checkpoint)
                    self._checkpoint.close(keep_journal=died)
            finally:
                self._checkpoint.close()
