"""Split a saved spreadsheet into its header and rows, finding the delimiter on the way."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from askde._base.checks import unknown
from askde.external.errors import StudyError
from askde.external.parsing.names import Names, fold, tidy
from askde.external.parsing.numerals import is_number
from askde.external.parsing.units import without_unit
from askde.external.problem.problem import Problem
from askde.external.tables.export import fact_headings
from askde.external.tables.verdicts import is_spreadsheet_error

#: The header is looked for in this many rows that are not empty.
_MOST_TITLES = 50
_LONGEST_LINE = 2**20
_DELIMITERS = ",;\t| "
_UNIT = re.compile(r"\s*(?:\[[^\]]*\]|\([^)]*\))$")


@dataclass(frozen=True)
class Sheet:
    """A table whose header was found. Known columns go by the problem's own spelling."""

    text: str
    delimiter: str
    header_line: int
    columns: list[str]

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield the line of each row below the header, and its cells that are not empty."""
        header = None
        for line, cells in _split(self.text, self.delimiter, strict=True):
            if line <= self.header_line:
                header = cells
            elif line == self.header_line + 1 and _are_units(cells):
                continue
            elif cells != header and not self._is_comment(cells):
                self._check_width(line, cells)
                named = zip(self.columns, cells, strict=False)
                yield line, {column: cell for column, cell in named if column and cell}

    def _is_comment(self, cells: list[str]) -> bool:
        """Tell a remark from a row, whose first cell may be a label such as #3, or an error."""
        first = cells[0]
        if first.startswith(("#", "//", "% ")) and not is_spreadsheet_error(first):
            is_label = not first.startswith("# ") and self.columns[0] != "id"
            return not (is_label and len(cells) == len(self.columns) and any(map(is_number, cells)))
        # A sentence with commas or spaces in it has too many cells, and no number.
        fits = len(cells) == len(self.columns) or not any(cells[len(self.columns) :])
        is_short = self.delimiter == " " and len(cells) < len(self.columns)
        return (is_short or not fits) and not any(map(is_number, cells))

    def _check_width(self, line: int, cells: list[str]) -> None:
        width = len(self.columns)
        if any(cells[width:]):
            advice = "; if commas mark decimals, use points" if self.delimiter == "," else ""
            raise StudyError(f"line {line} has more cells than the header's {width}{advice}")
        if self.delimiter == " " and len(cells) < width:
            raise StudyError(
                f"line {line} has fewer cells than the header's {width}, and spaces cannot show "
                "which is empty; use commas"
            )


def read_sheet(text: str, problem: Problem, delimiters: str = _DELIMITERS) -> Sheet:
    """Find the header: the first row, by any delimiter, that names the most known columns."""
    if re.search(f"^[^\n]{{{_LONGEST_LINE}}}", text, re.M):
        raise StudyError(f"a line is longer than the limit of {_LONGEST_LINE:,} characters")
    known = ["id", *problem.parameters, *problem.shown, *fact_headings(problem).values()]
    names, best, most = Names(known), None, 0
    for delimiter in delimiters:
        for line, cells in itertools.islice(_split(text, delimiter, strict=False), _MOST_TITLES):
            if delimiter == " " and cells[0] == "#":
                cells = cells[1:]
            columns = _name_columns(cells, names)
            if (count := len(set(columns).intersection(known))) > most:
                best, most = Sheet(text, delimiter, line, columns), count
    if best is None:
        raise StudyError(
            f"no header was found; it needs a row that names {', '.join(problem.required)} "
            "and either id or the parameters"
        )
    _check_columns(best, problem, known)
    return best


def _split(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    # The csv module's own strict mode would refuse a space after a closing quote.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if strict and reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("a quote is never closed")
            cells = list(map(tidy, cells))
            if any(cells):
                yield line, list(filter(None, cells)) if delimiter == " " else cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise StudyError(f"line {line} cannot be read: {error}") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell whether a cell of several lines holds what look like the next rows."""
    row = re.compile(rf"\n\s*[-+.\d]*{re.escape(delimiter)}\s*[-+.\d]")
    return any(map(row.search, cells))


def _are_units(cells: list[str]) -> bool:
    """Tell a row of units below the header: it has no number, and some "-" or "[m]"."""
    marked = any(cell == "-" or _UNIT.fullmatch(cell) for cell in cells)
    return marked and not any(map(is_number, cells))


def _name_columns(cells: list[str], names: Names) -> list[str]:
    columns = []
    for cell in cells:
        bare = cell.lstrip("'# ")
        name = names.find(cell) or names.find(bare) or names.find(_without_unit(bare[:200]))
        # Beside a column headed exactly CL, one headed Cl is something else.
        columns.append(cell if name is None or (name != cell and name in cells) else name)
    return columns


def _without_unit(heading: str) -> str:
    """Drop "[drag counts]" after a space, or a known unit; but Cd(r) is not Cd."""
    return without_unit(re.sub(r"\s\[[^\]]*\]$", "", heading))


def _check_columns(sheet: Sheet, problem: Problem, known: list[str]) -> None:
    columns, place = sheet.columns, f"the header on line {sheet.header_line}"
    others = [column for column in columns if column and column not in known]
    for name in known:
        if columns.count(name) > 1:
            raise StudyError(f"{place} has two columns for {name}")
    always = [name for name in problem.varied if not problem.parameters[name].when]
    needed = problem.required if "id" in columns else [*problem.required, *always]
    if missing := [name for name in needed if name not in columns]:
        either = "" if missing[0] in problem.required else ", nor one for id"
        hints = (unknown("column", other[:80], missing) for other in others[:100])
        hint = next((f" ({hint})" for hint in hints if "did you mean" in hint), "")
        raise StudyError(f"{place} has no column for {', '.join(missing[:10])}{either}{hint}")
    if "id" not in columns:
        for other in others:
            if fold(other) in ("trial", "trial_id", "ids"):
                raise StudyError(
                    f"{place} has {other!r} but no id; call it id if the rows answer trials, "
                    "or remove it if they are outside results"
                )
