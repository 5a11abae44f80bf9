"""Start a solver, and end it with everything that it started.

A process group is not enough: MPI ranks have groups of their own, and a process whose parent has
died is nobody's child. So each attempt's processes also inherit a mark in their environment.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import platform
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import psutil

MARK = "ASKDE_MARK"
#: Seconds between asking processes to end and killing them.
GRACE = 2.0


def mark_of(path: Path) -> str:
    """Return the start of the mark of every process that works for this file, on this machine."""
    place = f"{platform.node()}:{path.resolve()}"
    return hashlib.sha256(os.fsencode(place)).hexdigest()[:16] + "/"


def start(arguments: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a program where the terminal's Ctrl-C does not reach it, so that the run decides."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return subprocess.Popen(arguments, **options)


def end_group(pid: int) -> None:
    """Ask what a finished program left in its process group to end; this is nearly free."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGTERM)


def end_marked(mark: str, leader: int | None = None) -> int:
    """End the processes whose mark begins so, `leader`, and their descendants; count them."""
    found = _find(mark, leader, ())
    count = len(found)
    _signal(found, "terminate")
    deadline = time.monotonic() + GRACE
    while any(map(_alive, found)) and time.monotonic() < deadline:
        time.sleep(0.01)
    # A process may have started others meanwhile; one stuck in the kernel is given up on.
    while found and time.monotonic() < deadline + GRACE:
        found = _find(mark, leader, filter(_alive, found))
        _signal(found, "kill")
        time.sleep(0.01)
    return count


def _find(mark: str, leader: int | None, known: Iterable[psutil.Process]) -> set[psutil.Process]:
    found, children = set(known), dict[int, list[psutil.Process]]()
    myself = psutil.Process()
    spared = {myself.pid, *(parent.pid for parent in myself.parents())}
    for pid in set(psutil.pids()) - spared:
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            children.setdefault(process.ppid(), []).append(process)
            if _led_by(pid, leader) or process.environ().get(MARK, "").startswith(mark):
                found.add(process)
    waiting = list(found)
    while waiting:
        descendants = children.pop(waiting.pop().pid, [])
        found.update(descendants)
        waiting += descendants
    return set(filter(_alive, found))


def _led_by(pid: int, leader: int | None) -> bool:
    if leader is None:
        return False
    return pid == leader or (sys.platform != "win32" and os.getsid(pid) == leader)


def _alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _signal(processes: Iterable[psutil.Process], method: str) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            getattr(process, method)()
