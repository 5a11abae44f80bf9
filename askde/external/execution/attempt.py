"""One attempt at a trial: run the solver in its directory, watch it, and read what it wrote."""

from __future__ import annotations

import contextlib
import errno
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from askde.external.errors import StudyError
from askde.external.execution import processes
from askde.external.execution.patterns import HaltedError
from askde.external.execution.results import read_results
from askde.external.execution.workspace import populate
from askde.external.parsing.excerpt import Excerpt
from askde.external.problem.command import STDERR, STDOUT, Job
from askde.external.problem.sections import OutputSection
from askde.external.records import Outcome

#: A solver that prints more than this is taken to be stuck in a loop.
LARGEST_LOG = 4 * 2**30
_LOOK_EVERY = 0.1
_SHOWN_LINES = 6
_HALTED = "halted"
#: A solver that ended by itself has finished its lines; one that was killed may not have.
_GAVE_UP = re.compile(r"ended with exit code \d+$")
_POLITE = {getattr(signal, name, signal.SIGTERM) for name in ("SIGTERM", "SIGINT", "SIGHUP")}


def attempt(
    job: Job, directory: Path, copies: Mapping[str, Path], halt: threading.Event
) -> Outcome | None:
    """Return what came of the job, or None if `halt` cut it short.

    Raises
    ------
    StudyError
        If the fault is not the design's: a program that is missing, or a disk that is full.
    """
    if halt.is_set():
        return None
    if job.fault:
        return Outcome({}, job.fault, seconds=0.0)
    try:
        populate(directory, copies, job, halt)
        began = time.monotonic()
        with (directory / STDOUT).open("wb") as out, (directory / STDERR).open("wb") as err:
            reason = _run_steps(job, directory, (out, err), halt)
    except OSError as error:
        raise StudyError(f"cannot run a trial in {directory}: {error}") from None
    seconds = round(time.monotonic() - began, 6)
    if reason == _HALTED:
        return None
    outcome = Outcome({}, reason)
    if reason is None or (job.guides and _GAVE_UP.search(reason)):
        try:
            outcome = read_outcome(directory, job.sources, job.timeout, halt)
        except HaltedError:
            return None
        outcome = outcome if reason is None else only_guides(outcome, job.guides, reason)
    if outcome.reason:
        _require_space(directory)
        outcome = replace(outcome, detail=last_words(directory))
    return replace(outcome, seconds=seconds)


def read_outcome(
    directory: Path,
    sources: Mapping[str, OutputSection],
    timeout: float | None,
    halt: threading.Event | None = None,
) -> Outcome:
    """Read what a solver that ended well has left in its directory."""
    reading = read_results(directory, sources, STDOUT, timeout, halt)
    return Outcome(reading.outputs, reading.reason, origins=reading.origins, faults=reading.faults)


def only_guides(read: Outcome, guides: Collection[str], reason: str) -> Outcome:
    """Keep what a solver that gave up has said about the constraints, and nothing else."""
    names = [name for name in read.outputs if name in guides and name not in read.faults]
    origins = {name: read.origins[name] for name in names}
    return Outcome({name: read.outputs[name] for name in names}, reason, origins=origins)


def _run_steps(
    job: Job, directory: Path, logs: tuple[BinaryIO, BinaryIO], halt: threading.Event
) -> str | None:
    """Return why the steps failed, if they did."""
    env = {**os.environ, "PWD": str(directory), **job.env, processes.MARK: job.mark}
    deadline = time.monotonic() + (job.timeout or math.inf)
    for step in job.steps:
        if halt.is_set():
            return _HALTED
        source = directory / job.stdin if job.stdin and step is job.steps[-1] else Path(os.devnull)
        if job.stdin and step is job.steps[-1] and not source.is_file():
            raise StudyError(f"[command] stdin: list {job.stdin} under templates or copy too")
        arguments = [_find_program(step[0], directory, env), *step[1:]]
        with source.open("rb") as stdin:
            process = _start(arguments, cwd=directory, env=env, stdin=stdin, logs=logs)
        if reason := _Watch(process, job, deadline, logs, halt).wait():
            return reason
        if code := process.returncode:
            # A batch system signals every process of a job, and the solver may be the first.
            polite = -code in _POLITE or code - 128 in _POLITE
            if halt.wait(0.5 if polite else 0):
                return _HALTED
            return f"{Path(step[0]).name} {_describe_exit(code)}"
    return None


def _start(
    arguments: list[str], logs: tuple[BinaryIO, BinaryIO], **options: object
) -> subprocess.Popen[bytes]:
    try:
        return processes.start(arguments, stdout=logs[0], stderr=logs[1], **options)
    except (OSError, ValueError) as error:
        advice = ""
        if getattr(error, "errno", None) in (errno.ENOEXEC, errno.ENOENT, errno.EACCES):
            advice = '; for a script, put its interpreter first, as in ["sh", "solve.sh"]'
        cause = getattr(error, "strerror", error)
        raise StudyError(f"cannot start {arguments[0]}: {cause}{advice}") from None


def _find_program(name: str, directory: Path, env: Mapping[str, str]) -> str:
    if not os.path.dirname(name) and (found := shutil.which(name, path=env.get("PATH"))):
        return os.path.abspath(found)
    if name and (directory / name).is_file():
        return str(directory / name)
    if name in ("python", "python3"):
        return sys.executable
    raise StudyError(
        f"the program {name!r} is neither on the PATH nor in the trial's directory; "
        "give its full path, or list it under copy"
    )


class _Watch:
    """Waits for a process, while a thread stands by to end it. Polling instead would add delay."""

    def __init__(
        self,
        process: subprocess.Popen[bytes],
        job: Job,
        deadline: float,
        logs: tuple[BinaryIO, BinaryIO],
        halt: threading.Event,
    ) -> None:
        self._process, self._job, self._deadline = process, job, deadline
        self._logs, self._halt = logs, halt
        self._exited = threading.Event()
        self._reason: str | None = None

    def wait(self) -> str | None:
        """Return why the process was ended, if it did not end by itself."""
        guard = threading.Thread(target=self._guard, daemon=True)
        guard.start()
        code = self._process.wait()
        self._exited.set()
        guard.join()
        if self._reason is None and code:
            processes.end_marked(self._job.mark, self._process.pid)
        elif self._reason is None:
            processes.end_group(self._process.pid)
        return self._reason

    def _guard(self) -> None:
        while not self._exited.wait(min(_LOOK_EVERY, self._deadline - time.monotonic())):
            if self._halt.is_set():
                self._reason = _HALTED
            elif time.monotonic() >= self._deadline:
                self._reason = f"timeout after {self._job.timeout:g} s"
            elif sum(os.fstat(log.fileno()).st_size for log in self._logs) > LARGEST_LOG:
                self._reason = f"printed more than the limit of {LARGEST_LOG >> 20:,} MiB"
            if self._reason:
                processes.end_marked(self._job.mark, self._process.pid)
                self._process.kill()
                return


def _describe_exit(code: int) -> str:
    with contextlib.suppress(ValueError):
        if 128 < code < 144:  # how a wrapper script passes on a crash
            return f"ended with exit code {code} ({signal.Signals(code - 128).name})"
        if code < 0:
            return f"was killed by {signal.Signals(-code).name}"
    return f"ended with exit code {code}"


def _require_space(directory: Path) -> None:
    """A solver that failed for want of disk space says nothing about its design."""
    with contextlib.suppress(OSError):
        if shutil.disk_usage(directory).free < 2**16:
            raise StudyError(f"the disk that holds {directory} is full")


def last_words(directory: Path) -> str:
    """Return the end of what the solver printed, errors last.

    The first errors are kept too, since a backtrace often follows the message that matters.
    """
    lines = []
    for log, first in ((STDOUT, 0), (STDERR, _SHOWN_LINES)):
        with contextlib.suppress(OSError):
            end = Excerpt(directory / log, 2**14).lines
            printed = [line.rstrip() for line in end if line.strip()]
            if len(printed) > first + _SHOWN_LINES:
                printed[first:-_SHOWN_LINES] = ["..."]
            lines += printed
    shown = ("".join(c if c.isprintable() else " " for c in line[:300]) for line in lines)
    return "\n".join(shown)
