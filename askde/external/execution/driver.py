"""The loop of a run: keep the workers busy, and store each result as it comes."""

from __future__ import annotations

import contextlib
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import msgspec

from askde.external.errors import StudyError
from askde.external.execution import unstored
from askde.external.execution.evaluations import Evaluation, Evaluations, Finished
from askde.external.execution.keeping import Keeper
from askde.external.execution.outages import STREAK, OutageWatch, describe_failure
from askde.external.execution.parts import finished_parts
from askde.external.execution.pool import Pool
from askde.external.execution.precedent import Precedent
from askde.external.problem.command import Command, output_sources
from askde.external.records import Record, Status
from askde.external.storage.corrections import reopen
from askde.external.storage.locks import GaveUpError
from askde.external.storage.session import Session
from askde.external.storage.store import Store

#: With no design that ever ran well, a run gives up after two failures for each parameter, within
#: these bounds, or two for each worker.
_FIRST_FAILURES = 10, 20
#: A control repeats one of this many of the latest successes, the quickest first.
_CONTROL_DESIGNS = 5
#: The weight of the latest time in a running mean.
_SMOOTHING = 0.2

_log = logging.getLogger("askde")


class Driver:
    """One run of a study. Only `stop` may be called from elsewhere, a signal handler included."""

    def __init__(
        self, session: Session, command: Command, pool: Pool, budget: int, mark: str
    ) -> None:
        self._session, self._command, self._pool, self._budget = session, command, pool, budget
        self._trials = session.path.with_suffix(".trials")
        self._running = Evaluations(command, pool, self._trials, mark)
        self._finished: list[Finished] = []
        self._control: Evaluation | None = None
        self._controls = self._succeeded = self._failed = self._latest_id = 0
        self._first_failure: Record | None = None
        self._ask_seconds = self._trial_seconds = 0.0
        self._began = time.time()
        with session.transaction(write=True) as store:
            store.cancel_excluded()
            unstored.take_up(self._trials, store)
            self._left_over = deque(store.select("WHERE status = 'pending' AND source = 'run'"))
            self._precedent = Precedent(store.precedent())
            self._has_control = bool(_control_designs(store))
            self._watch = OutageWatch(command.outage, _last_failures(store))
            self.status = session.status(store, budget)
        unstored.discard(self._trials)
        self._keeper = Keeper(self._trials, command.keep)
        if count := self._tidy(controls=True):
            _log.warning('keep = "%s" deletes %d directories of earlier runs', command.keep, count)
        for id in pool.inherited() - {trial.id for trial in self._left_over}:
            pool.forget(id)

    def stop(self) -> None:
        """Have `drive` return soon, leaving the unfinished trials pending."""
        self._running.stop()
        self._session.database.patience.run_out()

    def drive(self, show: Callable[[Status], None], cancel: Callable[[], bool]) -> None:
        """Run until the budget or the patience is spent, and close the pool as `cancel` says."""
        with self._session.database.patience.endless(), contextlib.suppress(GaveUpError):
            try:
                self._loop(show)
            finally:
                self.stop()
                self._pool.close(cancel())
                with contextlib.suppress(StudyError, GaveUpError):
                    self._collect(0.0)
                sources = msgspec.to_builtins(output_sources(self._session.problem))
                unstored.keep(self._trials, self._finished, sources)
                show(self.status)
                self._keeper.close()

    def check_health(self) -> None:
        """Raise, with the solver's own words, if the run has only failed."""
        name = self._session.path.name
        if self._succeeded or ((self.status.best or self.status.front) and not self._gave_up()):
            if self._watch.unverified > 1:
                message = "the last %d trials failed; if not for their designs, see askde retry"
                _log.warning(message, self._watch.unverified)
            return
        trial, study = self._first_failure, self._session.database.path.name
        if trial is None:
            raise StudyError(
                f"no trial in {study} has succeeded, and there are no more to run; "
                f"askde retry {name} gives the budget of the failed ones back"
            )
        count = f"first {self._failed} trials all" if self._failed > 1 else "only trial"
        failure = describe_failure(trial.reason, trial.detail)
        files = "" if self._command.keep == "none" else f"Its files are in {trial.directory}. "
        raise StudyError(
            f"the {count} failed. Trial {trial.id}: {failure}\n"
            f"{files}If the set-up is at fault, mend it with askde "
            f"check {name}; then askde reread reads these trials again, or askde retry gives "
            "their budget back. If the designs are at fault, run again to try others."
        )

    def _loop(self, show: Callable[[Status], None]) -> None:
        while not self._running.stopping:
            self._running.fill()
            if self._needs_control():
                started = self._start_control()
            else:
                started = self._start_more()
                if not started and not self._running:
                    self._watch.ask_last_control()
                    if not self._needs_control():
                        return
                    continue
            self._collect(0.0 if started else min(1.0, self._watch.seconds_to_control or 1.0))
            show(self.status)

    def _needs_control(self) -> bool:
        return self._has_control and self._watch.alarmed

    def _gave_up(self) -> bool:
        least, most = _FIRST_FAILURES
        limit = max(least, min(2 * len(self._session.problem.varied), most), 2 * self._pool.workers)
        return not self._has_control and self._failed >= limit

    def _start_control(self) -> bool:
        if self._control in self._running or self._watch.seconds_to_control:
            return False
        with self._session.transaction() as store:
            designs = _control_designs(store)
        # In turn, so that one design that only just succeeded cannot feign a long outage.
        design = designs[self._controls % len(designs)]
        self._controls += 1
        # Under a failed trial's id it overwrites nothing that a solver files by the id.
        params = self._command.as_written(design.params)
        self._control = Evaluation(self._latest_id, params, repeats=design.id)
        self._running.start(self._control)
        return True

    def _start_more(self) -> bool:
        workers, cases = self._pool.workers, len(self._command.problem.cases.runs)
        room = self._budget - self.status.evaluations - len(self._running)
        free = min(math.ceil((workers + self._spare(workers) - self._running.load) / cases), room)
        if free <= 0 or self._gave_up():
            return False
        if self._left_over:
            self._take_over(self._left_over.popleft())
            return True
        began, at_once = time.monotonic(), math.ceil(workers / cases)
        trials = self._session.ask_for_run(free, self._budget, at_once, self._command.as_written)
        self._ask_seconds += _SMOOTHING * (time.monotonic() - began - self._ask_seconds)
        for trial in trials:
            self._running.start(Evaluation(trial.id, trial.params))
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
            if not store.take_over(trial.id):
                return
            trial = store.get(trial.id)
            trial = store.record_written(trial, self._command.as_written(trial.params))
            parts = finished_parts(store.problem, trial)
        self._running.start(Evaluation(trial.id, trial.params, parts=parts))

    def _collect(self, seconds: float) -> None:
        """Store all that has ended, and only then raise for an attempt that could not run."""
        finished, fault = self._running.collect(seconds)
        self._finished += [done for done in finished if done.evaluation is not self._control]
        if self._finished:
            with self._session.transaction(write=True) as store:
                for done in self._finished:
                    self._store(store, done)
                status = self._session.status(store, self._budget)
            stored, self._finished, self.status = self._finished, [], status
            for id in {done.evaluation.id for done in stored if done.whole}:
                self._pool.forget(id)
            self._tidy()
        for done in finished:
            if done.evaluation is self._control and done.whole:
                self._judge_control(done)
        if fault:
            raise fault

    def _tidy(self, controls: bool = False) -> int:
        if self._command.keep == "all":
            return 0
        with self._session.transaction() as store:
            return self._keeper.tidy(store, self.status, controls)

    def _store(self, store: Store, done: Finished) -> None:
        id, started = done.evaluation.id, done.evaluation.started
        if not done.whole:
            return store.keep_cases(id, done.outcome)
        trial, outcome = store.get(id), self._precedent.judge(done.outcome)
        if trial.status != "pending":
            _log.warning("trial %d was told while it ran; the result told stands", id)
            return
        outcome = replace(outcome, reason=store.reason(trial.params, outcome))
        if outcome.reason and self._watch.excuses(started):
            store.keep_cases(id, outcome)
            self._left_over.append(trial)
            return
        store.answer(id, outcome)
        store.note_run(id, self._pool.workers, self._began)
        self._watch.note(id, started, failed=bool(outcome.reason))
        self._trial_seconds += _SMOOTHING * ((outcome.seconds or 0.0) - self._trial_seconds)
        if outcome.reason:
            self._failed, self._latest_id = self._failed + 1, id
            self._first_failure = self._first_failure or store.get(id)
        else:
            self._succeeded, self._has_control = self._succeeded + 1, True
            for name in self._precedent.follow(outcome):
                _log.warning(
                    "trial %d names %s, where earlier trials printed a bare number that may be "
                    "something else; askde reread makes those failures",
                    id,
                    name,
                )

    def _judge_control(self, done: Finished) -> None:
        self._control, outcome = None, self._precedent.judge(done.outcome)
        if not outcome.reason:
            self._tidy(controls=True)
            return self._watch.control_succeeded()
        if ids := self._watch.take_refunds():
            with self._session.transaction(write=True) as store:
                reopen(store, ids, "outage")
                self._keeper.look_again()
                self._left_over.extend(map(store.get, sorted(ids)))
                self.status = self._session.status(store, self._budget)
        self._watch.control_failed(done.evaluation.repeats or 0, outcome)


def _control_designs(store: Store) -> list[Record]:
    ran_well = store.runnable("status = 'succeeded' AND directory NOT NULL")
    latest = map(store.get, reversed(ran_well[-_CONTROL_DESIGNS:]))
    return sorted(latest, key=lambda trial: trial.seconds or 0.0)


def _last_failures(store: Store) -> list[int]:
    """Return the failures with which an earlier run ended, perhaps at the start of an outage."""
    latest = store.select("WHERE sequence > 0 ORDER BY sequence DESC LIMIT ?", STREAK)
    failed = itertools.takewhile(lambda trial: trial.status == "failed" and trial.directory, latest)
    return [trial.id for trial in failed]
