"""Gather what the page shows, and fill in its template."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import jinja2
import numpy as np

from askde import __version__
from askde.report import plots
from askde.report.answers import QUESTIONS, Answers
from askde.report.plots.canvas import COLOURS
from askde.report.plots.front import listed_designs
from askde.report.table import Column, Table
from askde.report.wording import as_label, duration, number
from askde.space import Categorical

#: A browser slows to a crawl on much more; the export has everything.
MOST_CELLS = 50_000
#: A front's design shows so many values when pointed at; its row in the table has all.
_MOST_IN_TIP = 16


class Row(NamedTuple):
    """A trial in a table of the page."""

    id: int
    verdict: str
    cells: list[str]
    seconds: str = ""
    note: str = ""
    is_chosen: bool = False


def render(answers: Answers) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("askde.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(short=_short, number=number, allowed=_allowed, error=_error)
    return environment.get_template("page.html").render(_gather(answers))


def _gather(answers: Answers) -> dict[str, Any]:
    table = answers.table
    goals = [objective.name for objective in table.objectives]
    headings = list(dict.fromkeys([*goals, *(c.name for c in table.columns), *table.outputs]))
    most_rows = max(1, MOST_CELLS // (len(headings) + 4))
    designs = listed_designs(table)
    front = dict(zip(designs.tolist(), _rows(table, headings, designs), strict=True))
    seconds = np.nansum(table.timing.seconds) if len(table) == table.total else 0
    return {
        "version": __version__,
        "colours": COLOURS,
        "questions": QUESTIONS,
        "answers": answers,
        "figures": {topic: plots.draw(topic, answers) for topic in plots.available(answers)},
        "table": table,
        "notes": table.notes,
        "best": table.best,
        "first": next(iter(np.flatnonzero((table.ids == 0) & table.feasible).tolist()), None),
        "solver_time": duration(seconds) if seconds else None,
        "best_outputs": _best_outputs(table),
        "cases": _case_outputs(table),
        "headings": headings,
        "front": front,
        "tips": {row: _tip(table, headings, design) for row, design in front.items()},
        "rows": _latest(table, headings, most_rows),
    }


def _rows(table: Table, headings: list[str], rows: Iterable[int]) -> list[Row]:
    chosen, listed = set(table.chosen.tolist()), []
    for row in rows:
        texts = {name: number(values[row]) for name, values in table.outputs.items()}
        texts |= {column.name: column.text(column.values[row]) for column in table.columns}
        cells = [texts[name] for name in headings]
        verdict = "feasible" if table.feasible[row] else "infeasible"
        note = "from outside" if row in table.notes.outside else ""
        if row in table.reasons:
            verdict, note = "failed", table.reasons[row].partition("\n")[0]
        seconds = number(table.timing.seconds[row], 4)
        listed.append(Row(table.ids[row], verdict, cells, seconds, note, row in chosen))
    return listed


def _latest(table: Table, headings: list[str], most: int) -> list[Row]:
    rows = _rows(table, headings, np.argsort(table.ids, kind="stable")[-most:].tolist())
    for id, status, params in table.notes.unfinished[-most:]:
        rows.append(Row(id, status, [_short(params.get(name)) for name in headings]))
    return sorted(rows, key=lambda row: row.id)[-most:]


def _tip(table: Table, headings: list[str], design: Row) -> str:
    cells = list(zip(headings, design.cells, strict=True))
    lines = [
        f"{name} = {text}"
        for name, text in cells[: len(table.objectives) + len(table.columns)]
        if text
    ]
    if len(lines) > _MOST_IN_TIP:
        lines[_MOST_IN_TIP:] = ["… click for all"]
    return "\n".join([f"trial {design.id}", *lines])


def _best_outputs(table: Table) -> list[str]:
    """Name what is judged, then the rest but for what the table of cases has."""
    judged = [each.name for each in table.objectives] + [each.name for each in table.constraints]
    outputs = table.best.outputs if table.best else {}
    rest = [name for name in outputs if name.partition(".")[0] not in table.notes.cases]
    return [name for name in dict.fromkeys([*judged, *rest]) if name in outputs]


def _case_outputs(table: Table) -> dict[str, dict[str, str]]:
    """Return, for each bare name of the best trial's outputs, its full name in each case."""
    names: dict[str, dict[str, str]] = {}
    for name in table.best.outputs if table.best else ():
        case, _, bare = name.partition(".")
        if bare and case in table.notes.cases:
            names.setdefault(bare, {})[case] = name
    return names


def _allowed(column: Column) -> str:
    """Word a parameter's range or choices, and its condition."""
    parameter = column.parameter
    when = " and ".join(
        f"{parent} is {' or '.join(map(as_label, values))}"
        for parent, values in (parameter.when or {}).items()
    )
    when = when and f", when {when}"
    if isinstance(parameter, Categorical):
        return ", ".join(map(as_label, parameter.choices)) + when
    return f"{parameter.low:g} to {parameter.high:g}{', log' if parameter.log else ''}{when}"


def _short(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return "" if value is None else as_label(value)


def _error(std_error: float) -> str:
    return number(std_error, 2) if math.isfinite(std_error) else "?"
