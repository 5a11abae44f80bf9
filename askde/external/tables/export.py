"""Write trials as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, TextIO

from askde.external.parsing.names import fold
from askde.external.problem.parameters import as_text
from askde.external.problem.problem import Problem
from askde.external.records import Record

#: The columns that describe a trial, beside its id, parameters and outputs.
_FACTS = (
    "status",
    "feasible",
    "reason",
    "source",
    "asked",
    "finished",
    "seconds",
    "attempts",
    "directory",
    "origins",
)
# Where commas are decimal marks, a spreadsheet begins a new cell after a semicolon.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=[\t\r])""")


def as_cell(value: Any) -> str:
    """Write a value; text that a spreadsheet would run gets an apostrophe before it."""
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    return "" if value is None else as_text(value)


def fact_headings(problem: Problem) -> dict[str, str]:
    """Head each fact's column by its name, unless the problem uses that name itself."""
    taken = set(map(fold, [*problem.parameters, *problem.shown]))
    facts = ("estimate", "std_error", *_FACTS) if problem.noisy else _FACTS
    return {fact: f"askde:{fact}" if fact in taken else fact for fact in facts}


def write_blanks(file: TextIO, problem: Problem, trials: Iterable[Record]) -> None:
    """Write trials with empty columns for their results."""
    blanks = [None] * len(problem.required)
    rows = ([trial.id, *map(trial.params.get, problem.parameters), *blanks] for trial in trials)
    _write(file, ["id", *problem.parameters, *problem.required], rows)


def write_trials(file: TextIO, problem: Problem, trials: Sequence[Record]) -> None:
    """Write all that is known of the trials."""
    facts = fact_headings(problem)
    outputs = list(dict.fromkeys([*problem.shown, *(n for t in trials for n in t.outputs)]))
    taken = {"id", *map(fold, [*facts.values(), *problem.parameters, *problem.shown])}
    headings = [
        f"output:{name}" if name not in problem.shown and fold(name) in taken else name
        for name in outputs
    ]
    rows = (
        [
            trial.id,
            *map(trial.params.get, problem.parameters),
            *map(trial.outputs.get, outputs),
            *(_fact(trial, fact) for fact in facts),
        ]
        for trial in trials
    )
    _write(file, ["id", *problem.parameters, *headings, *facts.values()], rows)


def _fact(trial: Record, fact: str) -> Any:
    """Return a fact on one line. Only the outputs that the problem names have a quoted origin."""
    if fact == "origins":
        named = {name: origin for name, origin in trial.origins.items() if origin.text}
        return " | ".join(
            f"{name}: {at.file}, line {at.line}{at.over and f' ({at.over})'}"
            for name, at in named.items()
        )
    if fact == "reason" and trial.reason:
        return " ".join(line.strip() for line in trial.reason.splitlines())
    return getattr(trial, fact)


def _write(file: TextIO, header: list[str], rows: Iterable[list[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(as_cell, header))
    writer.writerows(map(as_cell, row) for row in rows)
