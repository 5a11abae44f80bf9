"""The trials that are being evaluated: their directories, their retries, and what came of them."""

from __future__ import annotations

import contextlib
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from askde.external.errors import StudyError
from askde.external.execution.pool import Pool
from askde.external.execution.workspace import claim_directory
from askde.external.problem.command import Command
from askde.external.records import Outcome


@dataclass(eq=False)
class Evaluation:
    """A design on its way through the solver. A control's result is not stored."""

    id: int
    params: dict[str, Any]
    #: For a control, the trial whose design it repeats.
    repeats: int | None = None
    started: float = field(default_factory=time.monotonic)
    directory: Path = Path()
    attempts: int = 0
    seconds: float = 0.0


class Finished(NamedTuple):
    evaluation: Evaluation
    outcome: Outcome


class Evaluations:
    """Turns each design into as many attempts as it takes. `stop` is safe in a signal handler."""

    def __init__(self, command: Command, pool: Pool, trials: Path, mark: str) -> None:
        self._command, self._pool, self._trials, self._mark = command, pool, trials, mark
        self._running: set[Evaluation] = set()
        self._ended: queue.SimpleQueue[tuple[Evaluation, Callable[[], Outcome | None]] | None]
        self._ended = queue.SimpleQueue()
        self.stopping = False

    def __len__(self) -> int:
        return len(self._running)

    def __contains__(self, evaluation: object) -> bool:
        return evaluation in self._running

    def stop(self) -> None:
        self.stopping = True
        self._ended.put(None)

    def start(self, evaluation: Evaluation) -> None:
        name = f"{evaluation.id:04d}" if evaluation.repeats is None else "control"
        directory = evaluation.directory = claim_directory(self._trials, name)
        evaluation.attempts += 1
        job = self._command.job(evaluation.id, evaluation.params, f"{self._mark}{directory.name}/")
        self._running.add(evaluation)
        self._pool.submit(job, directory, lambda fetch: self._ended.put((evaluation, fetch)))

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

    def _settle(
        self, evaluation: Evaluation, fetch: Callable[[], Outcome | None]
    ) -> list[Finished]:
        self._running.remove(evaluation)
        outcome = fetch()
        # The signal that stops the run may have struck the solver too.
        if outcome is None or (outcome.reason and self.stopping):
            return []
        evaluation.seconds += outcome.seconds or 0.0
        if outcome.reason and evaluation.attempts <= self._command.retries:
            self.start(evaluation)
            return []
        place = evaluation.directory.relative_to(self._trials.parent).as_posix()
        seconds, attempts = round(evaluation.seconds, 6), evaluation.attempts
        return [
            Finished(
                evaluation, replace(outcome, seconds=seconds, attempts=attempts, directory=place)
            )
        ]
