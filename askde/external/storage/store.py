"""The table of trials, which is the truth of a study. Each method is part of a transaction."""

from __future__ import annotations

import contextlib
import json
import math
import sqlite3
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from askde.external.errors import StudyError
from askde.external.problem.problem import Problem
from askde.external.records import CaseRun, Origin, Outcome, Record, Status
from askde.external.storage import front

_COLUMNS = (
    "id, params, status, source, outputs, inside AND violation = 0, reason, detail, "
    "asked, finished, seconds, attempts, directory, workers, run_began, origins, cases"
)
#: A spreadsheet keeps about ten digits of a number that passes through it.
_SAME = 1e-9
#: What reading a damaged row may raise.
DAMAGE = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    """Report a row that makes no sense as SQLite reports a page that makes none."""
    try:
        yield
    except DAMAGE as error:
        raise sqlite3.DatabaseError(f"a row cannot be read: {error!r:.100}") from None


def read_outputs(stored: str) -> dict[str, float]:
    """Decode the column `outputs`, which holds what was reported and nothing derived."""
    return {name: math.nan if x is None else float(x) for name, x in json.loads(stored).items()}


class Store:
    """The trials of one study, as seen from within one transaction."""

    def __init__(self, connection: sqlite3.Connection, problem: Problem) -> None:
        self.connection, self.problem = connection, problem
        #: The outside results that rows of this transaction's table have been taken for.
        self._matched: set[int] = set()

    def select(self, clause: str, *arguments: Any) -> list[Record]:
        """Return the trials that an SQL clause, which is never a user's text, picks."""
        rows = self.connection.execute(f"SELECT {_COLUMNS} FROM trials {clause}", arguments)
        with reporting_damage():
            return [self._record(*row) for row in rows]

    def get(self, id: int) -> Record:
        found = self.select("WHERE id = ?", id) if 0 <= id < 2**63 else []
        if not found:
            raise StudyError(f"unknown trial id {id}: it was never asked")
        return found[0]

    def status(self, budget: int | None) -> Status:
        """Return the counts, and as the best the first by the first objective; see `standing`."""
        counts = dict.fromkeys(("succeeded", "failed", "pending", "cancelled", "outside"), 0)
        with reporting_damage():
            for source, status, count in self.connection.execute("SELECT * FROM tally"):
                counts["outside" if source == "outside" else status] += count
        best = self.select(
            "WHERE status = 'succeeded' AND inside ORDER BY violation, cost, sequence LIMIT 1"
        )
        return Status(
            evaluations=counts["succeeded"] + counts["failed"],
            failed=counts["failed"],
            pending=counts["pending"],
            outside=counts["outside"],
            budget=budget,
            best=best[0] if best else None,
        )

    def last_sequence(self) -> int:
        """Return how many results have come in; `sequence` numbers them from 1."""
        return int(self.connection.execute("SELECT max(sequence) FROM trials").fetchone()[0] or 0)

    def has_tried(self, params: Mapping[str, Any]) -> bool:
        clause = "WHERE ? IN (params, proposed) AND status != 'cancelled' LIMIT 1"
        return bool(self.select(clause, dump_params(params)))

    def successes_at(self, params: Mapping[str, Any]) -> list[Record]:
        clause = "WHERE ? IN (params, proposed) AND status = 'succeeded' ORDER BY id"
        return self.select(clause, dump_params(params))

    def runnable(self, condition: str) -> list[int]:
        """Return those of the trials meeting an SQL condition that the problem now allows.

        If only a format's rounding breaks a known constraint, the design is rounded anew.
        """
        rows = self.connection.execute(
            f"SELECT id, params, proposed FROM trials WHERE {condition} AND inside ORDER BY id"
        )
        allows = self.problem.known.allows
        with reporting_damage():
            return [id for id, *forms in rows if any(f and allows(json.loads(f)) for f in forms)]

    def precedent(self) -> dict[str, Origin]:
        """Return how the outputs were read in the first trial of a run that succeeded."""
        first = self.select("WHERE status = 'succeeded' AND origins != '{}' ORDER BY id LIMIT 1")
        return first[0].origins if first else {}

    def insert(self, params: Mapping[str, Any], source: str, optimizer_id: int | None) -> int:
        """Enter a pending trial; the column `ticket` holds its id in the optimizer."""
        cursor = self.connection.execute(
            "INSERT INTO trials (id, source, status, params, asked, ticket) "
            "VALUES ((SELECT coalesce(max(id) + 1, 0) FROM trials), ?, 'pending', ?, ?, ?)",
            (
                source,
                dump_params(params),
                None if source == "outside" else time.time(),
                optimizer_id,
            ),
        )
        return int(cursor.lastrowid or 0)

    def take_over(self, id: int) -> bool:
        """Make a trial the runner's, if it is still pending."""
        update = "UPDATE trials SET source = 'run' WHERE id = ? AND status = 'pending'"
        return self.connection.execute(update, (id,)).rowcount > 0

    def record_written(self, trial: Record, params: dict[str, Any]) -> Record:
        """Store the values that the solver is given, where they are not quite those asked."""
        if params == trial.params:
            return trial
        self.connection.execute(
            "UPDATE trials SET proposed = coalesce(proposed, params), params = ? WHERE id = ?",
            (dump_params(params), trial.id),
        )
        return replace(trial, params=params)

    def cancel_excluded(self) -> None:
        """Withdraw the pending trials that an edit has left outside the space or its limits."""
        cancel = "UPDATE trials SET status = 'cancelled' WHERE status = 'pending' AND "
        self.connection.execute(cancel + "NOT inside")
        if self.problem.known:
            allowed = ", ".join(map(str, self.runnable("status = 'pending'")))
            self.connection.execute(cancel + f"id NOT IN ({allowed})")

    def answer(self, id: int, outcome: Outcome) -> bool:
        """Enter a trial's result; return False if it had this result already."""
        record = self.get(id)
        if record.status in ("succeeded", "failed"):
            if self._same(record, outcome):
                return False
            had = ", ".join(f"{n} = {record.outputs.get(n)}" for n in self.problem.required)
            raise StudyError(
                f"trial {id} already has another result "
                f"({had if record.status == 'succeeded' else 'it failed'}); "
                "to add a repeated measurement, give its parameters with no id"
            )
        self.connection.execute(
            "UPDATE trials SET source=?, finished=?, seconds=?, attempts=?, directory=?, "
            "sequence=? WHERE id=?",
            (
                # A cancelled trial's share of the budget has gone to another.
                "outside" if record.status == "cancelled" else record.source,
                time.time(),
                outcome.seconds,
                outcome.attempts,
                _storable(outcome.directory),
                self.last_sequence() + 1,
                id,
            ),
        )
        self.write_result(id, outcome)
        return True

    def note_run(self, id: int, workers: int, began: float) -> None:
        """Say which run evaluated a trial, from which a report tells how busy its workers were."""
        update = "UPDATE trials SET workers = ?, run_began = ? WHERE id = ?"
        self.connection.execute(update, (workers, began, id))

    def write_result(self, id: int, outcome: Outcome, blameless: bool = False) -> None:
        """Set what a trial's result says, and nothing about when or where it was obtained."""
        # During a reread the row's old result may not fit the problem, so that is not read.
        query = "SELECT params, inside FROM trials WHERE id = ?"
        stored, inside = self.connection.execute(query, (id,)).fetchone()
        with reporting_damage():
            problem, params = self.problem, dict(json.loads(stored))
        reason = self.reason(params, outcome)
        violation, costs = (None, []) if reason else problem.score(params, outcome.outputs)
        self.connection.execute(
            "UPDATE trials SET status=?, outputs=?, origins=?, cases=?, reason=?, detail=?, "
            "violation=?, cost=?, blameless=? WHERE id=?",
            (
                "failed" if reason else "succeeded",
                *self._readings(outcome),
                _storable(reason),
                _storable(outcome.detail),
                violation,
                costs[0] if costs else None,
                blameless,
                id,
            ),
        )
        if problem.has_front and inside and violation == 0:
            with reporting_damage():
                front.offer(self.connection, id, costs)

    def keep_cases(self, id: int, outcome: Outcome) -> None:
        """Store with a pending trial those of its cases that have succeeded."""
        cases = {case: run for case, run in outcome.cases.items() if not run.reason}
        kept = (name for name in outcome.origins if name.partition(".")[0] in cases)
        outputs = {name: outcome.outputs.get(name, math.nan) for name in kept}
        self.connection.execute(
            "UPDATE trials SET outputs=?, origins=?, cases=? WHERE id=? AND status='pending'",
            (*self._readings(Outcome(outputs, origins=outcome.origins, cases=cases)), id),
        )

    def _readings(self, outcome: Outcome) -> tuple[str, str, str]:
        """Return the columns `outputs`, `origins` and `cases`."""
        outputs = {
            name: value if math.isfinite(value) else None
            for name, value in outcome.outputs.items()
            if not self.problem.defines(name)
        }
        origins = {
            name: origin if origin.text else origin[:2]
            for name, origin in outcome.origins.items()
            if name in outputs
        }
        cases = {case: run._asdict() for case, run in outcome.cases.items()}
        return json.dumps(outputs), json.dumps(origins, separators=(",", ":")), json.dumps(cases)

    def add(self, params: Mapping[str, Any], outcome: Outcome, anew: bool = False) -> int | None:
        """Enter an outside result and return its id, or None if it is there already.

        Under noise equal results count one by one, so each stored one stands for a single row.
        """
        params = self.problem.read_point(params)
        earlier = self.select("WHERE source = 'outside' AND params = ?", dump_params(params))
        same = [t.id for t in earlier if t.id not in self._matched and self._same(t, outcome)]
        is_new = anew or not same
        id = self.insert(params, "outside", None) if is_new else same[0]
        if self.problem.noisy:
            self._matched.add(id)
        return id if is_new and self.answer(id, outcome) else None

    def reason(self, params: Mapping[str, Any], outcome: Outcome) -> str | None:
        """Say why an outcome is a failure, if it is."""
        return outcome.reason or self.problem.fault(params, outcome.outputs)

    def _same(self, record: Record, outcome: Outcome) -> bool:
        if (reason := self.reason(record.params, outcome)) or record.status == "failed":
            return bool(reason) and record.status == "failed"
        return all(
            math.isclose(record.outputs[name], outcome.outputs[name], rel_tol=_SAME)
            for name in self.problem.required
        )

    def _record(
        self, id: int, params: str, status: Any, source: Any, outputs: str, *rest: Any
    ) -> Record:
        feasible, reason, detail, asked, finished, seconds, attempts, directory = rest[:8]
        workers, run_began = rest[8:10]
        origins, cases = map(json.loads, rest[-2:])
        problem, point = self.problem, json.loads(params)
        point = {n: point[n] for n in problem.parameters if n in point}
        values = problem.values(point, read_outputs(outputs))
        sought = (
            tuple(map(values.__getitem__, problem.objectives)) if status == "succeeded" else None
        )
        return Record(
            id=id,
            params=point,
            status=status,
            source=source,
            outputs=values,
            value=sought[0] if sought and not problem.has_front else None,
            values=sought,
            feasible=bool(feasible) if status in ("succeeded", "failed") else None,
            reason=reason,
            detail=detail,
            asked=_moment(asked),
            finished=_moment(finished),
            seconds=seconds,
            attempts=attempts,
            directory=directory,
            origins={n: Origin(*at) for n, at in origins.items() if n not in problem.derived},
            cases={case: CaseRun(**run) for case, run in cases.items()},
            workers=workers,
            run_began=_moment(run_began),
        )


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def dump_params(params: Mapping[str, Any]) -> str:
    """Encode a design, so that equal ones have equal text."""
    return json.dumps(params, sort_keys=True)


def _storable(text: str | None) -> str | None:
    """Replace what UTF-8 cannot hold, which a command line's stray bytes turn into."""
    return text and text.encode(errors="replace").decode()
