"""Read an output from all of a column's rows or a pattern's matches, in one file or many."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from askde.external.execution import patterns
from askde.external.parsing.column_history import column_history
from askde.external.parsing.excerpt import quote_line, read_blocks
from askde.external.parsing.mentions import NoValueError
from askde.external.parsing.reduction import Entry, Stretch, reduce
from askde.external.parsing.units import Series
from askde.external.problem.sections import OutputSection
from askde.external.records import Origin

#: What the files of one output may hold in all.
LARGEST_HISTORY = 16 * 2**30
#: A pattern is searched for in so many characters at a time, and a match may be half as long.
_BLOCK = 2 * 2**20
#: What stays before a block, for a pattern that looks behind.
_CONTEXT = 1000
_AT_ONCE = 10_000


def is_history(source: OutputSection, files: Sequence[str]) -> bool:
    """Tell whether the end of the last file may not be enough."""
    is_placed = source.column is not None or source.pattern is not None
    return source.reduce != "last" or (is_placed and len(files) > 1)


def read_history(
    directory: Path,
    files: Sequence[str],
    name: str,
    source: OutputSection,
    seconds: float,
    halt: threading.Event,
) -> tuple[float, Origin]:
    """Return the value and where it is from, or raise `NoValueError`."""

    def check_stop() -> None:
        if halt.is_set():
            raise patterns.HaltedError

    if sum((directory / file).stat().st_size for file in files) > LARGEST_HISTORY:
        raise NoValueError(f"it is larger than the limit of {LARGEST_HISTORY >> 30} GiB")
    column = name if source.column is None else source.column
    if source.pattern is None:
        history = column_history(directory, files, column, source.suffix, check_stop)
        nothing, one, many = f"it has no row with the column {column}", "row", "rows"
        nothing += "; to reduce lines of a log, give a pattern" if source.column is None else ""
    else:
        search = _Search(source.pattern, Series(source.suffix), seconds, halt)
        history = (part for file in files for part in search.through(directory, file))
        nothing, one, many = "the pattern does not match", "match", "matches"
    if (found := reduce(history, source.reduce, source.last)) is None:
        raise NoValueError(nothing)
    over = f"{source.reduce} of {found.total:,} {many if found.total > 1 else one}"
    if source.reduce in ("first", "last"):
        over = f"first of the last {source.last:,} {many}" if source.last else source.reduce
        over = "" if source.reduce == "last" else over
    text = quote_line(directory / found.file, found.line)
    return found.value, Origin(found.file, found.line, text, found.unit, over=over)


class _Search:
    """Finds every match, also those that cross from one block of a file to the next."""

    def __init__(self, pattern: str, series: Series, seconds: float, halt: threading.Event) -> None:
        self._pattern, self._series, self._seconds, self._halt = pattern, series, seconds, halt
        self._lead = ""

    def through(self, directory: Path, file: str) -> Iterator[Stretch]:
        text, start, line = "", 0, 1
        for block, final in read_blocks(directory / file, _BLOCK):
            text += block
            # A match that begins later may need what is still to be read.
            limit = len(text) if final else max(start, len(text) - _BLOCK // 2)
            spans = patterns.search_all(self._pattern, text, start, self._seconds, self._halt)
            spans = spans[spans[:, 0] < limit]
            end = max(limit, int(spans[-1, 1]) if len(spans) else 0)
            if end == len(text) and not final:
                raise NoValueError(f"a match is longer than the limit of {_BLOCK >> 21} MiB")
            entries, counted, at = [], 0, line
            for place, value, fault in self._values(text, start, end, spans):
                at, counted = at + text.count("\n", counted, place), place
                entries.append(Entry(at, value, fault))
                if len(entries) == _AT_ONCE:
                    yield Stretch.of(file, entries, self._series.unit)
                    entries = []
            if entries:
                yield Stretch.of(file, entries, self._series.unit)
            dropped = max(0, end - _CONTEXT)
            text, start, line = text[dropped:], end - dropped, line + text.count("\n", 0, dropped)

    def _values(
        self, text: str, start: int, end: int, matches: np.ndarray
    ) -> Iterator[tuple[int, float, str | None]]:
        """Yield each match, and between them each line like theirs that holds no number."""
        has_holes = patterns.may_lack_numbers(text)
        shares = (matches[at : at + _AT_ONCE].tolist() for at in range(0, len(matches), _AT_ONCE))
        for begin, stop, first, last in itertools.chain.from_iterable(shares):
            self._lead = text[begin:first]
            if has_holes:
                yield from self._holes(text, start, begin)
            start, cell = stop, text[first:last].strip()
            if first < 0:
                yield begin, float("nan"), "the pattern's group matches nothing"
            elif patterns.is_partial(self._pattern, text, first, last, stop):
                yield first, float("nan"), f"the pattern takes only {cell!r:.40} of the number"
            else:
                yield max(first, begin), *self._series.read(cell)
        if has_holes:
            yield from self._holes(text, start, end)

    def _holes(self, text: str, start: int, end: int) -> Iterator[tuple[int, float, str]]:
        if (like := patterns.lacking_number(self._lead)) and (
            hole := like.search(text, start, end)
        ):
            yield hole.start(), float("nan"), "the pattern passes over a line"
