"""A file that a solver wrote: its end, as lines that know their place, or all of it in blocks."""

from __future__ import annotations

import functools
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from askde.external.parsing.mentions import NoValueError
from askde.external.parsing.text import unicode_encoding

#: The bytes at the start of a long file in which a table's header is looked for.
OPENING = 2**16
#: Lines are counted from the start of a file up to this size, which takes about a second.
_LARGEST_COUNTED = 2**30
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}[A-Za-z]")
_QUOTED = 160
LONGEST_LINE = 2**20


class Excerpt:
    """The whole lines in a file's last `size` bytes.

    Attributes
    ----------
    lines : list of str
        Split at carriage returns too, with which a solver overwrites a line of progress. The last
        is empty if the file ends with a line end.
    opening : list of str
        The first lines of the file, if `lines` are not all of it.
    """

    def __init__(self, path: Path, size: int) -> None:
        with path.open("rb") as file:
            opening = file.read(OPENING)
            skipped = start_of_end(file.seek(0, os.SEEK_END), size)
            file.seek(skipped)
            content = file.read(size + 4)
        encoding = unicode_encoding(opening)
        self._path, self._skipped = path, skipped
        self.opening: list[str] = []
        if skipped:
            mark = opening[: {"utf-16": 2, "utf-32": 4}.get(encoding, 0)]
            self._text = _decode(mark + content, encoding).partition("\n")[2]
            self.opening = _decode(opening, encoding).replace("\r", "\n").split("\n")[:-1]
        else:
            self._text = _decode(content, encoding)
        self.lines = self._text.replace("\r", "\n").split("\n")

    @functools.cached_property
    def text(self) -> str:
        return "\n".join(self.lines)

    def number(self, index: int) -> int:
        """Return a line's number as an editor shows it; in a huge file, from -1 for the last."""
        return self._first_number + (self._line_feeds[index] if "\r" in self._text else index)

    def quote(self, index: int) -> str:
        """Return a line as it is safe to show."""
        return _quoted(self.lines[index])

    @functools.cached_property
    def _line_feeds(self) -> list[int]:
        ends = re.findall("[\r\n]", self._text)
        return [0, *itertools.accumulate(int(end == "\n") for end in ends)]

    @functools.cached_property
    def _first_number(self) -> int:
        if not self._skipped:
            return 1
        if self._skipped > _LARGEST_COUNTED:
            return -self._text.removesuffix("\n").count("\n") - 1
        line_feeds, left = 0, self._skipped
        with self._path.open("rb") as file:
            while left and (chunk := file.read(min(left, 2**22))):
                line_feeds, left = line_feeds + chunk.count(b"\n"), left - len(chunk)
        return line_feeds + 2  # the line that the cut falls in is dropped


def read_blocks(path: Path, size: int) -> Iterator[tuple[str, bool]]:
    """Yield a file as whole lines of some `size` characters in all, and whether they are its last.

    Only the last block may lack a line end.
    """
    with path.open("rb") as raw:
        encoding = unicode_encoding(raw.read(OPENING))
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    with path.open(encoding=encoding, errors=errors) as file:
        final = False
        while not final:
            text = file.read(size)
            text += (rest := file.readline(LONGEST_LINE))
            if (final := not rest.endswith("\n")) and len(rest) == LONGEST_LINE:
                raise NoValueError(f"a line is longer than the limit of {LONGEST_LINE >> 20} MiB")
            if not text.isascii() or any(sign in text for sign in "\0\x1a\x1b"):
                text = _decode(text.encode(errors="surrogateescape"), "utf-8")
            yield text, final


def quote_line(path: Path, number: int) -> str:
    """Return a line of `read_blocks`, counted from 1, as it is safe to show."""
    for text, final in read_blocks(path, 2**18):
        if number <= (count := text.count("\n")) + final:
            return _quoted(text.split("\n")[number - 1])
        number -= count
    return ""


def _quoted(line: str) -> str:
    line = " ".join(line[: 10 * _QUOTED].split())
    line = "".join(c if c.isprintable() else " " for c in line)
    return line if len(line) <= _QUOTED else line[: _QUOTED - 3] + "..."


def start_of_end(length: int, size: int) -> int:
    """Return where a file's last `size` bytes begin, keeping UTF-16 and UTF-32 aligned."""
    return max(0, length - size) // 4 * 4


def _decode(content: bytes, encoding: str) -> str:
    """Decode whatever is there: a log may hold any bytes, and its numbers are still good."""
    text = content.decode(encoding, "replace")
    if encoding == "utf-8" and "\ufffd" in text:
        text = "".join(map(_decode_line, content.splitlines(keepends=True)))
    text = _COLOUR.sub("", text.replace("\0", "")).lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")
