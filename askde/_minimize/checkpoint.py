"""The checkpoint of `minimize`: a state file, and a journal of the results since it was written.

Writing the whole state after every result would swamp a cheap objective, and writing it less
often would lose results. So each result is appended to the journal, and the state is rewritten
only as often as keeps its cost small. The run is deterministic, so asking again from the state
gives back the journal's trials; a fingerprint in each record guards against the day it does not.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from askde._minimize.journal import Journal, fingerprint_of, read_journal
from askde._state import document as state
from askde.optimizer import Optimizer

#: The run goes on for this many times the cost of writing the state before it is written again.
_WORK_PER_WRITE = 200


class Checkpoint:
    """One run's files: `path`, and ``path.journal`` while the run is going."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._journal_path = Path(f"{self.path}.journal")
        #: Where results go, from the first `write` until `close`.
        self.journal: Journal | None = None
        #: When the state is due to be written again, by `time.monotonic`.
        self.next_write = 0.0

    def write(self, optimizer: Optimizer, history: Any) -> None:
        """Write the state, and begin a journal that follows on from it."""
        began = time.monotonic()
        document = {**optimizer.state_dict(), "history": history}
        state.write(self.path, document)
        self.close()
        self.journal = Journal(self._journal_path, document["checksum"])
        ended = time.monotonic()
        self.next_write = ended + _WORK_PER_WRITE * (ended - began)

    def replay(
        self, optimizer: Optimizer, checksum: str, tell: Callable[[range, np.ndarray], None]
    ) -> None:
        """Bring an optimizer loaded from the state with this checksum up to the journal's end."""
        points = {trial.id: trial.x for trial in optimizer.pending}
        for asked, ids, expected, table in read_journal(self._journal_path, checksum):
            points.update((trial.id, trial.x) for trial in optimizer.ask_batch(asked))
            if any(id not in points for id in ids) or fingerprint_of(points[ids[0]]) != expected:
                return
            tell(ids, table)
            for id in ids:
                del points[id]

    def close(self, *, keep_journal: bool = True) -> None:
        if self.journal is not None:
            self.journal.close()
            self.journal = None
        if not keep_journal:
            self._journal_path.unlink(missing_ok=True)
