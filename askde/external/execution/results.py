"""Read a finished trial's outputs from the files in its directory."""

from __future__ import annotations

import contextlib
import json
import os
import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from askde.external.execution import patterns
from askde.external.execution.histories import is_history, read_history
from askde.external.parsing.excerpt import OPENING, Excerpt, quote_line, start_of_end
from askde.external.parsing.lookup import Lookup
from askde.external.parsing.mentions import Mention, NoValueError
from askde.external.parsing.numerals import AmbiguousNumberError, why_unusable
from askde.external.parsing.reduction import BrokenError
from askde.external.parsing.units import AmbiguousSuffixError, read_value, unit_of
from askde.external.parsing.wildcards import find_files
from askde.external.problem.command import LOGS, STDOUT, Job
from askde.external.problem.sections import OutputSection
from askde.external.records import Origin

#: Results are looked for in this many bytes at the end of a file.
WINDOW = 4 * 2**20
#: The patterns of a file get the command's timeout, within these bounds: starting their process
#: can take a second on a busy machine, and a sound pattern needs less than that for the window.
_PATTERN_SECONDS = 3.0, 60.0


@dataclass
class Reading:
    """The values found and where, and for each output that makes no result, why."""

    outputs: dict[str, float] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def reason(self) -> str | None:
        return next(iter(self.faults.values()), None)


def read_results(
    directory: Path,
    sources: Mapping[str, OutputSection],
    default: str = STDOUT,
    timeout: float | None = None,
    halt: threading.Event | None = None,
) -> Reading:
    """Read every output in `sources`, from the file `default` unless it names its own."""
    reading = Reading()
    least, most = _PATTERN_SECONDS
    seconds = min(max(timeout or most, least), most)
    files: dict[str, dict[str, OutputSection]] = {}
    for name, source in sources.items():
        files.setdefault(source.file or default, {})[name] = source
    halt = halt or threading.Event()
    for pattern, wanted in files.items():
        try:
            if not (found := find_files(directory, pattern, LOGS)):
                reading.faults |= dict.fromkeys(wanted, f"{pattern} was not written")
                continue
            ends = {name: s for name, s in wanted.items() if not is_history(s, found)}
            if ends:
                excerpt = Excerpt(directory / found[-1], WINDOW)
                _FileReader(reading, found[-1], excerpt, sources).read(ends, seconds, halt)
            for name in (name for name in wanted if name not in ends):
                try:
                    value, origin = read_history(
                        directory, found, name, wanted[name], seconds, halt
                    )
                    reading.outputs[name], reading.origins[name] = value, origin
                except NoValueError as doubt:
                    reading.faults[name] = _explain_history(name, directory, pattern, doubt)
        except (OSError, NoValueError) as error:
            why = getattr(error, "strerror", error)
            reading.faults |= dict.fromkeys(wanted, f"cannot read {pattern}: {why}")
    return reading


def result_paths(directory: Path, job: Job) -> list[str]:
    """List the files that a job's outputs are read from."""
    paths = []
    for pattern in job.result_files:
        with contextlib.suppress(OSError, NoValueError):
            paths += find_files(directory, pattern, LOGS)
    return paths


def end_of(path: Path) -> bytes:
    """Return all that is looked at for a last value, so that a reread of a copy finds the same."""
    with path.open("rb") as file:
        opening = file.read(OPENING)
        file.seek(max(len(opening), start_of_end(file.seek(0, os.SEEK_END), WINDOW)))
        return opening + file.read(WINDOW + 4)


def is_kept(directory: Path, source: OutputSection, was_written: bool) -> bool:
    """Tell whether a reread has what it needs, which for a history is more than `end_of`."""
    try:
        files = find_files(directory, source.file or STDOUT, LOGS)
        sizes = [(directory / file).stat().st_size for file in files]
    except (OSError, NoValueError):
        return True  # reading will say what is wrong
    if is_history(source, files) and any(0 <= size - OPENING - WINDOW < 4 for size in sizes):
        return False
    return bool(files) or not was_written


def _explain_history(name: str, directory: Path, pattern: str, doubt: NoValueError) -> str:
    if not isinstance(doubt, BrokenError):
        return f"no value for {name} in {pattern}: {doubt}"
    quoted = quote_line(directory / doubt.file, doubt.line)
    return f"no value for {name} in {doubt.file}: {doubt}\n  line {doubt.line}: {quoted}"


class _FileReader:
    """Enters the outputs of one file in a reading."""

    def __init__(
        self, reading: Reading, file: str, excerpt: Excerpt, sources: Mapping[str, OutputSection]
    ) -> None:
        self._reading, self._file, self._excerpt, self._sources = reading, file, excerpt, sources
        self._lookup = Lookup(excerpt, sources)

    def read(
        self, wanted: Mapping[str, OutputSection], seconds: float, halt: threading.Event
    ) -> None:
        sought = [source.pattern for source in wanted.values() if source.pattern is not None]
        matches = patterns.search(sought, self._excerpt.text, seconds, halt)
        spans = dict(zip(sought, matches, strict=False))
        by_name = [n for n, s in wanted.items() if s.pattern is None and s.column is None]
        for name, source in wanted.items():
            if halt.is_set():
                raise patterns.HaltedError
            try:
                if source.pattern is None and source.column is None:
                    found = self._lookup.named(name, alone=len(by_name) == 1)
                elif source.column is not None:
                    found = self._lookup.column(source.column)
                elif source.pattern in spans:
                    found = patterns.read_match(
                        source.pattern, self._excerpt.text, spans[source.pattern]
                    )
                else:
                    raise patterns.too_slow(seconds)
                fault = self._take(
                    name, found, source, named=name not in by_name or bool(found.name)
                )
            except NoValueError as doubt:
                fault = self._explain(name, source, doubt)
            if fault:
                self._reading.faults[name] = fault
        if by_name:
            self._take_extras()

    def _take(self, name: str, found: Mention, source: OutputSection, named: bool) -> str | None:
        """Enter a value, and return why it makes no result, if it does not."""
        try:
            value, unit = read_value(found.text, source.suffix)
        except AmbiguousNumberError as error:
            lines = [f"{name} is ambiguous: {error}", self._quote(found)]
            if isinstance(error, AmbiguousSuffixError):
                given = msgspec.to_builtins(source)
                lines.append("  Say which under [outputs]:")
                lines += [_entry(name, given | {"suffix": kind}) for kind in ("scale", "unit")]
            return "\n".join(lines)
        if value is None:
            return f"{name} is not a number: {found.text!r:.60}\n{self._quote(found)}"
        if not unit and source.pattern is None:
            unit = unit_of(found.name)
        line, text = self._excerpt.number(found.index), self._excerpt.quote(found.index)
        self._reading.outputs[name] = value
        self._reading.origins[name] = Origin(self._file, line, text, unit, named)
        return why_unusable(name, value)

    def _take_extras(self) -> None:
        for name, found in self._lookup.extras():
            with contextlib.suppress(AmbiguousNumberError):
                value = read_value(found.text)[0]
                if value is not None and name not in self._reading.outputs:
                    self._reading.outputs[name] = value
                    line = self._excerpt.number(found.index)
                    self._reading.origins[name] = Origin(self._file, line)

    def _explain(self, name: str, source: OutputSection, doubt: NoValueError) -> str:
        """Say why there is no value, quote the lines, and offer an entry for each."""
        lines = [f"no value for {name} in {self._file}" + (f": {doubt}" if str(doubt) else "")]
        lines += dict.fromkeys(map(self._quote, doubt.mentions))
        file = {"file": self._file}
        entries = [keys for mention in doubt.mentions if (keys := mention.entry())]
        entries = [keys for keys in entries if keys != {"column": source.column}]
        if entries:
            lines.append("  To take a value from there, write under [outputs]:")
            lines += dict.fromkeys(_entry(name, file | keys) for keys in entries)
        return "\n".join(lines)

    def _quote(self, mention: Mention) -> str:
        return f"  line {self._excerpt.number(mention.index)}: {self._excerpt.quote(mention.index)}"


def _entry(name: str, keys: Mapping[str, object]) -> str:
    """Write a line of [outputs]."""

    def written(value: object) -> str:
        literal = isinstance(value, str) and "\\" in value and "'" not in value
        return f"'{value}'" if literal and str(value).isprintable() else _quoted(value)

    table = ", ".join(f"{key} = {written(value)}" for key, value in keys.items())
    return f"    {name if re.fullmatch('[A-Za-z0-9_-]+', name) else _quoted(name)} = {{ {table} }}"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
