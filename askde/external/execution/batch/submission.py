"""The folder through which the driver and one batch job talk, and which outlives the driver.

The driver writes the order and the script before it submits. The job claims the folder when it
starts, and leaves its report there when it ends. Files appear whole or not at all.
"""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from askde.external.errors import StudyError
from askde.external.problem.command import Job
from askde.external.records import Outcome

LOG = "slurm.log"
_ORDER, _SCRIPT, _CLAIM, _REPORT = "order.json", "job.sh", "started", "report.json"
#: Run on the node. The path is for an askde that only the driver's PYTHONPATH would find.
_START = (
    "import sys; sys.path.append(sys.argv[1]); "
    "from askde.external.execution.batch.node import main; main(sys.argv[2])"
)
_Content = TypeVar("_Content")


@dataclass(frozen=True)
class Order:
    """What a job is to do."""

    job: Job
    #: From the folder of the trials, so that a study can be moved.
    directory: str
    copies: dict[str, str]


@dataclass(frozen=True)
class Report:
    """What came of it: an outcome, a fault in the set-up, or neither if it was told to end."""

    outcome: Outcome | None = None
    fault: str | None = None


class Submission:
    """One job's folder, within the folder of jobs, which lies among the trials' directories."""

    def __init__(self, folder: Path, order: Order) -> None:
        self.folder, self.order = folder, order
        self.directory = folder.parents[1] / order.directory
        self.script = folder / _SCRIPT

    @classmethod
    def write(cls, jobs: Path, job: Job, directory: Path, copies: Mapping[str, Path]) -> Submission:
        """Make all that a job needs. Users' text goes into the order, and none into the script."""
        folder = jobs / secrets.token_hex(8)
        # A mark of its own, or the next run on this machine would take the solver for an orphan.
        order = Order(
            replace(job, mark=f"{folder.name}/"),
            directory.relative_to(jobs.parent).as_posix(),
            {name: str(source) for name, source in copies.items()},
        )
        home = Path(__file__).parents[__name__.count(".")]
        command = shlex.join([sys.executable, "-c", _START, str(home), str(folder)])
        try:
            folder.mkdir(parents=True)
            (folder / _SCRIPT).write_bytes(os.fsencode(f"#!/bin/sh\nexec {command}\n"))
            _write(folder / _ORDER, order)
        except OSError as error:
            raise StudyError(f"cannot write a job in {jobs}: {error.strerror}") from None
        return cls(folder, order)

    @classmethod
    def read(cls, folder: Path) -> Submission | None:
        order = _read(folder / _ORDER, Order)
        return cls(folder, order) if order else None

    @classmethod
    def left_in(cls, jobs: Path) -> Iterator[Submission]:
        """Yield what earlier runs submitted, and clear away what they only began to write."""
        for folder in sorted(jobs.glob("*")):
            if submission := cls.read(folder):
                yield submission
            elif not (folder / _ORDER).exists():
                shutil.rmtree(folder, ignore_errors=True)

    def does(self, job: Job) -> bool:
        """Tell whether this is that very job, apart from how long it may take."""
        ordered = self.order.job
        return ordered == replace(job, mark=ordered.mark, timeout=ordered.timeout)

    def claim(self) -> bool:
        """Take the work, unless another job has: a solver never runs twice in one directory."""
        try:
            (self.folder / _CLAIM).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    @property
    def started(self) -> bool:
        return _CLAIM in self._names()

    def report(self) -> Report | None:
        return _read(self.folder / _REPORT, Report) if _REPORT in self._names() else None

    def leave(self, report: Report) -> None:
        _write(self.folder / _REPORT, report)

    def log(self) -> str:
        """Return the end of what the batch system, and askde on the node, have printed."""
        with contextlib.suppress(OSError), (self.folder / LOG).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 2000))
            return file.read().decode(errors="replace").strip()
        return ""

    def remove(self) -> None:
        """Delete the folder; a log that says anything joins the solver's."""
        with contextlib.suppress(OSError):
            if (self.folder / LOG).stat().st_size and not (self.directory / LOG).exists():
                shutil.copyfile(self.folder / LOG, self.directory / LOG)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _names(self) -> list[str]:
        # NFS remembers for a minute that a file was missing, but checks a folder that is opened.
        try:
            return os.listdir(self.folder)
        except OSError:
            return []


def _write(path: Path, content: Any) -> None:
    # The standard module, unlike msgspec's, keeps NaN and a template's stray bytes.
    draft = path.with_suffix(".draft")
    with draft.open("w", encoding="ascii") as file:
        json.dump(msgspec.to_builtins(content), file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _read(path: Path, kind: type[_Content]) -> _Content | None:
    try:
        return msgspec.convert(json.loads(path.read_bytes()), kind)
    except (OSError, ValueError, RecursionError):
        return None
