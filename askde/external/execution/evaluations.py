"""The trials that are being evaluated: their cases, directories and retries, and what came."""

from __future__ import annotations

import contextlib
import logging
import queue
import time
from collections import deque
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from askde.external.errors import StudyError
from askde.external.execution.outages import describe_failure
from askde.external.execution.parts import Parts, join
from askde.external.execution.pool import Fetch, Lost, Pool
from askde.external.execution.workspace import claim_directory
from askde.external.problem.command import Command
from askde.external.records import Outcome

CONTROL = "control"
#: An attempt that is lost runs again at no cost so many times. More is no longer bad luck.
_MOST_LOSSES = 3

_log = logging.getLogger("askde")


@dataclass(eq=False)
class Evaluation:
    """A design on its way through the solver. A control's result is not stored."""

    id: int
    params: dict[str, Any]
    #: For a control, the trial whose design it repeats.
    repeats: int | None = None
    #: The cases that have ended, in this run or an earlier one.
    parts: Parts = field(default_factory=dict)
    started: float = field(default_factory=time.monotonic)


@dataclass(eq=False)
class _Task:
    """One case of an evaluation, through all its attempts."""

    evaluation: Evaluation
    case: str
    directory: Path = Path()
    attempts: int = 0
    losses: int = 0
    seconds: float = 0.0


class Finished(NamedTuple):
    evaluation: Evaluation
    outcome: Outcome
    #: False for the cases that have ended so far, while others are still to come.
    whole: bool = True


class Evaluations:
    """Turns each design into as many attempts as it takes. `stop` is safe in a signal handler.

    Cases wait here rather than in the pool, so that those of a trial that has failed are spared.
    """

    def __init__(self, command: Command, pool: Pool, trials: Path, mark: str) -> None:
        self._command, self._pool, self._trials, self._mark = command, pool, trials, mark
        self._problem = command.problem
        self._running: set[Evaluation] = set()
        self._submitted: set[_Task] = set()
        self._waiting: deque[_Task] = deque()
        self._ended: queue.SimpleQueue[tuple[_Task, Fetch] | None] = queue.SimpleQueue()
        self.stopping = False

    def __len__(self) -> int:
        return len(self._running)

    def __contains__(self, evaluation: object) -> bool:
        return evaluation in self._running

    @property
    def load(self) -> int:
        """How many workers these evaluations could keep busy."""
        return len(self._submitted) + len(self._waiting)

    def stop(self) -> None:
        self.stopping = True
        self._ended.put(None)

    def start(self, evaluation: Evaluation) -> None:
        missing = (case for case in self._problem.cases.runs if case not in evaluation.parts)
        first, *others = (_Task(evaluation, case) for case in missing)
        self._running.add(evaluation)
        self._submit(first)
        self._waiting += others
        self.fill()

    def fill(self) -> None:
        """Give waiting cases to the workers that are free."""
        while self._waiting and len(self._submitted) < self._pool.workers and not self.stopping:
            self._submit(self._waiting.popleft())

    def collect(self, seconds: float) -> tuple[list[Finished], StudyError | None]:
        """Wait that long at most; return what has finished, and why any could not run."""
        finished, fault = [], None
        with contextlib.suppress(queue.Empty):
            while True:
                ended, seconds = self._ended.get(seconds > 0, timeout=seconds), 0.0
                try:
                    finished += self._settle(*ended) if ended else []
                except StudyError as error:
                    fault = fault or error
        return finished, fault

    def _submit(self, task: _Task) -> None:
        evaluation = task.evaluation
        name = f"{evaluation.id:04d}" if evaluation.repeats is None else CONTROL
        home, name = (self._trials / name, task.case) if task.case else (self._trials, name)
        job = self._command.job(evaluation.id, evaluation.params, self._mark, task.case)

        def done(fetch: Fetch) -> None:
            self._ended.put((task, fetch))

        resumed = evaluation.repeats is None and self._pool.resume(job, done)
        task.directory = resumed or claim_directory(home, name)
        task.attempts += 1
        self._submitted.add(task)
        if not resumed:
            mark = f"{self._mark}{task.directory.relative_to(self._trials).as_posix()}/"
            self._pool.submit(replace(job, mark=mark), task.directory, done)

    def _settle(self, task: _Task, fetch: Fetch) -> list[Finished]:
        evaluation, parts = task.evaluation, task.evaluation.parts
        self._submitted.remove(task)
        outcome = fetch()
        if isinstance(outcome, Lost) and self._runs_again(task, outcome):
            return []
        if isinstance(outcome, Lost):
            outcome = Outcome({}, f"{task.losses} times, {outcome.cause}", outcome.detail)
        # The signal that stops the run may have struck the solver too.
        if outcome is None or (outcome.reason and self.stopping):
            self._drop_waiting(evaluation)
            self._running.discard(evaluation)
            return []
        task.seconds += outcome.seconds or 0.0
        lost = any(part.reason for part in parts.values())
        if outcome.reason and task.attempts <= self._command.retries and not lost:
            self._submit(task)
            return []
        place = task.directory.relative_to(self._trials.parent).as_posix()
        seconds = round(task.seconds, 6)
        parts[task.case] = replace(
            outcome, seconds=seconds, attempts=task.attempts, directory=place
        )
        if outcome.reason:
            self._drop_waiting(evaluation)
        whole = len(parts) == len(self._problem.cases.runs) or (
            bool(lost or outcome.reason)
            and not any(other.evaluation is evaluation for other in self._submitted)
        )
        if whole:
            self._running.discard(evaluation)
        return [Finished(evaluation, join(self._problem, evaluation.params, parts), whole)]

    def _runs_again(self, task: _Task, loss: Lost) -> bool:
        task.losses += loss.counts
        if self.stopping or (task.losses > _MOST_LOSSES and loss.suspect):
            return False
        if task.losses > _MOST_LOSSES:
            raise StudyError(describe_failure(f"{task.losses} times, {loss.cause}", loss.detail))
        _log.warning("trial %d runs again at no cost: %s", task.evaluation.id, loss.cause)
        task.attempts -= 1
        self._submit(task)
        return True

    def _drop_waiting(self, evaluation: Evaluation) -> None:
        self._waiting = deque(task for task in self._waiting if task.evaluation is not evaluation)
