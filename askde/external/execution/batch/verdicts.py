"""What came of a batch job, from its own report and from what Slurm says of it."""

from __future__ import annotations

from askde.external.errors import StudyError
from askde.external.execution.attempt import last_words
from askde.external.execution.batch import slurm
from askde.external.execution.batch.submission import Report, Submission
from askde.external.execution.pool import Lost
from askde.external.records import Outcome


def success(report: Report | None) -> Outcome | None:
    """Return a result that needs no word from Slurm. A failure may be a lost node's doing."""
    outcome = report and report.outcome
    return outcome if outcome and not outcome.reason else None


def verdict(
    submission: Submission, report: Report | None, listing: slurm.Listing | None
) -> Outcome | Lost | StudyError:
    """Judge a job that has ended. Without a `listing`, Slurm has forgotten it or never had it."""
    if outcome := success(report):
        return outcome
    job, log = f"job {listing.id}" if listing else "its job", submission.log()
    if limit := slurm.failure(listing, log):
        return Outcome({}, f"the job {limit}", last_words(submission.directory))
    if listing and listing.loss:
        suspect = listing.state == "NODE_FAIL" and submission.started
        return Lost(f"{job} {listing.loss}", None, suspect, counts=listing.state != "PREEMPTED")
    if report and report.fault:
        return StudyError(f"on the node of {job}: {report.fault}")
    if report and report.outcome:
        return report.outcome
    if submission.started or listing is None:
        return Lost(f"{job} ended without a result", log, submission.started)
    advice = "the nodes must see the study's folder, and this Python, under the same paths"
    return Lost(f"{job} could not start askde; {advice}", log)
