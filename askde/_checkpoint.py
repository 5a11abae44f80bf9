"""The checkpoint of `minimize`: a state file, and a journal of the results since it was written.

Writing the whole state after every result would swamp a cheap objective, and writing it less
often would lose results. So each result is appended to the journal, and the state is rewritten
only as often as keeps its cost small. The run is deterministic, so asking again from the state
gives back the journal's trials; a fingerprint in each record guards against the day it does not.
"""

from __future__ import annotations

import os
import struct
import time
import zlib
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from askde import state
from askde.optimizer import Optimizer

#: The run goes on for this many times the cost of writing the state before it is written again.
_WORK_PER_WRITE = 100
#: Trials asked since the last record, first id, rows, columns, and the first point's fingerprint.
_HEADER = struct.Struct("<qqqqI")
_LONE_VALUE = struct.Struct(_HEADER.format + "d")
_TRAILER = struct.Struct("<I")


class Checkpoint:
    """One run's files: `path`, and ``path.journal`` while the run is going."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._journal_path = Path(f"{self.path}.journal")
        self._journal: FileIO | None = None
        self._next_write = 0.0

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._next_write

    def write(self, optimizer: Optimizer, history: Any) -> None:
        """Write the state, and begin a journal that follows on from it."""
        began = time.monotonic()
        document = {**optimizer.state_dict(), "history": history}
        state.write(self.path, document)
        self.close()
        self._journal = FileIO(self._journal_path, "w")
        self._journal.write(document["checksum"].encode("ascii"))
        ended = time.monotonic()
        self._next_write = ended + _WORK_PER_WRITE * (ended - began)

    def append(
        self, asked: int, first_id: int, fingerprint: int, table: np.ndarray | float
    ) -> None:
        """Record the results of consecutive trials: in each row a value, then its constraints."""
        if isinstance(table, float):
            record = _LONE_VALUE.pack(asked, first_id, 1, 1, fingerprint, table)
        else:
            header = _HEADER.pack(asked, first_id, *table.shape, fingerprint)
            record = header + table.astype("<f8", copy=False).tobytes()
        if self._journal is not None:
            self._journal.write(record + _TRAILER.pack(zlib.crc32(record)))

    def replay(
        self, optimizer: Optimizer, checksum: str, tell: Callable[[range, np.ndarray], None]
    ) -> None:
        """Bring an optimizer loaded from the state with this checksum up to the journal's end."""
        points = {trial.id: trial.x for trial in optimizer.pending}
        for asked, ids, expected, table in self._records(checksum):
            points.update((trial.id, trial.x) for trial in optimizer.ask_batch(asked))
            if any(id not in points for id in ids) or fingerprint_of(points[ids[0]]) != expected:
                return
            tell(ids, table)
            for id in ids:
                del points[id]

    def _records(self, checksum: str) -> Iterator[tuple[int, range, int, np.ndarray]]:
        content = self._journal_path.read_bytes() if self._journal_path.exists() else b""
        if not content.startswith(checksum.encode("ascii")):
            return
        start = len(checksum)
        while start + _HEADER.size <= len(content):
            asked, first_id, rows, columns, fingerprint = _HEADER.unpack_from(content, start)
            end = start + _HEADER.size + 8 * rows * columns
            trailer = _TRAILER.pack(zlib.crc32(content[start:end]))
            if rows < 1 or columns < 1 or content[end : end + _TRAILER.size] != trailer:
                return  # cut short by a crash
            table = np.frombuffer(content[start + _HEADER.size : end], "<f8").reshape(rows, columns)
            yield asked, range(first_id, first_id + rows), fingerprint, table
            start = end + _TRAILER.size

    def close(self, *, keep_journal: bool = True) -> None:
        if self._journal is not None:
            self._journal.close()
            self._journal = None
        if not keep_journal:
            self._journal_path.unlink(missing_ok=True)


def fingerprint_of(x: np.ndarray) -> int:
    """Sum up a record's first point, which is enough to see that a replay went astray."""
    return zlib.crc32(x.tobytes())
