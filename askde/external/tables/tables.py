"""Apply a table of results to a study."""

from __future__ import annotations

import contextlib
import logging
import math
from typing import Any

from askde._base.checks import unknown
from askde.external.errors import StudyError
from askde.external.parsing.names import Names, fold, tidy
from askde.external.parsing.numerals import (
    AmbiguousNumberError,
    Mark,
    decimal_mark,
    is_number,
    last_place,
    read_number,
)
from askde.external.parsing.text import decode
from askde.external.problem.parameters import as_text
from askde.external.problem.problem import Problem
from askde.external.records import Outcome, Record
from askde.external.storage.store import Store
from askde.external.tables import verdicts
from askde.external.tables.designs import Designs
from askde.external.tables.export import as_cell, fact_headings
from askde.external.tables.sheet import Sheet, read_sheet
from askde.external.tables.verdicts import Verdict
from askde.external.tables.workbook import UNCALCULATED, is_workbook, read_workbook
from askde.space import Categorical

#: Columns that only an export has all of.
_EXPORT_SIGNS = ("status", "feasible", "source", "asked", "finished", "attempts")

_log = logging.getLogger("askde")


def apply_table(store: Store, content: bytes, label: str) -> list[Record]:
    """Enter every row's result and return the new ones; an error rolls the transaction back."""
    problem = store.problem
    choices = [c for p in problem.parameters.values() for c in getattr(p, "choices", ())]
    words = [*problem.parameters, *problem.required, *map(as_text, choices)]
    text = None if is_workbook(content) else decode(content, label, words).text
    new, skipped = [], []
    try:
        sheet = _first_sheet(content, problem) if text is None else read_sheet(text, problem)
        reader, designs = _RowReader(sheet, problem), Designs(problem, sheet.columns)
        for line, row in sheet.rows():
            try:
                if designs.admit(row):
                    new.append(reader.apply(row, store))
                else:
                    skipped.append(line)
            except (StudyError, AmbiguousNumberError) as error:
                raise StudyError(f"line {line}: {error}") from None
    except StudyError as error:
        raise StudyError(f"{label}: {error}. Nothing in it was applied") from None
    if skipped:
        lines = ", ".join(f"line {line}" for line in skipped[:10]) + (
            ", ..." if skipped[10:] else ""
        )
        _log.warning("%s: skipped as a heading or a summary: %s", label, lines)
    return [store.get(id) for id in new if id is not None]


def _first_sheet(content: bytes, problem: Problem) -> Sheet:
    """Return the first sheet of a workbook that has the header."""
    sheets, faults = {}, []
    for title, text in read_workbook(content).items():
        try:
            sheets[title] = read_sheet(text, problem, ",")
        except StudyError as error:
            faults.append(f"in the sheet {title!r}, {error}")
    if not sheets:
        raise StudyError(min(faults, key=lambda fault: "no header" in fault, default="it is empty"))
    first, *others = sheets
    if others:
        _log.warning("only the sheet %r is read, and not %s", first, ", ".join(map(repr, others)))
    return sheets[first]


class _RowReader:
    """Turns the cells of a row into a result, reading numbers as the rest of the table does."""

    def __init__(self, sheet: Sheet, problem: Problem) -> None:
        self._problem = problem
        self._facts = fact_headings(problem)
        self._not_outputs = {
            "id",
            *problem.parameters,
            *problem.derived.names,
            *problem.cases.given,
        }
        self._own = {*self._not_outputs, *problem.required}
        self._is_export = all(self._facts[fact] in sheet.columns for fact in _EXPORT_SIGNS)
        if self._is_export:
            self._not_outputs.update(self._facts.values())
        self._marks = _decimal_marks(sheet, [*problem.parameters, *problem.required])

    def apply(self, row: dict[str, str], store: Store) -> int | None:
        """Enter the row's result, and return its id if it is new."""
        outcome = self._outcome(row)
        if outcome is None:
            return None
        if "id" not in row:
            names = [name for name in self._problem.parameters if name in row]
            if not names:
                raise StudyError("the result has neither an id nor parameters")
            return store.add(self._design(names, row), outcome)
        id = read_number(row["id"], self._marks[""])
        if id is None or not id.is_integer():
            raise StudyError(f"the id must be a whole number, not {row['id']!r:.60}")
        trial = store.get(int(id))
        for name, asked in trial.params.items():
            if name in row and not self._agrees(name, row[name], asked):
                raise StudyError(
                    f"{name} is {row[name]:.60}, but trial {trial.id} was asked with "
                    f"{as_text(asked)}; if it was evaluated as the row says, clear the row's id"
                )
        return trial.id if store.answer(trial.id, outcome) else None

    def _design(self, names: list[str], row: dict[str, str]) -> dict[str, Any]:
        """Read a row's parameters. An inactive one may hold anything, such as "n/a"."""
        params, faults = {}, []
        for name in names:
            try:
                params[name] = self._parameter(name, row[name])
            except StudyError as fault:
                if not self._problem.parameters[name].when:
                    raise
                faults.append(fault)
        if faults and not self._problem.contains(params):
            raise faults[0]
        return params

    def _outcome(self, row: dict[str, str]) -> Outcome | None:
        """Return None for a row that is not filled in yet."""
        required, outputs = self._problem.required, {}
        if required and not any(name in row for name in required) and not self._says_failed(row):
            return None
        verdict, words = self._verdict(row)
        if verdict == "pending":
            return None
        failed = verdict == "failed"
        for name, cell in row.items():
            if name in required and not failed:
                outputs[name] = self._number(name, cell, '; for a failed trial write "failed"')
            elif name not in self._not_outputs and name.isprintable():
                with contextlib.suppress(AmbiguousNumberError):
                    if (value := read_number(cell, self._marks[""])) is not None:
                        outputs[name] = value
        if failed:
            return Outcome(outputs, row.get(self._facts["reason"], words))
        given = [outputs[name] for name in required if name in outputs]
        if required and not given:
            return None
        if len(given) < len(required) and all(map(math.isfinite, given)):
            missing = ", ".join(name for name in required if name not in outputs)
            raise StudyError(f'the result lacks {missing}; for a failed trial write "failed"')
        return Outcome(outputs)

    def _says_failed(self, row: dict[str, str]) -> bool:
        """Without a result, any other status means only that the row is not filled in yet."""
        with contextlib.suppress(StudyError):
            return self._verdict(row)[0] == "failed"
        return False

    def _verdict(self, row: dict[str, str]) -> tuple[Verdict | None, str]:
        """Return the worst that any cell says of the evaluation, and a reason if it failed."""
        problem, said = self._problem, dict[Verdict | None, str]()
        for name in row.keys() & problem.required:
            if not is_number(row[name]):
                said[verdicts.of_result(row[name])] = row[name]
        others = {n: cell for n, cell in row.items() if n not in self._own}
        if self._is_export and others.get(self._facts["status"]) == "cancelled":
            del others[self._facts["status"]]  # by an edit, which is no failure
        for name, cell in others.items():
            if "failed" not in said:
                said[verdicts.of_column(name, cell, name == self._facts["status"])] = cell
        if "failed" in said:
            plain = fold(said["failed"]) == "failed" or not said["failed"].strip("-.0123456789")
            return "failed", "reported as failed" + ("" if plain else f": {said['failed']:.200}")
        if "pending" in said and not self._is_filled_export(row):
            return "pending", ""
        for name, cell in others.items():
            if "succeeded" not in said and verdicts.hints_at_failure(name, cell):
                raise StudyError(
                    f'{name} says {cell!r:.60}; write "failed" for the result, or "ok" in a column '
                    f"headed {self._facts['status']}"
                )
        return None, ""

    def _is_filled_export(self, row: dict[str, str]) -> bool:
        """An export says "pending" beside the empty cells that are then filled in."""
        numbers = all(is_number(row.get(name, "0")) for name in self._problem.required)
        return numbers and row.get(self._facts["status"]) == "pending"

    def _number(self, name: str, cell: str, advice: str = "") -> float:
        value = read_number(cell.removeprefix("'"), self._marks[name])
        if cell == UNCALCULATED:
            raise StudyError(f"{name} is a formula with no value; open the workbook and save it")
        if value is None:
            raise StudyError(f"{name} must be a number, not {cell!r:.60}{advice}")
        return value

    def _parameter(self, name: str, cell: str) -> Any:
        parameter = self._problem.parameters[name]
        if not isinstance(parameter, Categorical):
            return self._number(name, cell)
        spellings = {tidy(s(c)): c for s in (as_cell, as_text) for c in parameter.choices}
        if (spelling := Names(spellings).find(cell)) is not None:
            return spellings[spelling]
        for choice in parameter.choices:
            if self._means(name, cell, choice):
                return choice
        raise StudyError(unknown(f"choice of {name}", cell[:80], spellings))

    def _means(self, name: str, cell: str, choice: Any) -> bool:
        """Tell whether a spreadsheet may have respelt the choice as this cell."""
        if isinstance(choice, bool):
            return verdicts.means(cell, choice)
        number = read_number(as_text(choice), ".") if "," not in as_text(choice) else None
        return number is not None and number == read_number(cell, self._marks[name])

    def _agrees(self, name: str, cell: str, asked: Any) -> bool:
        """Tell whether the cell is the value asked, but for rounding."""
        if cell in (as_text(asked), as_cell(asked)):
            return True
        if isinstance(self._problem.parameters[name], Categorical):
            return as_text(self._parameter(name, cell)) == as_text(asked)
        slack = 0.51 * last_place(cell, self._marks[name])
        return math.isclose(self._number(name, cell), asked, rel_tol=1e-9, abs_tol=slack)


def _decimal_marks(sheet: Sheet, names: list[str]) -> dict[str, Mark | None]:
    """Find each column's decimal mark: its own numbers', or else the table's, kept under ""."""
    seen: dict[str, set[Mark | None]] = {name: set() for name in names}
    for _, row in sheet.rows():
        for name in seen.keys() & row.keys():
            seen[name].add(decimal_mark(row[name]))
    seen[""] = set().union(*seen.values())
    proven = {name: [mark for mark in marks if mark] for name, marks in seen.items()}
    # Spreadsheets separate by semicolons where the comma is taken for decimals.
    whole: list[Mark] = proven[""] or ([","] if sheet.delimiter == ";" else [])
    settled = {name: marks or whole for name, marks in proven.items()}
    return {name: marks[0] if len(marks) == 1 else None for name, marks in settled.items()}
