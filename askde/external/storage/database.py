"""The study's SQLite file: its transactions, and the lock that a run holds."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from askde.external.errors import StudyError
from askde.external.storage import schema
from askde.external.storage.locks import LOOK_EVERY, Patience, require_locks

_ADVICE = {
    "SQLITE_FULL": "the disk is full; what was stored before is intact",
    "SQLITE_IOERR": "the disk is full or failing; what was stored before is intact",
    "SQLITE_READONLY": "it or its folder is read-only; nothing was changed",
    "SQLITE_CANTOPEN": "it or its folder cannot be written; nothing was changed",
    "SQLITE_BUSY": "another program keeps it locked; nothing was changed",
    "SQLITE_NOTADB": "it is not an askde study",
}


class Database:
    """A study's file. Until something is written, a missing one is stood in for from memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.patience = Patience(path)
        self._connection: sqlite3.Connection | None = None

    @contextlib.contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """Do all or nothing. What is written is on the disk when the block ends."""
        with self._reporting(), contextlib.ExitStack() as stack:
            connection = self._connection or self._open(write)
            if connection is not self._connection:
                stack.callback(connection.close)
            with self._atomically(connection, write):
                yield connection

    def exists(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def change_mark(self) -> tuple[int, int]:
        """Return something that differs once another process has changed the study."""
        if self._connection is None:
            return (self.path.stat().st_mtime_ns if self.path.exists() else 0), 0
        with self.transaction() as connection:
            return -1, connection.execute("PRAGMA data_version").fetchone()[0]

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    @contextlib.contextmanager
    def running(self, patience: float = 2.0) -> Iterator[None]:
        """Be the study's only run. The system frees the lock however the process ends."""
        path = self.path.with_name(f"{self.path.name}-lock")
        with contextlib.ExitStack() as stack:
            with self._reporting():
                lock = sqlite3.connect(path, timeout=patience, isolation_level=None)
                stack.callback(lock.close)
                try:
                    lock.execute("PRAGMA journal_mode = OFF")
                    lock.execute("BEGIN EXCLUSIVE")
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorname != "SQLITE_BUSY":
                        raise
                    require_locks(self.path)
                    raise AlreadyRunningError(
                        f"another askde run is working on {self.path.name}"
                    ) from None
            yield

    def is_running(self) -> bool:
        """Tell whether some process is in `running`."""
        if not self.path.with_name(f"{self.path.name}-lock").exists():
            return False
        try:
            with self.running(patience=0.1):
                return False
        except AlreadyRunningError:
            return True

    def _open(self, write: bool) -> sqlite3.Connection:
        """Connect to the file, or to a stand-in in memory if it is only read and not up to date.

        So looking at an older study neither needs leave to write nor locks its askde out.
        """
        with contextlib.ExitStack() as stack:
            if write or self.exists():
                file = stack.enter_context(contextlib.closing(self._connect(self.path)))
                with self._atomically(file, write=False):
                    version = self._version(file)
                    if version != schema.VERSION and not write:
                        file.backup(stand_in := self._connect(":memory:"))
                if version == schema.VERSION or write:
                    self._bring_up_to_date(file, version)
                    stack.pop_all()
                    self._connection = file
                    return file
            else:
                stand_in, version = self._connect(":memory:"), 0
        self._bring_up_to_date(stand_in, version)
        return stand_in

    def _connect(self, path: Path | str) -> sqlite3.Connection:
        connection = sqlite3.connect(
            path, timeout=LOOK_EVERY, isolation_level=None, check_same_thread=False
        )
        try:
            # The default rollback journal stays: unlike a write-ahead log it works on network
            # file systems and in read-only folders, and leaves one file to copy. Without spilling,
            # a transaction waits for others only as it begins and as it commits.
            for pragma in ("synchronous = EXTRA", "trusted_schema = OFF", "cache_spill = OFF"):
                self.patience.execute(connection, f"PRAGMA {pragma}")
        except BaseException:
            connection.close()
            raise
        return connection

    @contextlib.contextmanager
    def _atomically(self, connection: sqlite3.Connection, write: bool) -> Iterator[None]:
        try:
            if write:
                self.patience.execute(connection, "BEGIN IMMEDIATE")
            else:
                connection.execute("BEGIN")
                self.patience.execute(connection, "SELECT count(*) FROM sqlite_master")
            yield
            self.patience.execute(connection, "COMMIT")
        finally:
            if connection.in_transaction:
                connection.execute("ROLLBACK")

    def _version(self, connection: sqlite3.Connection) -> int:
        """Return the schema's version, 0 for an empty file."""
        (owner,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if not owner and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            return 0
        if owner != schema.APPLICATION_ID or version < 1:
            raise StudyError(f"cannot use {self.path}: it is not an askde study")
        if version > schema.VERSION:
            raise StudyError(
                f"{self.path} has schema version {version}, from a newer askde; "
                f"this one reads up to version {schema.VERSION}, so upgrade askde"
            )
        return int(version)

    def _bring_up_to_date(self, connection: sqlite3.Connection, version: int) -> None:
        if version == schema.VERSION:
            return
        with self._atomically(connection, write=True):
            # Another process may have done it meanwhile.
            for older in range(self._version(connection), schema.VERSION):
                schema.MIGRATIONS[older](connection)
            connection.execute(f"PRAGMA user_version = {schema.VERSION}")

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            kind = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
            if kind == "SQLITE_IOERR":
                require_locks(self.path)
            advice = _ADVICE.get(kind, "it is damaged; restore it from a copy")
            raise StudyError(f"cannot use {self.path}: {advice} ({error})") from None


class AlreadyRunningError(StudyError):
    """Another process holds the run's lock."""
