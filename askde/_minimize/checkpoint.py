"""The checkpoint of `minimize`: a state file, and a journal of the results since it was written.

Writing the whole state after every result would swamp a cheap objective, and writing it less
often would lose results. So each result is appended to the journal, and the state is rewritten
only as often as keeps its cost small.
"""

from __future__ import annotations

import itertools
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from askde._minimize.journal import Journal, Record, fingerprint_of, read_journal
from askde._state import document
from askde.optimizer import Optimizer

#: The run goes on for this many times the cost of writing the state before it is written again.
_WORK_PER_WRITE = 200
#: The bytes of points that may be journalled at first, and then each second. That takes about 1%
#: of the time, and holds every point of an objective that needs a microsecond for each variable.
_FIRST_POINT_BYTES, _POINT_BYTES_PER_SECOND = 2**23, 1e7


class Checkpoint:
    """One run's files: `path`, and ``path.journal`` while the run is going."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._journal_path = Path(f"{self.path}.journal")
        #: Where results go, from the first `write` until `close`.
        self.journal: Journal | None = None
        #: When the state is due to be written again, by `time.monotonic`.
        self.next_write = 0.0
        #: The time from which the allowance of points is still unspent.
        self._points_paid = time.monotonic() - _FIRST_POINT_BYTES / _POINT_BYTES_PER_SECOND

    def identify(self, x: np.ndarray, now: float) -> bytes | int:
        """Return what the journal keeps of a job's points: all, or the first one's fingerprint."""
        paid = self._points_paid + x.nbytes / _POINT_BYTES_PER_SECOND
        if paid > now:
            return fingerprint_of(x if x.ndim == 1 else x[0])
        self._points_paid = paid
        return x.tobytes()

    def write(self, optimizer: Optimizer, beside: dict[str, Any]) -> None:
        """Write the state with these keys `beside` it, and begin the journal that follows it."""
        began = time.monotonic()
        state = {**optimizer.state_dict(), **beside}
        document.write(self.path, state)
        self.close()
        self.journal = Journal(self._journal_path, state["checksum"])
        ended = time.monotonic()
        self.next_write = ended + _WORK_PER_WRITE * (ended - began)

    def read(self) -> dict[str, Any] | None:
        """Return the state's document, if there is one."""
        if not self.path.exists():
            return None
        state = document.read(self.path)
        document.verified(state)
        return dict(state)

    def was_cut_short(self) -> bool:
        """Tell, before the first `write`, whether the last run died without closing."""
        return self._journal_path.exists()

    def records(self, state: dict[str, Any]) -> Iterator[Record]:
        """Yield the journal's records, if it follows on from this state."""
        return read_journal(self._journal_path, state["checksum"], state["version"])

    def set_aside(self) -> Path:
        """Copy both files to a checkpoint of a new name, and return that."""
        names = (Path(f"{self.path}.kept-{number}") for number in itertools.count(1))
        copy = next(name for name in names if not name.exists())
        shutil.copyfile(self._journal_path, f"{copy}.journal")
        shutil.copyfile(self.path, copy)
        return copy

    def close(self, *, keep_journal: bool = True) -> None:
        if self.journal is not None:
            self.journal.close()
            self.journal = None
        if not keep_journal:
            self._journal_path.unlink(missing_ok=True)
