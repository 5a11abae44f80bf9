"""Try a problem file on one design, and store nothing."""

from __future__ import annotations

import functools
import itertools
import queue
import signal
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from askde.external.execution.opening import open_pool
from askde.external.execution.parts import join
from askde.external.execution.pool import Fetch, Lost, Pool
from askde.external.execution.processes import mark_of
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


def check(path: Path, local: bool = False) -> Check:
    """Run the starting design, or the middle of the space, in a new directory of ``NAME.check``.

    The study is not opened, so this works during a run, and after an edit that the study refuses.
    Unless `local`, the attempts go through the file's [queue].
    """
    problem = read_problem(path)
    command = load_command(problem, path)
    start = problem.start or problem.middle()
    params = command.as_written(start)
    directory = claim_directory(path.with_suffix(".check"), "0000")
    mark, jobs = mark_of(directory), {}
    for case in problem.cases.runs:
        place = claim_directory(directory, case) if case else directory
        jobs[case] = command.job(0, params, f"{mark}{case}/", case), place
    pool = open_pool(command, 1, mark, None if local else directory.with_suffix(".jobs"))
    parts = _attempt_each(jobs, pool)
    outcome = join(problem, params, parts)
    outcome = replace(outcome, reason=outcome.reason or problem.fault(params, outcome.outputs))
    return Check(problem, start, params, jobs, directory, outcome)


def _attempt_each(jobs: dict[str, tuple[Job, Path]], pool: Pool) -> dict[str, Outcome]:
    ended: queue.SimpleQueue[tuple[str, Fetch] | None] = queue.SimpleQueue()
    parts = dict.fromkeys(jobs, Outcome({}, "it was stopped"))
    with deferring_signals(lambda: ended.put(None)) as caught:
        try:
            for case, (job, place) in jobs.items():
                pool.submit(job, place.absolute(), functools.partial(_report, ended, case))
            for case, fetch in itertools.islice(iter(ended.get, None), len(jobs)):
                part = fetch() or parts[case]
                if isinstance(part, Lost):
                    part = Outcome({}, part.cause, part.detail)
                parts[case] = part
        finally:
            pool.close()
            pool.forget(0)
    if caught:
        signal.raise_signal(caught[0])
    return {case: replace(part, directory=jobs[case][1].as_posix()) for case, part in parts.items()}


def _report(ended: queue.SimpleQueue[tuple[str, Fetch] | None], case: str, fetch: Fetch) -> None:
    ended.put((case, fetch))
