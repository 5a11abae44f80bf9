"""Submit jobs and follow them, with few calls to the controller that all its users share.

Results are seen in the jobs' folders. Slurm is asked only about jobs that leave none, all at once.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from askde.external.errors import StudyError
from askde.external.execution.batch import verdicts
from askde.external.execution.batch.slurm import Listing, NotNowError, Slurm
from askde.external.execution.batch.submission import LOG, Report, Submission
from askde.external.execution.pool import Lost
from askde.external.records import Outcome

#: When an answer is awaited, Slurm is asked after this share of the usual interval.
_SOON = 1 / 6
#: Polls for which a report may lag behind its job's end, as it can on a network file system.
_LAG = 3

_log = logging.getLogger("askde")

Verdict = Outcome | Lost | StudyError


@dataclass(eq=False)
class Followed:
    """A job, from before it is submitted until its verdict."""

    submission: Submission
    #: None for a job that is no longer wanted.
    deliver: Callable[[Verdict], None] | None
    #: Whether Slurm may have it, and whether that is certain.
    sent: bool = False
    accepted: bool = False
    report: Report | None = None
    #: How many more polls may find it ended without a report.
    patience: int = 0


class Monitor:
    """Belongs to one thread, which calls `step` again and again."""

    def __init__(
        self,
        name: str,
        options: Sequence[str],
        poll: float,
        meanwhile: Callable[[], None],
    ) -> None:
        self.slurm = Slurm(name, options, meanwhile)
        self.jobs: list[Followed] = []
        self._poll = poll
        self._polled = time.monotonic()
        self._due = math.inf
        #: After a refusal nothing is submitted until a poll has shown what Slurm has.
        self._refused = False
        #: Until a job has been seen to start, a fault in the set-up is likely, and a user waiting.
        self._interval = _SOON * poll
        self._said: set[str] = set()

    def follow(self, job: Followed) -> None:
        self.jobs.append(job)
        if job.sent:
            self._due = 0.0

    def step(self) -> None:
        self.look()
        try:
            if time.monotonic() >= self._due:
                self._ask()
            self._submit()
        except NotNowError as error:
            self._refused = True
            self._due = time.monotonic() + self._poll
            self._say("not now", "waiting for Slurm, which says: %s", error)

    def look(self) -> None:
        """Deliver the successes that jobs have reported."""
        for job in [job for job in self.jobs if job.sent and job.report is None]:
            job.report = job.submission.report()
            if job.report:
                self._interval = self._poll
            if outcome := verdicts.success(job.report):
                self._end(job, outcome)
            if job.report and (self._refused or not outcome):
                self._ask_within(_SOON * self._poll)

    def _submit(self) -> None:
        for job in [job for job in self.jobs if not job.sent and not self._refused]:
            job.sent, job.patience = True, _LAG
            try:
                self.slurm.submit(job.submission.script, LOG)
            except StudyError as error:
                self._end(job, error)
                return
            job.accepted = True
            self._due = min(self._due, time.monotonic() + self._interval)

    def _ask_within(self, seconds: float) -> None:
        self._due = min(self._due, self._polled + seconds)

    def _ask(self) -> None:
        reported = {job for job in self.jobs if job.report and job.report != Report()}
        self._polled = time.monotonic()
        listings = self.slurm.jobs()
        self._polled, self._due, self._refused = time.monotonic(), math.inf, False
        doomed = []
        for job in [job for job in self.jobs if job.sent]:
            listing = listings.get(job.submission.folder.name)
            if listing and not listing.ended and (listing.hopeless or not job.deliver):
                doomed.append((job, listing))
            else:
                self._update(job, listing, job in reported)
        if any(job.sent for job in self.jobs):
            self._ask_within(self._interval)
            self._interval = min(2 * self._interval, self._poll)
        if doomed:
            self.slurm.cancel(*(listing.id for _, listing in doomed))
        for job, listing in doomed:
            cause = f"Slurm would never start the job ({listing.reason}); see [queue] options"
            self._end(job, StudyError(cause))

    def _update(self, job: Followed, listing: Listing | None, reported: bool) -> None:
        submission = job.submission
        if not (job.accepted or listing or submission.started):
            job.sent = False
            return
        job.accepted = True
        if listing and not listing.ended and not reported:
            if obstacle := listing.obstacle:
                self._say(obstacle, "job %s waits in the queue: %s", listing.id, obstacle)
            return
        report = job.report or submission.report()
        if report is None and job.patience and (not listing or listing.state == "COMPLETED"):
            job.patience -= 1
            return
        self._end(job, verdicts.verdict(submission, report, listing))

    def _end(self, job: Followed, verdict: Verdict) -> None:
        if job not in self.jobs:  # its report came in during a call
            return
        self.jobs.remove(job)
        if job.deliver:
            job.deliver(verdict)
        else:
            job.submission.remove()

    def _say(self, topic: str, message: str, *arguments: object) -> None:
        if topic not in self._said:
            self._said.add(topic)
            _log.warning(message, *arguments)
