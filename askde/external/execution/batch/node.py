"""What a batch job does on its node: one attempt, just as on the driver's machine.

The outputs are read here too, since another machine may see the solver's files out of date.
"""

from __future__ import annotations

import sys
import threading
from pathlib import Path

from askde.external.errors import StudyError
from askde.external.execution import processes
from askde.external.execution.attempt import attempt
from askde.external.execution.batch.submission import Report, Submission
from askde.external.execution.signals import deferring_signals

#: Slurm signals a job's processes in turn, so a solver may answer before this one has heard.
_SIGNAL_DELAY = 0.2


def main(folder: str) -> None:
    submission = Submission.read(Path(folder))
    if submission is None:
        sys.exit(f"askde cannot read its order in {folder}")
    if not submission.claim():
        return
    order, halt = submission.order, threading.Event()
    copies = {name: Path(source) for name, source in order.copies.items()}
    with deferring_signals(halt.set):
        try:
            report = Report(attempt(order.job, submission.directory, copies, halt))
        except StudyError as error:
            report = Report(fault=str(error))
        # Told to end, many a solver writes what it has so far and exits with 0.
        submission.leave(Report() if halt.wait(_SIGNAL_DELAY) else report)
        processes.end_marked(order.job.mark)
