"""Try a problem file on one design, and store nothing."""

from __future__ import annotations

import signal
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from askde.external.execution.attempt import attempt
from askde.external.execution.parts import join
from askde.external.execution.processes import end_marked, mark_of
from askde.external.execution.signals import deferring_signals
from askde.external.execution.workspace import claim_directory
from askde.external.problem.command import Job, load_command
from askde.external.problem.problem import Problem
from askde.external.records import Outcome
from askde.external.storage.session import read_problem


@dataclass(frozen=True)
class Check:
    """What one attempt at each case of the starting design showed."""

    problem: Problem
    #: The design as it was meant, and as the solver was given it.
    start: dict[str, Any]
    params: dict[str, Any]
    #: For each case its job and directory; without cases, for "".
    jobs: dict[str, tuple[Job, Path]]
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
    jobs, parts = {}, {}
    mark, halt = mark_of(directory), threading.Event()
    with deferring_signals(halt.set) as caught:
        try:
            for case in problem.cases.runs:
                place = claim_directory(directory, case) if case else directory
                job = command.job(0, params, mark, case)
                part = attempt(job, place.absolute(), command.copies, halt)
                parts[case] = replace(
                    part or Outcome({}, "it was stopped"), directory=place.as_posix()
                )
                jobs[case] = job, place
        finally:
            end_marked(mark)
    if caught:
        signal.raise_signal(caught[0])
    outcome = join(problem, params, parts)
    outcome = replace(outcome, reason=outcome.reason or problem.fault(params, outcome.outputs))
    return Check(problem, start, params, jobs, directory, outcome)
