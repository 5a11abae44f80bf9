"""Find a value in the last row of a solver's table, such as a polar or a monitor file."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from askde.external.parsing.cells import is_cut, split_cells, split_headings
from askde.external.parsing.excerpt import Excerpt
from askde.external.parsing.mentions import (
    MOST_CANDIDATES,
    MOST_CHARACTERS,
    Label,
    Mention,
    NoValueError,
)
from askde.external.parsing.names import fold, spelling_of, tidy
from askde.external.parsing.numerals import is_number, read_number
from askde.external.parsing.units import looks_numeric, without_unit

#: Lines of units and the like that may stand between a header and its first row.
_MOST_SUBHEADINGS = 2
_MOST_TABLES = 8
_COMMENT = ("#", "%", "!")
_RULE = re.compile(r"[\s|+]*(?:[-=_~*]{3}[-=_~*\s|+:]*)?")
_ONLY_NUMBERS = re.compile(r"[\s|(]*[-+.]{0,2}\d[-+.,;|()\s\deEdD]*")


def find_headed(excerpt: Excerpt, lines: Sequence[str], name: str) -> list[Mention]:
    """Return the last cell under each heading of that name, from the last table to the first."""
    mentions: list[Mention] = []
    seen, bare = set[tuple[str, ...]](), dict[tuple[str, ...], int]()
    for index, ways in _headers(excerpt, lines, name):
        key = tuple(ways[0])
        if key in seen:
            continue
        headings = fitting(ways, lines if index >= 0 else excerpt.opening, index)
        if headings is None:
            bare.setdefault(key, index)  # a sentence, or a table that broke off at once
            continue
        seen.add(key)
        for place in (places := places_of(headings, name)):
            column = headings[place] if headings.count(headings[place]) == 1 else place + 1
            label = Label((*key, str(place)) if len(places) > 1 else key)
            found = Mention(max(index, 0), "", headings[place], label, column=column)
            if key in bare:
                mentions.append(replace(found, index=bare[key], fault="its last table has no row"))
            else:
                mentions.append(_last_cell(lines, max(index, -1) + 1, len(headings), place, found))
        if len(seen) == _MOST_TABLES:
            break
    return mentions


def find_placed(lines: Sequence[str], column: int) -> Mention:
    """Return a cell of the last row by its place, from 1 or from -1 for the last."""
    indices = reversed(range(len(lines))[-MOST_CANDIDATES:])
    rows = (i for i in indices if not is_skipped(lines[i]) or _is_overflow(lines, i))
    for index in rows:
        cells = split_cells(lines[index])
        above = split_cells(lines[index - 1]) if index and not is_skipped(lines[index - 1]) else []
        above = above if _is_numeric(above) else []
        if not _is_numeric(cells) and not _goes_on(above, cells):
            continue
        width = len(above) or max(abs(column), len(cells))
        if abs(column) > width:
            raise NoValueError(f"its last row has only {width} columns", Mention(index, ""))
        place = column - 1 if column > 0 else width + column
        found = cell_of(lines, index, width, place, Mention(index, ""))
        if above and looks_numeric(above[0]) and not looks_numeric(cells[0]):
            return replace(found, fault="its last row is not like the rows above")
        return found
    raise NoValueError


class RowWalker:
    """Tells the rows of a table, broken ones too, from what else is below its header."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._row: str | None = None
        self._text: str | None = None

    @property
    def begun(self) -> bool:
        return self._row is not None

    @property
    def unbroken(self) -> str | None:
        """The latest row, unless text has come since."""
        return self._row if self._text is None else None

    @unbroken.setter
    def unbroken(self, row: str) -> None:
        self._row, self._text = row, None

    def judge(self, lines: Sequence[str], index: int) -> Literal["row", "other", "end", "doubt"]:
        """Take the next line. At the "end" another table begins; in "doubt" it may."""
        line, text, width = lines[index], self._text, self.width
        if not (self.unbroken and _ONLY_NUMBERS.fullmatch(line)):  # which is the common case
            if _RULE.fullmatch(line) and not _is_overflow(lines, index):
                return "other"
            cells, above = split_cells(line), split_cells(self._row) if self._row else []
            if line.lstrip().startswith(_COMMENT) or not _is_row(cells, above, width):
                self._text = line if above else None
                return "other"
            if text is not None and not _resumes(text, above, cells):
                goes_on = len(cells) == width and _goes_on(above, cells)
                return "end" if _heads(text, cells) and not goes_on else "doubt"
            if above and looks_numeric(above[0]) and not looks_numeric(cells[0]):
                return "doubt"
        self.unbroken = line
        return "row"


def _headers(
    excerpt: Excerpt, lines: Sequence[str], name: str
) -> Iterator[tuple[int, list[list[str]]]]:
    """Yield the lines that may be headers, the last first; a negative index is in the opening."""
    mentioned = re.compile(spelling_of(without_unit(name)), re.I).search
    both = [*lines, *excerpt.opening]
    indices = reversed(range(-len(excerpt.opening), len(lines)))
    candidates = (i for i in indices if mentioned(both[i] if both[i].isascii() else tidy(both[i])))
    effort = 0
    for index in itertools.islice(candidates, MOST_CANDIDATES):
        if (effort := effort + len(both[index])) > MOST_CHARACTERS:
            return
        ways = split_headings(both[index])
        if any(places_of(headings, name) for headings in ways):
            yield index, ways


def places_of(headings: list[str], name: str) -> list[int]:
    key = fold(name)
    return [i for i, heading in enumerate(headings) if key in map(fold, _spellings(heading))]


def _spellings(heading: str) -> tuple[str, ...]:
    return heading, without_unit(heading), re.sub(r" (?=[\[(])", "", heading)


def fitting(ways: list[list[str]], lines: Sequence[str], index: int) -> list[str] | None:
    """Return the headings that are as many as the cells of the first row below them."""
    below = (
        line
        for line in lines[index + 1 : index + 21 if index >= 0 else None][:20]
        if not is_skipped(line)
    )
    for line in itertools.islice(below, _MOST_SUBHEADINGS + 1):
        cells = split_cells(line)
        if "=" not in line and any(map(is_number, cells)):
            fits = (h for h in ways if len(h) == len(cells) and _is_row(cells, [], len(h)))
            return next(fits, None)
    return None


def _last_cell(lines: Sequence[str], start: int, width: int, place: int, found: Mention) -> Mention:
    last, rows = None, RowWalker(width)
    for index in range(start, len(lines)):
        if (verdict := rows.judge(lines, index)) == "end":
            break
        if verdict == "doubt":
            fault = "this row may or may not belong to its table"
            return replace(found, index=index, fault=fault, column=None)
        last = index if verdict == "row" else last
    if last is None:
        return replace(found, fault="its table has no row")
    return cell_of(lines, last, width, place, found)


def cell_of(
    lines: Sequence[str],
    index: int,
    width: int,
    place: int,
    found: Mention,
    row: str = "its last row",
) -> Mention:
    """Return a cell of a row that is whole, or else say how it is not."""
    cells = split_cells(lines[index])
    if len(cells) != width:
        fault = f"{row} has {len(cells)} column{'s' * (len(cells) != 1)}, not {width}"
    elif index == len(lines) - 1 and is_cut(cells, list(map(split_cells, lines[-3:-1]))):
        fault = "the file ends in the middle of its last row"
    else:
        return replace(found, index=index, text=cells[place])
    return replace(found, index=index, fault=fault, column=None)


def is_skipped(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT) or _RULE.fullmatch(line) is not None


def is_data(line: str) -> bool:
    """Tell whether a line can be the first row of a table that has no header."""
    return _is_numeric(cells := split_cells(line)) and "=" not in cells


def _is_overflow(lines: Sequence[str], index: int) -> bool:
    """Tell a row of nothing but overflowed fields from a rule: it is as long as the row above."""
    line, above = lines[index].rstrip(), lines[index - 1].rstrip()
    stars = "*" in line and not line.strip("* \t")
    return stars and index > 0 and len(line) == len(above) and bool(_ONLY_NUMBERS.fullmatch(above))


def _is_numeric(cells: list[str]) -> bool:
    return 2 * sum(map(looks_numeric, cells)) > len(cells)


def _is_row(cells: list[str], above: list[str], width: int) -> bool:
    if not cells or "=" in cells:
        return False
    if looks_numeric(cells[0]) and (_is_numeric(cells) or _goes_on(above, cells)):
        return True
    numbers = sum(map(looks_numeric, cells))
    if not above:
        return len(cells) == width and numbers > 0
    if looks_numeric(above[0]) and not looks_numeric(cells[0]):
        return len(cells) == width and numbers == width - 1 > 0  # perhaps a row of totals
    if len(cells) == width:
        return numbers >= min(width / 2, sum(map(looks_numeric, above)))
    return 2 * numbers >= len(cells)


def _goes_on(above: list[str], cells: list[str]) -> bool:
    """Tell whether the first column, an iteration or a time, has grown."""
    try:
        before, now = (read_number(row[0], ".") if row else None for row in (above, cells))
    except ValueError:
        return False
    return before is not None and now is not None and now > before


def _heads(line: str, cells: list[str]) -> bool:
    return any(len(headings) == len(cells) for headings in split_headings(line))


def _resumes(text: str, above: list[str], cells: list[str]) -> bool:
    """Tell whether a row below a line of text carries on the table above that line."""
    if _heads(text, cells):
        return False
    is_comment = text.lstrip().startswith(_COMMENT)
    return is_comment or _goes_on(above, cells) or not is_number(above[0])
