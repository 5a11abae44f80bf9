"""Find a value in the last row of a solver's table, such as a polar or a monitor file."""

from __future__ import annotations

import csv
import itertools
import re

from askde.external.parsing.named_values import MOST_CANDIDATES
from askde.external.parsing.names import Names
from askde.external.parsing.numerals import is_number

_LONGEST_LINE = 100_000
# OpenFOAM wraps vectors in parentheses, but a heading such as areaAverage(p) keeps its own.
_WORD = re.compile(r"[^\s()]+(?:\([^\s()]*\))?")
_UNIT = re.compile(r"\s*\[[^\]]{0,20}\]")
_COMMENT = ("#", "%", "!")


class BrokenRowError(ValueError):
    """The last row does not fit its header, so no column of it can be trusted."""


def find_column(text: str, column: str | int, opening: str = "") -> str | None:
    """Return the text of a column, given by its heading or its place from 1 (-1 is the last).

    `opening` is the start of a file of which `text` is only the end; the header may be there.
    """
    lines = _lines(text)
    if isinstance(column, int):
        return _by_place(lines, column)
    header = _last_header(lines, column)
    if header is not None:
        lines = lines[header[0] + 1 :]
    elif (header := _last_header(_lines(opening), column)) is None:
        return None
    _, width, place = header
    for line in reversed(lines[-MOST_CANDIDATES:]):
        cells = _cells(line)
        if _is_row(line, cells, width):
            if len(cells) != width:
                raise BrokenRowError(f"its last row has {len(cells)} columns, not {width}")
            return cells[place]
    return None


def _lines(text: str) -> list[str]:
    return [line for line in text.splitlines() if len(line) <= _LONGEST_LINE]


def _by_place(lines: list[str], column: int) -> str | None:
    for index in reversed(range(len(lines))[-MOST_CANDIDATES:]):
        cells = _cells(lines[index])
        if not _is_row(lines[index], cells):
            continue
        above = _cells(lines[index - 1]) if index else []
        width = max(abs(column), len(above) if _is_row(lines[index - 1], above) else 0)
        if len(cells) < width:
            raise BrokenRowError(f"its last row has {len(cells)} columns, not {width}")
        return cells[column - 1 if column > 0 else column]
    return None


def _last_header(lines: list[str], column: str) -> tuple[int, int, int] | None:
    """Return the header's line, its number of columns, and the place of the one wanted."""
    mentioned = re.compile(re.escape(re.split(r"[\s_-]", column)[0]), re.I).search
    candidates = (index for index in reversed(range(len(lines))) if mentioned(lines[index]))
    for index in itertools.islice(candidates, MOST_CANDIDATES):
        if "=" not in lines[index]:
            headings = _cells(_UNIT.sub("", lines[index].lstrip("#%! \t")))
            heading = Names(headings).find(_UNIT.sub("", column))
            if heading is not None and not any(map(is_number, headings)):
                return index, len(headings), headings.index(heading)
    return None


def _is_row(line: str, cells: list[str], width: int | None = None) -> bool:
    if line.lstrip().startswith(_COMMENT) or not line.strip("* \t"):
        return False
    numbers = sum(map(is_number, cells))
    return 2 * numbers > len(cells) or (2 * numbers == len(cells) == width)


def _cells(line: str) -> list[str]:
    line = line.strip()
    for delimiter in ";|,":
        if delimiter not in line:
            continue
        words = line.split()
        if delimiter == "," and len(words) > 1 and all(map(is_number, words)) and ", " not in line:
            break  # decimal commas
        inner = line.strip("|").removesuffix(delimiter)
        rows = csv.reader([inner], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(rows, [])]
    if "\t" in line and "(" not in line:
        return [cell.strip().strip('"') for cell in line.split("\t") if cell.strip()]
    return [word.strip('"') for word in _WORD.findall(line)]
