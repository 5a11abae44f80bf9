"""Change results that were stored wrongly, keeping what they were."""

from __future__ import annotations

import json
import time
from collections.abc import Collection, Mapping

from askde.external.errors import StudyError
from askde.external.problem.problem import Problem
from askde.external.records import Outcome, Record
from askde.external.storage import front
from askde.external.storage.edits import judge_again
from askde.external.storage.search import unlearn
from askde.external.storage.store import Store, reporting_damage

#: The columns that a result fills, and what they hold while a trial is pending.
_PENDING = {
    "status": "pending",
    "outputs": "{}",
    "origins": "{}",
    "cases": "{}",
    "blameless": 0,
    **dict.fromkeys(["reason", "detail", "violation", "cost", "front", "sequence"]),
    **dict.fromkeys(["finished", "seconds", "attempts", "directory", "workers", "run_began"]),
}
_SET = (
    f"UPDATE trials SET {', '.join(f'{column} = :{column}' for column in _PENDING)} WHERE id = :id"
)


def retry(store: Store, ids: Collection[int] | None) -> list[Record]:
    """Make these failed trials pending again, or all that can be run."""
    possible = store.runnable("status = 'failed' AND source != 'outside'")
    for id in sorted(set(ids or ()).difference(possible)):
        trial = store.get(id)
        why = f"its status is {trial.status}, not failed"
        if trial.status == "failed":
            why = (
                "it is an outside result"
                if trial.source == "outside"
                else store.problem.known.fault(trial.params) or "it is outside the space"
            )
        raise StudyError(f"trial {id} cannot be retried: {why}. Nothing was changed")
    chosen = possible if ids is None else sorted(ids)
    reopen(store, chosen, "retry")
    return list(map(store.get, chosen))


def reopen(store: Store, ids: Collection[int], kind: str) -> None:
    """Make finished trials pending, as if the optimizer had never been told of them.

    Their cases that succeeded stay.
    """
    if ids:
        earliest, before = _supersede(store, ids, kind), list(map(store.get, ids))
        store.connection.executemany(_SET, [_PENDING | {"id": id} for id in ids])
        for old in before:
            store.keep_cases(old.id, Outcome(old.outputs, origins=old.origins, cases=old.cases))
        unlearn(store, earliest)


def replace_results(
    store: Store, problem: Problem, outcomes: Mapping[int, Outcome], blameless: Collection[int]
) -> None:
    """Put in results that were read again under `problem`, which becomes the study's."""
    _supersede(store, outcomes, "reread")
    store.problem = problem
    front.rebuild(store.connection, {})  # it may be of other objectives; `_adopt` finds it anew
    for id, outcome in outcomes.items():
        store.write_result(id, outcome, id in blameless)
    _adopt(store, problem)


def last_reread(store: Store) -> tuple[int, str]:
    """Return the latest reread, and the problem before it, if nothing has been run since."""
    connection = store.connection
    latest = connection.execute(
        "SELECT id, kind, made, problem FROM corrections ORDER BY id DESC LIMIT 1"
    ).fetchone()
    if not connection.execute("SELECT 1 FROM corrections WHERE kind = 'reread'").fetchone():
        raise StudyError("there is no reread to undo")
    if latest[1] != "reread" or store.select(
        "WHERE directory NOT NULL AND finished > ?", latest[2]
    ):
        raise StudyError(
            "the study has gone on since the last reread, so undoing it would mix two readings; "
            "put [outputs] back as it was, and reread"
        )
    return latest[0], latest[3]


def restore(store: Store, correction: int, problem: Problem) -> None:
    """Bring back the results and the problem from before a correction, and forget it."""
    connection = store.connection
    rows = connection.execute(
        "SELECT trial, result FROM superseded WHERE correction = ?", (correction,)
    ).fetchall()
    with reporting_damage():
        connection.executemany(_SET, [json.loads(result) | {"id": id} for id, result in rows])
    connection.execute("DELETE FROM superseded WHERE correction = ?", (correction,))
    connection.execute("DELETE FROM corrections WHERE id = ?", (correction,))
    store.problem = problem
    _adopt(store, problem)


def _adopt(store: Store, problem: Problem) -> None:
    judge_again(store.connection, problem)
    store.connection.execute("UPDATE study SET problem = ?", (json.dumps(problem.tables),))
    unlearn(store, 0)


def _supersede(store: Store, ids: Collection[int], kind: str) -> int:
    """Copy the trials' results aside, and return the earliest's place in the order of results."""
    connection, sequences = store.connection, []
    correction = connection.execute(
        "INSERT INTO corrections (kind, made, problem) SELECT ?, ?, problem FROM study",
        (kind, time.time()),
    ).lastrowid
    for id in ids:
        row = connection.execute(f"SELECT {', '.join(_PENDING)} FROM trials WHERE id = ?", (id,))
        result = dict(zip(_PENDING, row.fetchone(), strict=True))
        connection.execute(
            "INSERT INTO superseded VALUES (?, ?, ?)", (correction, id, json.dumps(result))
        )
        sequences.append(result["sequence"])
    return int(min(sequences, default=0))
