"""Read a finished trial's outputs from the files in its directory."""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from askde.external.parsing.columns import BrokenRowError, find_column
from askde.external.parsing.named_values import find_lone_number, find_values, read_value
from askde.external.parsing.numerals import AmbiguousNumberError, why_unusable
from askde.external.parsing.text import plain_lines, unicode_encoding
from askde.external.problem.sections import OutputSection

#: Results are looked for in this many bytes at the end of a file.
WINDOW = 4 * 2**20
_OPENING = 2**16


@dataclass
class Reading:
    """The values found, and why they make no result, if they do not."""

    outputs: dict[str, float] = field(default_factory=dict)
    reason: str | None = None

    def fail(self, reason: str | None) -> None:
        self.reason = self.reason or reason

    def take(self, name: str, text: str | None, file: str) -> None:
        """Enter the text found for an output that the trial must have."""
        if text is None:
            return self.fail(f"no value for {name} in {file}")
        try:
            value = read_value(text)
        except AmbiguousNumberError as error:
            return self.fail(f"{name} is ambiguous: {error}")
        if value is None:
            return self.fail(f"{name} is not a number: {text!r:.60}")
        self.outputs[name] = value
        self.fail(why_unusable(name, value))


def read_results(directory: Path, sources: Mapping[str, OutputSection], default: str) -> Reading:
    """Read every output in `sources`, from the file `default` unless it names its own."""
    reading = Reading()
    files: dict[str, dict[str, OutputSection]] = {}
    for name, source in sources.items():
        files.setdefault(source.file or default, {})[name] = source
    for file, wanted in files.items():
        path = directory / file
        if not path.is_file():
            reading.fail(f"{file} was not written")
            continue
        try:
            text, opening = read_end(path, WINDOW)
        except OSError as error:
            reading.fail(f"cannot read {file}: {error.strerror}")
        else:
            _read_file(reading, file, text, opening, wanted)
    return reading


def read_end(path: Path, size: int) -> tuple[str, str]:
    """Return the whole lines in a file's last `size` bytes, and its start if that is not all."""
    with path.open("rb") as file:
        opening = file.read(_OPENING)
        # Four-byte steps keep UTF-16 and UTF-32 aligned.
        skipped = max(0, file.seek(0, os.SEEK_END) - size) // 4 * 4
        file.seek(skipped)
        content = file.read(size + 4)
    encoding = unicode_encoding(opening)
    if not skipped:
        return _decode(content, encoding), ""
    mark = opening[: {"utf-16": 2, "utf-32": 4}.get(encoding, 0)]
    return _decode(mark + content, encoding).partition("\n")[2], _decode(opening, encoding)


def _decode(content: bytes, encoding: str) -> str:
    """Decode whatever is there: a log may hold any bytes, and its numbers are still good."""
    text = content.decode(encoding, "replace")
    if encoding == "utf-8" and "\ufffd" in text:
        text = "".join(map(_decode_line, content.splitlines(keepends=True)))
    return plain_lines(text.replace("\0", ""))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _read_file(
    reading: Reading, file: str, text: str, opening: str, wanted: Mapping[str, OutputSection]
) -> None:
    by_name = [name for name, s in wanted.items() if s.pattern is None and s.column is None]
    found = find_values(text, by_name) if by_name else {}
    for name, value in found.items():
        if name not in wanted and name not in reading.outputs:
            extra = Reading(reading.outputs)
            extra.take(name, value, file)
    for name, source in wanted.items():
        reading.outputs.pop(name, None)
        try:
            if source.pattern is not None:
                last = deque(re.finditer(source.pattern, text, re.M), 1)
                written = last[0][1] if last else None
            elif source.column is not None:
                written = find_column(text, source.column, opening)
            elif name in found:
                written = found[name]
            else:
                written = find_lone_number(text) if len(by_name) == 1 else None
                if written is None:
                    written = find_column(text, name, opening)
        except BrokenRowError as error:
            reading.fail(f"no value for {name} in {file}: {error}")
        else:
            reading.take(name, written, file)
