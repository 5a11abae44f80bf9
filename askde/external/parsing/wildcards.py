"""The files that a name with wildcards means, in the order in which a solver wrote them."""

from __future__ import annotations

import contextlib
import fnmatch
import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from askde.external.parsing.mentions import NoValueError

MOST_FILES = 10_000
_NUMBER = re.compile(r"((?:^-)?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+(?![^\W_]))?)")
_EXTENSION = re.compile(r"\.[^\W\d]\w*$")


def has_wildcards(pattern: str) -> bool:
    return not {*"*?["}.isdisjoint(pattern)


def matches(name: str, pattern: str) -> bool:
    """Tell whether a relative path is one of those meant."""
    parts, wanted = name.split("/"), pattern.split("/")
    return name == pattern or (len(parts) == len(wanted) and all(map(_fits, parts, wanted)))


def find_files(directory: Path, pattern: str, spared: Collection[str] = ()) -> list[str]:
    """List the files in natural order. No wildcard means one of the `spared`.

    A file that has this very name, brackets and all, is the only one.
    """
    if os.path.isfile(directory / pattern):
        return [pattern]
    found = [""] if has_wildcards(pattern) else []
    for part in pattern.split("/"):
        below = []
        for folder in found:
            for name in _entries(directory / folder, part):
                below.append(f"{folder}/{name}" if folder else name)
                if len(below) > MOST_FILES:
                    raise NoValueError(f"it matches more than the limit of {MOST_FILES:,} files")
        found = below
    files = (name for name in found if name not in spared and os.path.isfile(directory / name))
    return sorted(files, key=lambda name: list(map(_natural, name.split("/"))))


def _entries(folder: Path, part: str) -> Iterator[str]:
    # A folder that cannot be listed is an error, or its rows would be left out in silence.
    with contextlib.suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as entries:
        yield from (entry.name for entry in entries if _fits(entry.name, part))


def _fits(name: str, part: str) -> bool:
    hidden = name.startswith(".") and not part.startswith(".")
    return name == part or (not hidden and fnmatch.fnmatchcase(name, part))


def _natural(name: str) -> tuple[list[str | float], str]:
    """Order by the numbers in a name, so that 1e-05, 0.25, 0.5, 50 and 100 follow each other."""
    pieces = _NUMBER.split(_EXTENSION.sub("", name))
    return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)], name
