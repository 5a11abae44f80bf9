"""Try a problem file on one design, and store nothing."""

from __future__ import annotations

import signal
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from askde.external.execution.attempt import attempt
from askde.external.execution.processes import end_marked, mark_of
from askde.external.execution.signals import deferring_signals
from askde.external.execution.workspace import claim_directory
from askde.external.problem.command import Job, load_command
from askde.external.problem.problem import Problem
from askde.external.records import Outcome
from askde.external.storage.session import read_problem


@dataclass(frozen=True)
class Check:
    """What one attempt at the starting design showed."""

    problem: Problem
    #: The design as it was meant, and as the solver was given it.
    start: dict[str, Any]
    params: dict[str, Any]
    job: Job
    directory: Path
    outcome: Outcome


def check(path: Path) -> Check:
    """Run the starting design, or the middle of the space, in a new directory of ``NAME.check``.

    The study is not opened, so this works during a run, and after an edit that the study refuses.
    """
    problem = read_problem(path)
    command = load_command(problem, path)
    start = problem.start or problem.middle()
    params = command.as_written(start)
    directory = claim_directory(path.with_suffix(".check"), "0000")
    job, halt = command.job(0, params, mark_of(directory)), threading.Event()
    with deferring_signals(halt.set) as caught:
        try:
            outcome = attempt(job, directory.absolute(), command.copies, halt)
        finally:
            end_marked(job.mark)
    if caught:
        signal.raise_signal(caught[0])
    outcome = outcome or Outcome({}, "it was stopped")
    outcome = replace(outcome, reason=outcome.reason or problem.fault(params, outcome.outputs))
    return Check(problem, start, params, job, directory, outcome)
