"""What an edit to the problem file means for the trials already in the study."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from typing import Any

from askde.external.errors import StudyError
from askde.external.problem.problem import Problem
from askde.external.storage.store import reporting_damage

_MOST_NAMED = 8
_JUDGING = ("parameters", "objective", "constraints")


class StaleError(StudyError):
    """An edit that the trials can follow once their directories are read again."""


def carry_over(connection: sqlite3.Connection, old: Problem, new: Problem) -> str | None:
    """Judge the stored trials anew, and return a notice; or refuse, naming the difference.

    Only what is derived from the problem changes, so undoing the edit undoes this too.
    """
    if not connection.execute("SELECT 1 FROM trials LIMIT 1").fetchone():
        return None
    differences = list(_differences(old.tables, new.tables, ""))
    if not differences:
        return None
    notice = "; ".join(differences[:_MOST_NAMED]) + ("; ..." if differences[_MOST_NAMED:] else "")
    require_same_parameters(old, new)
    _require_same_reading(connection, old, new)
    if any(old.tables.get(key) != new.tables.get(key) for key in _JUDGING) and (
        excluded := judge_again(connection, new)
    ):
        notice += f" (trials now outside the space, and set aside: {excluded})"
    return notice


def require_same_parameters(old: Problem, new: Problem) -> None:
    if old.parameters.keys() != new.parameters.keys():
        removed = [f"{name} was removed" for name in old.parameters if name not in new.parameters]
        added = [f"{name} was added" for name in new.parameters if name not in old.parameters]
        raise StudyError(
            f"the parameters changed ({', '.join([*removed, *added][:_MOST_NAMED])}), "
            "and the stored trials have values for the old ones"
        )


def _require_same_reading(connection: sqlite3.Connection, old: Problem, new: Problem) -> None:
    """Refuse to mix values that askde read in different ways. Those told by hand are not read."""
    was_run = "SELECT 1 FROM trials WHERE status = 'succeeded' AND directory IS NOT NULL LIMIT 1"
    succeeded = "SELECT 1 FROM trials WHERE status = 'succeeded' LIMIT 1"
    for name in new.required:
        was, now = (problem.tables.get("outputs", {}).get(name) or None for problem in (old, new))
        if was != now and connection.execute(succeeded if was and now else was_run).fetchone():
            raise StaleError(
                f"[outputs] {name} changed from {_show(was)} to {_show(now)}, "
                "and the stored values were read the old way"
            )


def judge_again(connection: sqlite3.Connection, problem: Problem) -> int:
    """Rank the trials by another problem, and count those that lie outside its space."""
    updates = []
    with reporting_damage():
        rows = [
            (id, status, dict(json.loads(params)), dict(json.loads(outputs)))
            for id, status, params, outputs in connection.execute(
                "SELECT id, status, params, outputs FROM trials"
            )
        ]
    for id, status, params, outputs in rows:
        score: tuple[float | None, float | None] = None, None
        if status == "succeeded":
            for name in problem.required:
                if outputs.get(name) is None:
                    raise StaleError(
                        f"the objective or the constraints now need {name!r}, "
                        f"which trial {id} did not report"
                    )
            score = problem.score(outputs)
        updates.append((problem.contains(params), *score, id))
    connection.executemany("UPDATE trials SET inside=?, violation=?, cost=? WHERE id=?", updates)
    return sum(not inside for inside, *_ in updates)


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if all(isinstance(side, dict | None) for side in (old, new)) and (old or new):
        old, new = old or {}, new or {}
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}" if path else key)
    elif json.dumps(old) != json.dumps(new) and (old, new) not in (({}, None), (None, {})):
        yield f"{path} from {_show(old)} to {_show(new)}"


def _show(value: Any) -> str:
    text = "unset" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 100 else text[:97] + "..."
