"""Wait for other programs' locks on a study without going deaf, and notice when there are none."""

from __future__ import annotations

import contextlib
import errno
import logging
import math
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from askde.external.errors import StudyError

#: SQLite waits this many seconds at a time. It waits in C, where no signal is handled.
LOOK_EVERY = 0.1
#: Seconds to wait for another program in all, before saying so, and once asked to stop.
_LONGEST_WAIT = 600.0
_SILENT_WAIT = 10.0
_LAST_WAIT = 1.0
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)

_log = logging.getLogger("askde")


class GaveUpError(Exception):
    """Work on the study was abandoned, and rolled back, because the run is stopping."""


class Patience:
    """How long work on a study may wait."""

    def __init__(self, path: Path) -> None:
        self._path, self._longest, self._deadline = path, _LONGEST_WAIT, math.inf

    @contextlib.contextmanager
    def endless(self) -> Iterator[None]:
        """Wait until `run_out` is called: a run must outlast a browser left open overnight."""
        self._longest = math.inf
        try:
            yield
        finally:
            self._longest, self._deadline = _LONGEST_WAIT, math.inf

    def run_out(self) -> None:
        """Have any wait or long task end soon. A signal handler may call this."""
        self._deadline = min(self._deadline, time.monotonic() + _LAST_WAIT)

    def check(self) -> None:
        """Raise `GaveUpError` if it is time to."""
        if time.monotonic() > self._deadline:
            raise GaveUpError

    def execute(self, connection: sqlite3.Connection, statement: str) -> None:
        """Run a statement that needs a lock, as soon as others let go of theirs."""
        began, probed, noted = time.monotonic(), False, False
        while True:
            try:
                connection.execute(statement).fetchall()
                return
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - began
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or waited > self._longest:
                    raise
            self.check()
            if not probed:
                require_locks(self._path)
            if waited > _SILENT_WAIT and not noted:
                _log.warning(
                    "waiting for another program to let go of %s; if a database browser has it "
                    "open, close that",
                    self._path.name,
                )
            probed, noted = True, waited > _SILENT_WAIT


def require_locks(study: Path) -> None:
    """Say what to do on a file system without locks, which SQLite reports as busy or as failing."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        # Closing any handle on the study itself would drop this process's locks on it.
        with tempfile.TemporaryFile(dir=study.parent) as probe:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            raise StudyError(
                f"cannot use {study}: its file system has no file locks ({error.strerror}), and a "
                "study is not safe without them. Move the problem file and its study to a local "
                f"disk or your home folder; {study.stem}.trials may be a link to a folder here. Or "
                "have it mounted with locks (Lustre: -o flock; NFS: with the lock daemon running)"
            ) from None
