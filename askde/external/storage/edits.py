"""What an edit to the problem file means for the trials already in the study."""

from __future__ import annotations

import json
import math
import sqlite3
from collections.abc import Iterator
from typing import Any

import msgspec

from askde.external.errors import StudyError
from askde.external.problem.derived import FAULT
from askde.external.problem.problem import Problem
from askde.external.storage import front
from askde.external.storage.formerly import follow_parameters
from askde.external.storage.search import unlearn
from askde.external.storage.store import Store, read_outputs, reporting_damage

_MOST_NAMED = 8
_JUDGING = ("parameters", "objective", "constraints", "derived", "cases")
#: A trial that only a formula has failed becomes a success if that is mended.
_HAS_VALUES = f"(status = 'succeeded' OR reason LIKE '{FAULT}%')"


class StaleError(StudyError):
    """An edit that the trials can follow once their directories are read again."""


def carry_over(connection: sqlite3.Connection, old: Problem, new: Problem) -> str | None:
    """Judge the stored trials anew, and return a notice; or refuse, naming the difference.

    No result changes, only how it is judged, so undoing the edit undoes this too.
    """
    if not connection.execute("SELECT 1 FROM trials LIMIT 1").fetchone():
        return None
    differences = list(_differences(old.tables, new.tables, ""))
    if not differences:
        return None
    notice = "; ".join(differences[:_MOST_NAMED]) + ("; ..." if differences[_MOST_NAMED:] else "")
    follow_parameters(connection, old, new)
    require_same_cases(connection, old, new)
    _require_same_reading(connection, old, new)
    if any(old.tables.get(key) != new.tables.get(key) for key in _JUDGING) and (
        excluded := judge_again(connection, new)
    ):
        notice += f" (trials now outside the space, and set aside: {excluded})"
    return notice


def require_same_cases(connection: sqlite3.Connection, old: Problem, new: Problem) -> None:
    """Refuse to take results at one operating point for those at another."""
    rows = connection.execute(f"SELECT cases FROM trials WHERE {_HAS_VALUES}")
    with reporting_damage():
        stored = [json.loads(cases) for (cases,) in (rows if new.cases else ())]
        # A trial that was told by hand has the values of the file.
        had = [{case: run["values"] for case, run in runs.items()} for runs in stored]
    for cases in had:
        for case, values in (cases or old.cases.values).items():
            for key, now in new.cases.values.get(case, {}).items():
                if values.get(key, now) != now:
                    raise StudyError(
                        f"[cases] {case} now has {key} = {_show(now)}, and the stored results are "
                        f"for {_show(values[key])}; another operating point needs another name"
                    )


def _require_same_reading(connection: sqlite3.Connection, old: Problem, new: Problem) -> None:
    """Refuse to mix values that askde read in different ways. Those told by hand are not read."""
    was_run = f"SELECT 1 FROM trials WHERE {_HAS_VALUES} AND directory IS NOT NULL LIMIT 1"
    succeeded = f"SELECT 1 FROM trials WHERE {_HAS_VALUES} LIMIT 1"
    for name in new.required:
        case = new.cases.split(name)[0]
        if case and case not in old.cases.values and connection.execute(was_run).fetchone():
            raise StaleError(f"the case {case} is new, and the stored trials lack {name}")
        was, now = (
            msgspec.to_builtins(problem.outputs.get(name)) or None for problem in (old, new)
        )
        if was != now and connection.execute(succeeded if was and now else was_run).fetchone():
            raise StaleError(
                f"[outputs] {name} changed from {_show(was)} to {_show(now)}, "
                "and the stored values were read the old way"
            )


def judge_again(connection: sqlite3.Connection, problem: Problem) -> int:
    """Rank the trials by another problem, and count those that lie outside its space.

    A formula that is undefined for a trial fails it, and one that is mended brings it back.
    """
    with reporting_damage():
        rows = [
            (id, status, reason, dict(json.loads(params)), read_outputs(outputs))
            for id, status, reason, params, outputs in connection.execute(
                "SELECT id, status, reason, params, outputs FROM trials"
            )
        ]
    updates, feasible, turned = [], {}, False
    for id, was, reason, params, outputs in rows:
        status = was
        lacking = [n for n in problem.required if not math.isfinite(outputs.get(n, math.nan))]
        if was == "succeeded" and lacking:
            raise StaleError(f"{_needs(problem, lacking[0])}, which trial {id} did not report")
        if was == "succeeded" or (was == "failed" and reason.startswith(FAULT) and not lacking):
            reason = problem.fault(params, outputs)
            status = "failed" if reason else "succeeded"
            turned |= status != was
        violation, costs = problem.score(params, outputs) if status == "succeeded" else (None, [])
        inside = problem.contains(params)
        updates.append((inside, status, reason, violation, costs[0] if costs else None, id))
        if problem.has_front and inside and violation == 0:
            feasible[id] = costs
    connection.executemany(
        "UPDATE trials SET inside=?, status=?, reason=?, violation=?, cost=? WHERE id=?", updates
    )
    front.rebuild(connection, feasible)
    if turned:
        unlearn(Store(connection, problem), 0)
    return sum(not inside for inside, *_ in updates)


def _needs(problem: Problem, output: str) -> str:
    if output in (*problem.objectives, *problem.constraints):
        return f"the objective or the constraints now need {output!r}"
    return f"{FAULT}{problem.derived.user_of(output)} needs the output {output!r}"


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
