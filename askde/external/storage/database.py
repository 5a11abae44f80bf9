"""The study's SQLite file: its schema, its transactions, and the lock that a run holds."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path

from askde.external.errors import StudyError

APPLICATION_ID = int.from_bytes(b"akde")
VERSION = 1
#: For each older version, the function that rewrites a database as the next version's.
MIGRATIONS: dict[int, Callable[[sqlite3.Connection], None]] = {}
#: Seconds to wait for another process's transaction.
_PATIENCE = 600.0

_SCHEMA = (
    "CREATE TABLE study (problem TEXT NOT NULL)",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY,
        source TEXT NOT NULL CHECK (source IN ('ask', 'run', 'outside')),
        status TEXT NOT NULL CHECK (status IN ('pending', 'succeeded', 'failed', 'cancelled')),
        params TEXT NOT NULL,
        outputs TEXT NOT NULL DEFAULT '{}',
        reason TEXT,
        detail TEXT,
        asked REAL,
        finished REAL,
        seconds REAL,
        attempts INTEGER,
        directory TEXT,
        sequence INTEGER UNIQUE,
        ticket INTEGER,
        inside INTEGER NOT NULL DEFAULT 1,
        violation REAL,
        cost REAL
    )""",
    "CREATE INDEX pending ON trials (id) WHERE status = 'pending'",
    """CREATE INDEX ranking ON trials (violation, cost, sequence)
        WHERE status = 'succeeded' AND inside""",
    "CREATE INDEX outside ON trials (params) WHERE source = 'outside'",
    # Counts are kept as rows change, so that no step of a run takes longer in a long study.
    """CREATE TABLE tally (
        source TEXT, status TEXT, count INTEGER NOT NULL, PRIMARY KEY (source, status)
    ) WITHOUT ROWID""",
    """CREATE TRIGGER count_new AFTER INSERT ON trials BEGIN
        INSERT INTO tally VALUES (new.source, new.status, 1)
            ON CONFLICT (source, status) DO UPDATE SET count = count + 1;
    END""",
    """CREATE TRIGGER count_changed AFTER UPDATE OF source, status ON trials BEGIN
        UPDATE tally SET count = count - 1 WHERE source = old.source AND status = old.status;
        INSERT INTO tally VALUES (new.source, new.status, 1)
            ON CONFLICT (source, status) DO UPDATE SET count = count + 1;
    END""",
    """CREATE TABLE optimizer (
        revision INTEGER PRIMARY KEY,
        learnt INTEGER NOT NULL,
        basis TEXT NOT NULL,
        state TEXT NOT NULL
    )""",
    """CREATE TABLE asks (
        revision INTEGER PRIMARY KEY,
        learnt INTEGER NOT NULL,
        budget INTEGER,
        workers INTEGER NOT NULL,
        first INTEGER NOT NULL,
        asked INTEGER NOT NULL
    )""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)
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
        self._connection: sqlite3.Connection | None = None

    @contextlib.contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """Do all or nothing. What is written is on the disk when the block ends."""
        with self._reporting(), contextlib.ExitStack() as stack:
            connection = self._connection
            if connection is None and (write or self.exists()):
                connection = self._connection = self._open(self.path)
            elif connection is None:
                connection = stack.enter_context(contextlib.closing(self._open(":memory:")))
            with _atomically(connection, write):
                yield connection

    def exists(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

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

    def _open(self, path: Path | str) -> sqlite3.Connection:
        connection = sqlite3.connect(
            path, timeout=_PATIENCE, isolation_level=None, check_same_thread=False
        )
        try:
            # The default rollback journal stays: unlike a write-ahead log it works on network
            # file systems and in read-only folders, and leaves one file to copy.
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("PRAGMA trusted_schema = OFF")
            with _atomically(connection, write=False):
                current = self._version(connection) == VERSION
            if not current:
                with _atomically(connection, write=True):
                    self._bring_up_to_date(connection)
        except BaseException:
            connection.close()
            raise
        return connection

    def _version(self, connection: sqlite3.Connection) -> int:
        """Return the schema's version, 0 for an empty file."""
        (owner,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if not owner and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            return 0
        if owner != APPLICATION_ID or version < 1:
            raise StudyError(f"cannot use {self.path}: it is not an askde study")
        if version > VERSION:
            raise StudyError(
                f"{self.path} has schema version {version}, from a newer askde; "
                f"this one reads up to version {VERSION}, so upgrade askde"
            )
        return int(version)

    def _bring_up_to_date(self, connection: sqlite3.Connection) -> None:
        if version := self._version(connection):
            for older in range(version, VERSION):
                MIGRATIONS[older](connection)
            connection.execute(f"PRAGMA user_version = {VERSION}")
        else:
            for statement in _SCHEMA:
                connection.execute(statement)

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            kind = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
            advice = _ADVICE.get(kind, "it is damaged; restore it from a copy")
            raise StudyError(f"cannot use {self.path}: {advice} ({error})") from None


class AlreadyRunningError(StudyError):
    """Another process holds the run's lock."""


@contextlib.contextmanager
def _atomically(connection: sqlite3.Connection, write: bool) -> Iterator[None]:
    try:
        connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")
