"""The loop of a run: keep the workers busy, and store each result as it comes."""

from __future__ import annotations

import contextlib
import logging
import queue
import textwrap
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from askde.external.errors import StudyError
from askde.external.execution.pool import Pool
from askde.external.execution.workspace import claim_directory
from askde.external.problem.command import Command
from askde.external.records import Outcome, Record, Status
from askde.external.storage.session import Session

#: A run gives up if this many trials, or two for each worker, fail before any succeeds.
MOST_FIRST_FAILURES = 10

_log = logging.getLogger("askde")


@dataclass
class _Running:
    trial: Record
    directory: Path = Path()
    attempts: int = 0
    seconds: float = 0.0


class Driver:
    """One run of a study. Only `stop` may be called from elsewhere, a signal handler included."""

    def __init__(
        self, session: Session, command: Command, pool: Pool, budget: int, mark: str
    ) -> None:
        self._session, self._command, self._pool = session, command, pool
        self._budget, self._mark = budget, mark
        self._running: dict[int, _Running] = {}
        self._ended: queue.SimpleQueue[tuple[int, Callable[[], Outcome | None]] | None]
        self._ended = queue.SimpleQueue()
        self._stopping = False
        self._succeeded = self._failed = 0
        self._first_failure: Record | None = None
        self._ask_seconds = self._trial_seconds = 0.0
        with session.transaction(write=True) as store:
            store.cancel_excluded()
            self._left_over = deque(store.select("WHERE status = 'pending' AND source = 'run'"))
            self.status = store.status(budget)

    def stop(self) -> None:
        """Have `drive` return soon, leaving the unfinished trials pending."""
        self._stopping = True
        self._ended.put(None)

    def drive(self, show: Callable[[Status], None]) -> None:
        """Run until the budget is spent, and close the pool."""
        try:
            while not self._stopping:
                started = self._start_more()
                if not self._running and not started:
                    break
                self._collect(wait=not started)
                show(self.status)
        finally:
            self._stopping = True
            self._pool.close()
            with contextlib.suppress(StudyError):
                self._collect(wait=False)
            show(self.status)

    def check_health(self) -> None:
        """Raise, with the solver's own words, if the run has only failed."""
        if self._succeeded or (self.status.best and self._failed < MOST_FIRST_FAILURES):
            return
        trial, study = self._first_failure, self._session.database.path.name
        if trial is None:
            raise StudyError(f"no trial in {study} has succeeded, and there are no more to run")
        count = f"first {self._failed} trials all" if self._failed > 1 else "only trial"
        printed = f"; it printed:\n{textwrap.indent(trial.detail, '    ')}" if trial.detail else "."
        fresh = "" if self.status.best else f", or delete {study} to start afresh"
        raise StudyError(
            f"the {count} failed. Trial {trial.id}: {trial.reason}{printed}\n"
            f"Its files are in {trial.directory}. Run again to try other designs{fresh}."
        )

    def _start_more(self) -> bool:
        workers = self._pool.workers
        if not self._succeeded and self._failed >= max(MOST_FIRST_FAILURES, 2 * workers):
            return False
        room = self._budget - self.status.evaluations
        free = min(workers + self._spare(workers), room) - len(self._running)
        if free <= 0:
            return False
        if self._left_over:
            self._take_over(self._left_over.popleft())
            return True
        began = time.monotonic()
        trials = self._session.ask_for_run(free, self._budget, workers)
        self._ask_seconds += 0.2 * (time.monotonic() - began - self._ask_seconds)
        for trial in trials:
            self._start(_Running(trial))
        return bool(trials) or self._take_one_asked_by_hand()

    def _spare(self, workers: int) -> int:
        """Count the trials to keep ready, where waiting for an ask would idle many workers."""
        slow = self._ask_seconds > 0.01 * self._trial_seconds > 0
        return min(2, workers // 4) if slow and self._pool.queues else 0

    def _take_one_asked_by_hand(self) -> bool:
        with self._session.transaction() as store:
            asked = store.select("WHERE status = 'pending' AND source = 'ask' LIMIT 1")
        for trial in asked:
            _log.warning("trial %d was asked for but never told, so it is run now", trial.id)
            self._take_over(trial)
        return bool(asked)

    def _take_over(self, trial: Record) -> None:
        with self._session.transaction(write=True) as store:
            pending = store.take_over(trial.id)
        if pending:
            self._start(_Running(trial))

    def _start(self, running: _Running) -> None:
        id, trials = running.trial.id, self._session.path.with_suffix(".trials")
        try:
            running.directory = claim_directory(trials, id)
        except OSError as error:
            raise StudyError(f"cannot make a directory in {trials}: {error.strerror}") from None
        running.attempts += 1
        job = self._command.job(id, running.trial.params, f"{self._mark}{running.directory.name}/")
        self._running[id] = running
        self._pool.submit(job, running.directory, lambda fetch: self._ended.put((id, fetch)))

    def _collect(self, wait: bool) -> None:
        """Store all that has ended, and only then raise for an attempt that could not run."""
        finished, fault = [], None
        with contextlib.suppress(queue.Empty):
            while True:
                ended, wait = self._ended.get(wait, timeout=1.0), False
                try:
                    finished += self._settle(*ended) if ended else []
                except StudyError as error:
                    fault = fault or error
        if finished:
            self._store(finished)
        if fault:
            raise fault

    def _settle(self, id: int, fetch: Callable[[], Outcome | None]) -> list[tuple[int, Outcome]]:
        running = self._running.pop(id)
        outcome = fetch()
        # The signal that stops the run may have struck the solver too.
        if outcome is None or (outcome.reason and self._stopping):
            return []
        running.seconds += outcome.seconds or 0.0
        if outcome.reason and running.attempts <= self._command.retries:
            self._start(running)
            return []
        self._trial_seconds += 0.2 * (running.seconds - self._trial_seconds)
        place = running.directory.relative_to(self._session.path.parent).as_posix()
        seconds, attempts = round(running.seconds, 6), running.attempts
        return [(id, replace(outcome, seconds=seconds, attempts=attempts, directory=place))]

    def _store(self, finished: list[tuple[int, Outcome]]) -> None:
        with self._session.transaction(write=True) as store:
            for id, outcome in finished:
                if store.get(id).status != "pending":
                    _log.warning("trial %d was told while it ran; the result told stands", id)
                    continue
                store.answer(id, outcome)
                self._succeeded += not outcome.reason
                self._failed += bool(outcome.reason)
                if outcome.reason and self._first_failure is None:
                    self._first_failure = store.get(id)
            status = store.status(self._budget)
        self.status = status
