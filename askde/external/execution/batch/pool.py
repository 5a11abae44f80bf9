"""The pool whose attempts are batch jobs, which go on without the driver."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import queue
import re
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from askde.external.errors import StudyError
from askde.external.execution import processes
from askde.external.execution.batch import verdicts
from askde.external.execution.batch.monitor import Followed, Monitor, Verdict
from askde.external.execution.batch.slurm import NotNowError
from askde.external.execution.batch.submission import Submission
from askde.external.execution.pool import Done, Lost, Pool
from askde.external.problem.batch import sbatch_options
from askde.external.problem.command import Job
from askde.external.problem.sections import QueueSection
from askde.external.records import Outcome

#: The jobs' folders are looked at so many times for each call to Slurm, and at least each second.
_LOOKS = 30
#: Seconds that Ctrl-C waits for a controller to take the cancellation.
_CANCEL_SECONDS = 15.0

_log = logging.getLogger("askde")


class _ClosingError(Exception):
    """Abandons a call to Slurm."""


class BatchPool(Pool):
    """Hands attempts to a thread that deals with Slurm, and takes up an earlier run's."""

    def __init__(
        self,
        section: QueueSection,
        workers: int,
        copies: Mapping[str, Path],
        jobs: Path,
        mark: str,
    ) -> None:
        super().__init__(workers)
        self._copies, self._mark = copies, mark
        self._folder, self._pause = jobs.absolute(), min(1.0, section.poll / _LOOKS)
        options = sbatch_options(section.options)
        self._monitor = Monitor(job_name(jobs), options, section.poll, self._meanwhile)
        self._inherited = list(Submission.left_in(self._folder))
        #: Successes, whose folders stay until the study has them.
        self._fetched: list[Submission] = []
        self._arrivals: queue.SimpleQueue[Followed | None] = queue.SimpleQueue()
        self._deadline: float | None = None
        self._thread = threading.Thread(target=self._work, name="askde-queue", daemon=True)
        self._thread.start()

    def submit(self, job: Job, directory: Path, done: Done) -> None:
        if job.fault:
            return done(lambda: Outcome({}, job.fault, seconds=0.0))
        submission = Submission.write(self._folder, job, directory.absolute(), self._copies)
        self._arrivals.put(Followed(submission, self._delivery(submission, done)))

    def resume(self, job: Job, done: Done) -> Path | None:
        for submission in self._inherited:
            if submission.does(job):
                self._inherited.remove(submission)
                deliver = self._delivery(submission, done)
                self._arrivals.put(Followed(submission, deliver, sent=True, accepted=True))
                return submission.directory
        self._drop(lambda old: (old.trial, old.case) == (job.trial, job.case))
        return None

    def inherited(self) -> set[int]:
        return {submission.order.job.trial for submission in self._inherited}

    def forget(self, trial: int) -> None:
        self._drop(lambda job: job.trial == trial)
        for submission in [s for s in self._fetched if s.order.job.trial == trial]:
            self._fetched.remove(submission)
            submission.remove()
        if self._deadline is not None:
            self._tidy()

    def sweep(self) -> int:
        return processes.end_marked(self._mark)

    def close(self, cancel: bool = True) -> None:
        if self._deadline is not None:
            return
        self._deadline = 0.0
        self._arrivals.put(None)
        self._thread.join()
        self._take_arrivals()
        monitor, name = self._monitor, self._monitor.slurm.name
        monitor.look()
        for job in monitor.jobs:
            if not job.sent:
                job.submission.remove()
        sent = [job for job in monitor.jobs if job.sent]
        wanted = self._inherited + [job.submission for job in sent if job.deliver]
        if wanted and not cancel:
            message = "%d jobs go on, and the next run takes them up; scancel --name=%s ends them"
            _log.warning(message, len(wanted), name)
        elif sent or wanted:
            self._cancel(self._inherited + [job.submission for job in sent])
        self._tidy()

    def _tidy(self) -> None:
        with contextlib.suppress(OSError):
            self._folder.rmdir()

    def _cancel(self, submissions: list[Submission]) -> None:
        slurm, self._deadline = self._monitor.slurm, time.monotonic() + _CANCEL_SECONDS
        try:
            slurm.cancel()
        except (NotNowError, _ClosingError):
            message = "Slurm does not answer, so its jobs go on; scancel --name=%s ends them"
            return _log.warning(message, slurm.name)
        for submission in submissions:
            if not verdicts.success(submission.report()):
                submission.remove()

    def _drop(self, unwanted: Callable[[Job], bool]) -> None:
        for submission in [s for s in self._inherited if unwanted(s.order.job)]:
            self._inherited.remove(submission)
            self._arrivals.put(Followed(submission, None, sent=True, accepted=True))

    def _delivery(self, submission: Submission, done: Done) -> Callable[[Verdict], None]:
        def fetch(verdict: Verdict) -> Outcome | Lost:
            if isinstance(verdict, Outcome) and not verdict.reason:
                self._fetched.append(submission)
                return verdict
            submission.remove()
            if isinstance(verdict, StudyError):
                raise verdict
            return verdict

        return lambda verdict: done(lambda: fetch(verdict))

    def _work(self) -> None:
        while self._deadline is None:
            self._take_arrivals(self._pause)
            try:
                with contextlib.suppress(_ClosingError):
                    self._monitor.step()
            except Exception as error:
                # Or the run would wait for ever. The jobs' folders stay for the next one.
                return self._fail(StudyError(f"cannot follow the jobs: {error!r}"))

    def _fail(self, error: StudyError) -> None:
        for job in self._monitor.jobs:
            if job.deliver:
                return job.deliver(error)

    def _take_arrivals(self, seconds: float = 0.0) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                job, seconds = self._arrivals.get(seconds > 0, timeout=seconds), 0.0
                if job:
                    self._monitor.follow(job)

    def _meanwhile(self) -> None:
        if self._deadline is not None and time.monotonic() > self._deadline:
            raise _ClosingError
        self._monitor.look()


def job_name(jobs: Path) -> str:
    """Name the jobs of one folder after their study, alike from every login node."""
    digest = hashlib.sha256(os.fsencode(jobs.resolve())).hexdigest()[:6]
    return f"askde-{re.sub(r'[^A-Za-z0-9_.-]', '_', jobs.parent.stem)[:24]}-{digest}"
