"""The journal of a checkpoint: results, appended as they come.

docs/internals/stored-formats.md gives its format.
"""

from __future__ import annotations

import mmap
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from askde._base.kernels import kernel

#: Trials asked since the last record, first id, rows, columns, the first point's fingerprint or 0,
#: the columns that are equalities, and the bytes of points. Version 1 lacked the last two.
_HEADER = struct.Struct("<qqqqIIq")
_HEADERS = {1: struct.Struct("<qqqqI"), 2: _HEADER}
_TRAILER = struct.Struct("<I")
#: A journal that gets this many records is a cheap objective's, and is mapped from then on.
_PLAIN_RECORDS = 200
#: The bytes that are mapped at a time.
_WINDOW = 2**18


class Record(NamedTuple):
    """The results of consecutive trials, and their points or the first one's fingerprint."""

    asked: int
    ids: range
    #: In each row its values, its constraints, and then so many `equalities`.
    table: np.ndarray
    equalities: int
    points: np.ndarray | None
    fingerprint: int

    def columns(self, objectives: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the values, the constraints and the equalities."""
        split = self.table.shape[1] - self.equalities
        values = self.table[:, 0] if objectives == 1 else self.table[:, :objectives]
        return values, self.table[:, objectives:split], self.table[:, split:]


class Journal:
    """A journal being written. Once `append` returns, killing the process cannot lose the record.

    A system call for each result would be felt beside a cheap objective. Bytes that are copied
    into a shared mapping of the file are the operating system's just as surely, with no call.
    """

    def __init__(self, path: Path, checksum: str) -> None:
        # A new file, since cutting short one that is mapped would crash whoever mapped it.
        path.unlink(missing_ok=True)
        self._file = path.open("w+b", buffering=0)
        self._window: mmap.mmap | None = None
        #: Where in the file the window begins, and how much of it holds records.
        self._window_start = self._filled = 0
        self._records = 0
        self._can_map = True
        self._write(checksum.encode("ascii"))

    def append(
        self,
        asked: int,
        first_id: int,
        points: bytes | int,
        table: np.ndarray | float,
        equalities: int,
    ) -> None:
        """Add a `Record`. `points` is their bytes or a fingerprint; a lone value needs no table."""
        if (window := self._window) is not None:
            if end := _put_record(window, self._filled, asked, first_id, points, table, equalities):
                self._filled = end
                return
            self._unmap()
        self._write(_packed(asked, first_id, points, table, equalities))
        self._records += 1
        if self._can_map and self._records >= _PLAIN_RECORDS:
            self._map()

    def _write(self, content: bytes) -> None:
        """Write it all, or raise and leave the position where the next record must begin."""
        written = 0
        try:
            while written < len(content):
                written += self._file.write(content[written:])
        except OSError:
            self._file.seek(-written, os.SEEK_CUR)
            raise

    def _map(self) -> None:
        end = self._file.tell()
        start = end - end % mmap.ALLOCATIONGRANULARITY
        try:
            # Real zeros, so that a full disk is an error here and not a signal later.
            self._write(bytes(_WINDOW))
            self._window = mmap.mmap(self._file.fileno(), end + _WINDOW - start, offset=start)
        except OSError:  # no room, or a file system that maps no files: go on without
            self._can_map = False
        self._window_start, self._filled = start, end - start
        self._file.seek(end)

    def _unmap(self) -> None:
        window, self._window = self._window, None
        if window is not None:
            window.close()
            self._file.seek(self._window_start + self._filled)

    def close(self) -> None:
        self._unmap()
        self._file.close()


def read_journal(path: Path, checksum: str, version: int) -> Iterator[Record]:
    """Yield the whole records of the journal, if it follows on from the state with `checksum`."""
    content = path.read_bytes() if path.exists() else b""
    if not content.startswith(checksum.encode("ascii")):
        return
    start, header = len(checksum), _HEADERS[version]
    while start + header.size <= len(content):
        fields = (*header.unpack_from(content, start), 0, 0)
        asked, first_id, rows, columns, fingerprint, equalities, point_bytes = fields[:7]
        middle = start + header.size + 8 * rows * columns
        end = middle + point_bytes
        trailer = _TRAILER.pack(zlib.crc32(content[start:end]))
        if rows < 1 or columns < 1 or content[end : end + _TRAILER.size] != trailer:
            return  # not yet written, or cut short by a crash
        table = np.frombuffer(content[start + header.size : middle], "<f8").reshape(rows, columns)
        points = np.frombuffer(content[middle:end]).reshape(rows, -1) if point_bytes else None
        yield Record(
            asked, range(first_id, first_id + rows), table, equalities, points, fingerprint
        )
        start = end + _TRAILER.size


def _packed(
    asked: int, first_id: int, points: bytes | int, table: np.ndarray | float, equalities: int
) -> bytes:
    fingerprint, content = (0, points) if isinstance(points, bytes) else (points, b"")
    if isinstance(table, float):
        shape, numbers = (1, 1), struct.pack("<d", table)
    else:
        shape, numbers = table.shape, table.astype("<f8", copy=False).tobytes()
    record = _HEADER.pack(asked, first_id, *shape, fingerprint, equalities, len(content))
    record += numbers + content
    return record + _TRAILER.pack(zlib.crc32(record))


@kernel
def _put_record(
    window: mmap.mmap,
    start: int,
    asked: int,
    first_id: int,
    points: bytes | int,
    table: np.ndarray | float,
    equalities: int,
    /,
) -> int:
    """Put a record at `start` and return its end, or 0 if it does not fit."""
    record = _packed(asked, first_id, points, table, equalities)
    if (end := start + len(record)) > len(window):
        return 0
    window[start:end] = record
    return end


@kernel
def fingerprint_of(x: np.ndarray, /) -> int:
    """Sum up a record's first point, which is enough to see that a replay went astray."""
    return zlib.crc32(x.tobytes())
