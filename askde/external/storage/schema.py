"""The tables of a study, and how each older version of them becomes the next."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable

APPLICATION_ID = int.from_bytes(b"akde")
VERSION = 2

_VERSION_1 = (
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
)
_VERSION_2 = (
    "ALTER TABLE trials ADD COLUMN origins TEXT NOT NULL DEFAULT '{}'",
    # What the optimizer asked for, where a template's format has rounded `params`.
    "ALTER TABLE trials ADD COLUMN proposed TEXT",
    # A failure that says nothing about its design, and that the optimizer is not told.
    "ALTER TABLE trials ADD COLUMN blameless INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE trials ADD COLUMN cases TEXT NOT NULL DEFAULT '{}'",
    # Of the run that evaluated it: the size of its pool, and when it began.
    "ALTER TABLE trials ADD COLUMN workers INTEGER",
    "ALTER TABLE trials ADD COLUMN run_began REAL",
    # With several objectives: the costs of a trial that nothing dominates.
    "ALTER TABLE trials ADD COLUMN front TEXT",
    "CREATE INDEX front ON trials (id) WHERE front NOT NULL",
    """CREATE TABLE corrections (
        id INTEGER PRIMARY KEY,
        kind TEXT NOT NULL,
        made REAL NOT NULL,
        problem TEXT NOT NULL
    )""",
    """CREATE TABLE superseded (
        correction INTEGER NOT NULL,
        trial INTEGER NOT NULL,
        result TEXT NOT NULL,
        PRIMARY KEY (correction, trial)
    ) WITHOUT ROWID""",
)


def _running(statements: tuple[str, ...]) -> Callable[[sqlite3.Connection], None]:
    def migrate(connection: sqlite3.Connection) -> None:
        for statement in statements:
            connection.execute(statement)

    return migrate


#: For each older version, the function that rewrites a database as the next version's. A new
#: study is made by the same steps, so that it cannot differ from one that was brought up to date.
MIGRATIONS = {0: _running(_VERSION_1), 1: _running(_VERSION_2)}
