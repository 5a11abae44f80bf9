"""Slurm's commands, and what their answers mean."""

from __future__ import annotations

import contextlib
import getpass
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from askde.external.errors import StudyError
from askde.external.execution import processes

#: A command that has not answered after so many seconds is given up on, and tried again later.
_LONGEST_CALL = 120.0
_LOOK_EVERY = 0.1

#: The ends of a job that its design may have caused, and what Slurm writes into its log then.
_FAILURES = {
    "TIMEOUT": ("hit its time limit", "DUE TO TIME LIMIT"),
    "DEADLINE": ("hit its deadline", None),
    "OUT_OF_MEMORY": ("ran out of memory", "oom[-_]kill"),
}
#: The ends that say nothing about the design.
_LOSSES = {
    "NODE_FAIL": "was lost with its node",
    "BOOT_FAIL": "was lost with its node",
    "PREEMPTED": "was preempted",
    "CANCELLED": "was cancelled",
}
_FINAL = {*_FAILURES, *_LOSSES, "COMPLETED", "FAILED"}
#: Reasons for which a job that was accepted pends for ever, and those for which any job waits.
_HOPELESS = re.compile("PartitionConfig|PartitionTimeLimit|NeverSatisfied|PerJob|PerNode")
_ORDINARY = {"None", "Priority", "Resources", "Prolog", "Cleaning", "WaitingForScheduling"}
#: What a command says of a silent controller or a full queue.
_PASSING = re.compile(
    r"unable to contact|timed out|temporarily|connection|standby mode|zero bytes|try again"
    r"|max\w*submit|grpsubmit|inactive or drain|munge",
    re.IGNORECASE,
)
_LISTED = re.compile(r"^(\S+)\|(\w+)\|([^|\n]*)\|.*/(\w+)$", re.MULTILINE)
#: What a job inherits from a driver that is itself a job would size its steps wrongly.
_OF_A_JOB = re.compile(r"(SLURMD?|SRUN)_(?!CONF$|CONF_SERVER$|CLUSTERS$|JWT$)")
#: Defaults that a user's profile may set, and that would hide jobs or change what a call means.
_INTERFERING = re.compile(r"SQUEUE_|SCANCEL_|SBATCH_(WAIT|ARRAY_INX|CLUSTERS|ERROR)$")


class NotNowError(Exception):
    """The controller is silent or the queue full. A job may have been accepted all the same."""


class Listing(NamedTuple):
    """What the controller says of one job."""

    id: str
    state: str
    reason: str

    @property
    def ended(self) -> bool:
        return self.state in _FINAL

    @property
    def loss(self) -> str | None:
        """What befell the job through no fault of its design, if anything."""
        return _LOSSES.get(self.state)

    @property
    def obstacle(self) -> str | None:
        """Why the job waits, unless that is simply its turn."""
        return self.reason if self.state == "PENDING" and self.reason not in _ORDINARY else None

    @property
    def hopeless(self) -> bool:
        return bool(_HOPELESS.search(self.obstacle or ""))


def failure(listing: Listing | None, log: str) -> str | None:
    """Say which of its limits ended a job, if one did. A forgotten job has only its log."""
    for state, (words, sign) in _FAILURES.items():
        if listing.state == state if listing else sign and re.search(sign, log):
            return words
    return None


class Slurm:
    """The jobs of one name.

    `meanwhile` is called while a command takes its time, and may raise to abandon it.
    """

    def __init__(self, name: str, options: Sequence[str], meanwhile: Callable[[], None]) -> None:
        for program in ("sbatch", "squeue", "scancel"):
            if shutil.which(program) is None:
                raise StudyError(
                    f"[queue] needs Slurm, and {program} is not on the PATH; "
                    "with --local the solver runs on this machine"
                )
        self.name, self._options, self.meanwhile = name, options, meanwhile
        self._mine = [f"--name={name}", f"--user={_user()}"]
        nested = "SLURM_JOB_ID" in os.environ
        self._env = {
            key: value
            for key, value in os.environ.items()
            if not _INTERFERING.match(key) and not (nested and _OF_A_JOB.match(key))
        }

    def submit(self, script: Path, log: str) -> None:
        """Queue a script, to run in its own folder, by whose name `jobs` lists it."""
        # Ours come last, and so overrule any abbreviation of them among the user's.
        own = [f"--job-name={self.name}", f"--chdir={script.parent}", "--no-requeue"]
        # Slurm expands % and \ in the whole path of the log, the working directory included.
        output = str(script.with_name(log)).replace("%", "%%")
        self._call("sbatch", *self._options, "--parsable", *own, f"--output={output}", str(script))

    def jobs(self) -> dict[str, Listing]:
        """List every job that the controller remembers, in one call."""
        columns = "--format=%i|%T|%r|%Z"
        text = self._call("squeue", "--noheader", "--all", "--states=all", columns, *self._mine)
        jobs: dict[str, Listing] = {}
        for *fields, folder in _LISTED.findall(text):
            # A job whose acceptance went unanswered may have a twin, which exits at once.
            if folder not in jobs or jobs[folder].ended:
                jobs[folder] = Listing(*fields)
        return jobs

    def cancel(self, *ids: str) -> None:
        """Cancel these jobs, or all."""
        self._call("scancel", *(ids or self._mine))

    def _call(self, *arguments: str) -> str:
        program, deadline = arguments[0], time.monotonic() + _LONGEST_CALL
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            try:
                process = processes.start(
                    list(arguments), env=self._env, stdin=subprocess.DEVNULL, stdout=out, stderr=err
                )
            except OSError as error:
                raise NotNowError(f"cannot start {program}: {error.strerror}") from None
            try:
                while process.returncode is None and time.monotonic() < deadline:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(_LOOK_EVERY)
                    if process.returncode is None:
                        self.meanwhile()
            finally:
                process.kill()
                process.wait()
            out.seek(0), err.seek(0)
            printed, complaint = os.fsdecode(out.read()), err.read(2000).decode(errors="replace")
        if process.returncode == 0:
            return printed
        complaint = "; ".join(complaint.splitlines()) or f"{program} gave no answer"
        # Only a job can be refused for good; not knowing about the others must never end them.
        if program != "sbatch" or process.returncode < 0 or _PASSING.search(complaint):
            raise NotNowError(complaint)
        raise StudyError(f"Slurm refuses the job ({complaint}); see [queue] options")


def _user() -> str:
    return str(os.getuid()) if hasattr(os, "getuid") else getpass.getuser()
