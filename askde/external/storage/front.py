"""The feasible trials that nothing dominates, kept in the column `front` as results come in."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping, Sequence

import numpy as np

from askde.algorithms.common.pareto import dominates, nondominated


def offer(connection: sqlite3.Connection, id: int, costs: Sequence[float]) -> None:
    """Put a feasible trial on the front unless it is dominated, and take off what it dominates."""
    rows = connection.execute("SELECT id, front FROM trials WHERE front NOT NULL").fetchall()
    others = np.array(json.loads(f"[{','.join(row[1] for row in rows)}]"), dtype=float)
    others, new = others.reshape(len(rows), len(costs)), np.array([costs], dtype=float)
    if not dominates(others, new).any():
        beaten = [(None, rows[index][0]) for index in np.flatnonzero(dominates(new, others))]
        _set(connection, [(json.dumps(costs), id), *beaten])


def rebuild(connection: sqlite3.Connection, feasible: Mapping[int, Sequence[float]]) -> None:
    """Find the front anew among these trials, which with one objective are none."""
    connection.execute("UPDATE trials SET front = NULL WHERE front NOT NULL")
    if feasible:
        kept = np.array(list(feasible))[nondominated(np.array(list(feasible.values())))]
        _set(connection, [(json.dumps(feasible[id]), id) for id in kept.tolist()])


def last_gain(connection: sqlite3.Connection) -> int | None:
    """Return the `sequence` of the latest result that changed the front; a tie changes nothing."""
    return connection.execute(
        "SELECT max(first) FROM "
        "(SELECT min(sequence) AS first FROM trials WHERE front NOT NULL GROUP BY front)"
    ).fetchone()[0]


def _set(connection: sqlite3.Connection, rows: Sequence[tuple[str | None, int]]) -> None:
    connection.executemany("UPDATE trials SET front = ? WHERE id = ?", rows)
