"""Give the stored trials a value for a parameter that was added later."""

from __future__ import annotations

import json
import sqlite3
import time
from collections.abc import Iterable
from typing import Any

from askde.external.errors import StudyError
from askde.external.problem.problem import Problem
from askde.external.storage.store import dump_params, reporting_damage

_MOST_NAMED = 8


def follow_parameters(connection: sqlite3.Connection, old: Problem, new: Problem) -> None:
    """Rewrite the trials' values for the new parameters, or refuse.

    A parameter with `formerly` may be taken out again while no trial has another value for it.
    """
    added = [name for name in new.parameters if name not in old.parameters]
    removed = [name for name in old.parameters if name not in new.parameters]
    if not added and not removed and old.formerly == new.formerly:
        return
    with reporting_damage():
        rows = [
            (id, finished, [form and dict(json.loads(form)) for form in forms])
            for id, finished, *forms in connection.execute(
                "SELECT id, finished, params, proposed FROM trials"
            )
        ]
    designs = [form for *_, forms in rows for form in forms if form is not None]
    lost = [n for n in removed if any(n in d and d[n] != old.formerly.get(n) for d in designs)]
    for name, value in new.formerly.items():
        # A corrected value is for the trials that had ended when the parameter was added.
        since = _added_at(connection, name) if name not in added else None
        for _, finished, forms in rows if since and old.formerly.get(name) != value else ():
            for form in forms if finished and finished <= since else ():
                if form and name in form:
                    form[name] = value
    lacking = {name for design in designs for name in _complete(design, added, removed, new)}
    if lost or lacking:
        raise StudyError(_refusal(lost, [name for name in added if name in lacking]))
    connection.executemany(
        "UPDATE trials SET params = ?, proposed = ? WHERE id = ?",
        [(*(None if f is None else dump_params(f) for f in forms), id) for id, _, forms in rows],
    )
    connection.executemany(
        "INSERT INTO corrections (kind, made, problem) SELECT ?, ?, problem FROM study",
        [(f"added {name}", time.time()) for name in added],
    )


def _added_at(connection: sqlite3.Connection, name: str) -> float | None:
    query = "SELECT max(made) FROM corrections WHERE kind = ?"
    return connection.execute(query, (f"added {name}",)).fetchone()[0]


def _complete(
    design: dict[str, Any], added: Iterable[str], removed: Iterable[str], problem: Problem
) -> list[str]:
    """Bring a design up to date, and return the active parameters for which it has no value."""
    for name in removed:
        design.pop(name, None)

    def is_lacking(name: str) -> bool:
        when = problem.parameters[name].when or {}
        return name not in design and all(p in design and design[p] in when[p] for p in when)

    # One that is filled in may make another active.
    while fills := {name: problem.formerly[name] for name in problem.formerly if is_lacking(name)}:
        design |= fills
    return list(filter(is_lacking, added))


def _refusal(lost: list[str], lacking: list[str]) -> str:
    changes = [*(f"{name} was removed" for name in lost), *(f"{n} was added" for n in lacking)]
    advice = (
        f"to hold {lost[0]} at one value, make low and high equal, or leave it one choice"
        if lost
        else f"say which {lacking[0]} they had, with formerly = VALUE"
    )
    return (
        f"the parameters changed ({', '.join(changes[:_MOST_NAMED])}), "
        f"and the stored trials have values for the old ones; {advice}"
    )
