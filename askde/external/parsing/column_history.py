"""Every value of a column, through a file of any length and on into the files of restarts."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from askde.external.parsing import columns
from askde.external.parsing.cells import split_cells, split_headings
from askde.external.parsing.excerpt import read_blocks
from askde.external.parsing.mentions import Mention
from askde.external.parsing.names import fold, spelling_of, tidy
from askde.external.parsing.numerals import is_number, read_number
from askde.external.parsing.reduction import Entry, Stretch
from askde.external.parsing.units import Series, Suffix, is_unit, looks_numeric, without_unit

_BLOCK = 2**18
#: A header is judged by the lines below it, and a last row by those above.
_AHEAD, _BEHIND = 21, 3
#: Plain rows are taken so many at a time: a message among them slows only its own share.
_AT_ONCE = 256
_CLOCK = re.compile(r"t|it|(?:\w+_)?(?:time|iter(?:ation)?s?|(?:time)?step|cycle|increment)")
_SUMMARY = re.compile(r"\s*(?:totals?|sum|mean|average|(?:min|max)(?:imum)?)\W*", re.I)
_NOT_PLAIN = ('"', "#", "%", "!", "=")
#: Brackets that do not just wrap a vector, as in 1.25(3).
_TOUCHING = re.compile(r"\((?<=[^\s(]\()")


@dataclass
class _Table:
    headings: list[str]
    place: int
    rows: columns.RowWalker | None
    #: The line above the rows, as cells.
    header: list[str]


class _Opening(NamedTuple):
    """How a file's table begins."""

    time: float
    headings: list[str]
    heading: str


def column_history(
    directory: Path,
    files: Sequence[str],
    column: str | int,
    suffix: Suffix | None,
    check_stop: Callable[[], None],
) -> Iterator[Stretch]:
    """Yield the column of each file in turn, without the rows that a restart computed again."""
    series = Series(suffix)

    def reader(file: str, series: Series, until: float = math.inf) -> _Reader:
        return _Reader(directory, file, column, series, until, check_stop)

    openings = {f: reader(f, Series(suffix)).opening() for f in files} if files[1:] else {}
    begun = {file: opening for file, opening in openings.items() if opening}
    restarts, heading = _restarts(begun), None
    for file in files:
        if isinstance(column, int) and file in begun:
            if heading not in (None, fold(begun[file].heading)):
                why = f"column {column} is headed otherwise than in the file before"
                yield Stretch.of(file, [Entry(1, fault=why)])
            heading = fold(begun[file].heading)
        yield from reader(file, series, restarts.get(file, math.inf)).stretches()


def _restarts(begun: dict[str, _Opening]) -> dict[str, float]:
    """Return for each file the time from which a later one takes over.

    A count that begins anew, or a first column that is no clock, shows no overlap.
    """
    restarts, later = {}, math.inf
    for file, (time, headings, _) in reversed(begun.items()):
        is_clock = is_number(Path(file).parent.name)
        if headings:
            is_clock = _CLOCK.fullmatch(fold(without_unit(headings[0]))) is not None
        if is_clock and time < later:
            restarts[file] = later
        later = time if is_clock else math.inf
    return restarts


def _are_units(line: str) -> bool:
    """A dash among units looks like what is left of a number."""
    return all(map(is_unit, (cell.strip("[]()") for cell in split_cells(line))))


class _Reader:
    """Follows one file's table, or its several tables under the same header."""

    def __init__(
        self,
        directory: Path,
        file: str,
        column: str | int,
        series: Series,
        until: float,
        check_stop: Callable[[], None],
    ) -> None:
        self._path, self._file, self._column = directory / file, file, column
        self._series, self._until, self._check_stop = series, until, check_stop
        self._mentions = re.compile(spelling_of(without_unit(str(column))), re.I).search
        self._table: _Table | None = None
        self._entries: list[Entry] = []
        self._opening: _Opening | None = None
        self._text, self._stray, self._overtaken = "", 0, False

    def opening(self) -> _Opening | None:
        with contextlib.closing(self.stretches()) as stretches:
            return next((self._opening for _ in stretches if self._opening), None)

    def stretches(self) -> Generator[Stretch, None, None]:
        lines: list[str] = []
        number, index = 1, 0
        for text, final in read_blocks(self._path, _BLOCK):
            self._check_stop()
            lines += text.split("\n") if final else text.split("\n")[:-1]
            end = len(lines) if final else len(lines) - _AHEAD
            while index < end and not self._overtaken:
                share = lines[index : min(index + _AT_ONCE, end, len(lines) - 1)]
                if (values := self._plain(share)) is not None:
                    yield from self._flush()
                    numbers = number + index + np.arange(len(values))
                    yield Stretch(self._file, numbers, values, {}, self._series.unit)
                else:
                    for at in range(index, index + max(len(share), 1)):
                        self._take(lines, at, number + at)
                index += max(len(share), 1)
            yield from self._flush()
            if self._overtaken:
                return
            done = max(0, index - _BEHIND)
            lines, number, index = lines[done:], number + done, index - done
        if self._table is None and self._stray:
            why = f"it has no table with the column {self._column}"
            yield Stretch.of(self._file, [Entry(self._stray, fault=why)])

    def _flush(self) -> Iterator[Stretch]:
        if self._entries:
            entries, self._entries = self._entries, []
            yield Stretch.of(self._file, entries, self._series.unit)

    def _plain(self, lines: list[str]) -> np.ndarray | None:
        """Read rows that are just like the row above, as nearly all are, many times faster."""
        table = self._table
        if not lines or not table or not table.rows or not (above := table.rows.unbroken):
            return None
        text = "\n".join([above, *lines])
        marks = [mark for mark in ";|," if mark in text]
        if marks[1:] or any(sign in text for sign in _NOT_PLAIN) or not self._series.is_plain:
            return None
        alike = all(text.count(sign) == above.count(sign) * (len(lines) + 1) for sign in "\t()")
        if not alike or _TOUCHING.search(text):
            return None
        mark = marks[0] if marks else None
        text = text if mark else text.replace("(", " ").replace(")", " ")
        model, *rows = (line.split(mark) for line in text.split("\n"))
        cells = split_cells(above)
        if [cell.strip() for cell in model] != cells or {table.rows.width} != {*map(len, rows)}:
            return None
        chosen, firsts = [row[table.place] for row in rows], [row[0] for row in rows]
        try:
            values = np.array(list(map(float, chosen)))
            latest = max(map(float, firsts)) if looks_numeric(cells[0]) else None
        except ValueError:
            return None
        doubtful = any(map(_SUMMARY.fullmatch, firsts)) if latest is None else latest >= self._until
        if doubtful or "_" in "".join(chosen):
            return None
        table.rows.unbroken = lines[-1]
        return values

    def _take(self, lines: list[str], index: int, number: int) -> None:
        line = lines[index]
        if self._overtaken or self._takes_header(lines, index, number):
            return
        table = self._table
        if table and table.rows and not table.rows.begun and _are_units(line):
            return
        verdict = table.rows.judge(lines, index) if table and table.rows else "outside"
        if table and verdict in ("doubt", "end"):
            table.rows = None
            if verdict == "doubt" or isinstance(self._column, int):
                why = "this row may or may not belong to its table"
                self._entries.append(Entry(number, fault=why))
        is_free = verdict == "end" or table is None
        if is_free and not columns.is_skipped(line) and columns.is_data(line):
            self._stray = self._stray or number
            if isinstance(self._column, int):
                table, verdict = self._begin_placed(self._column, lines, index), "row"
        if table and verdict == "row":
            self._take_row(table, lines, index, number)
        elif any(map(str.isalpha, line)):
            self._text = line

    def _takes_header(self, lines: list[str], index: int, number: int) -> bool:
        line, table, name = lines[index], self._table, self._column
        if isinstance(name, int):
            ways = (
                split_headings(line) if table and table.header and table.header[0] in line else []
            )
        else:
            ways = split_headings(line) if self._mentions(tidy(line)) else []
        if table and ways and ways[0] == table.header:
            table.rows = columns.RowWalker(len(table.headings))
            return True
        if isinstance(name, int) or not any(columns.places_of(way, name) for way in ways):
            return False
        headings = columns.fitting(ways, lines, index) or []
        places = columns.places_of(headings, name)
        places = [p for p in places if name in (headings[p], without_unit(headings[p]))] or places
        goes_on = table is not None and ways[0][0] == table.header[0]
        if not places and not goes_on:
            return False  # a sentence
        rows, why = columns.RowWalker(len(headings)) if len(places) == 1 else None, None
        if rows is None:
            why = (
                f"two columns are headed {name}" if places else "this header does not fit its rows"
            )
        elif table and not goes_on:
            why, rows = f"another table has a column {name} too", None
        if why:
            self._entries.append(Entry(number, fault=why))
        if table and rows is None:
            table.rows = None
        elif rows is not None:
            self._table = _Table(headings, places[0], rows, ways[0])
        return True

    def _begin_placed(self, column: int, lines: list[str], index: int) -> _Table:
        width, ways = len(split_cells(lines[index])), split_headings(self._text)
        headings = next((way for way in ways if len(way) == width), [""] * width)
        place, rows = column - 1 if column > 0 else width + column, columns.RowWalker(width)
        rows.judge(lines, index)
        self._table = _Table(headings, place, rows, ways[0] if ways else [])
        if not 0 <= place < width:
            self._table.rows = None
        return self._table

    def _take_row(self, table: _Table, lines: list[str], index: int, number: int) -> None:
        width, first = len(table.headings), (split_cells(lines[index]) or [""])[0]
        if table.rows is None:
            return self._entries.append(Entry(number, fault=f"it has only {width} columns"))
        time, heading = math.nan, table.headings[table.place]
        with contextlib.suppress(ValueError, TypeError):
            time = float(read_number(first, "."))  # type: ignore[arg-type]
        named = table.headings if any(table.headings) else table.header
        self._opening = self._opening or _Opening(time, named, heading)
        found = columns.cell_of(lines, index, width, table.place, Mention(index, ""), "a row")
        # The solver that a restart replaces may have been killed within its last row.
        killed = index == len(lines) - 1 and found.fault and self._until < math.inf
        if time >= self._until or killed:
            self._overtaken = True
        elif found.fault or _SUMMARY.fullmatch(first):
            self._entries.append(Entry(number, fault=found.fault or "this row sums up the others"))
        else:
            self._entries.append(Entry(number, *self._series.read(found.text, heading)))
