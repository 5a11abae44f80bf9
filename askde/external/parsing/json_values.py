"""Find values in JSON objects, alone or amid a log."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from askde.external.parsing.excerpt import Excerpt
from askde.external.parsing.mentions import Label, Mention, read_label
from askde.external.parsing.names import fold
from askde.external.parsing.units import without_unit

_MOST_OBJECTS = 50
_DEEPEST = 8


class _Leaf(NamedTuple):
    depth: int
    keys: tuple[str, ...]
    text: str | None  # None for a list of several numbers


class JsonObjects:
    """The last objects that begin a line.

    Attributes
    ----------
    other_lines : list of str
        The excerpt's lines, with those of the objects left empty.
    """

    def __init__(self, excerpt: Excerpt) -> None:
        text, done = excerpt.text, 0
        self._lines, self.other_lines = excerpt.lines, list(excerpt.lines)
        self._objects: list[tuple[range, dict[str, list[_Leaf]]]] = []
        self.names: list[str] = []
        decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
        for opening in deque(re.finditer(r"^ ?(?=(?:\[\s*)?\{)", text, re.M), _MOST_OBJECTS):
            if opening.start() < done:
                continue
            try:
                document, done = decoder.raw_decode(text, opening.end())
            except (ValueError, RecursionError):
                continue
            first = text.count("\n", 0, opening.start())
            span = range(first, first + text.count("\n", opening.start(), done) + 1)
            self.other_lines[span.start : span.stop] = [""] * len(span)
            self._objects.append((span, self._by_name(document)))

    def find(self, name: str) -> list[Mention]:
        """Return the shallowest values of that key or dotted path, in the last object with one."""
        for span, by_name in reversed(self._objects):
            if leaves := by_name.get(fold(name)):
                least = min(leaf.depth for leaf in leaves)
                nearest = [leaf for leaf in leaves if leaf.depth == least][-10:]
                return [self._mention(span, leaf, name, len(nearest) > 1) for leaf in nearest][::-1]
        return []

    def _by_name(self, document: Any) -> dict[str, list[_Leaf]]:
        by_name: dict[str, list[_Leaf]] = {}
        for leaf in _leaves(document, (), 0):
            spellings = dict.fromkeys([".".join(leaf.keys), leaf.keys[-1]])
            self.names += spellings
            for key in {fold(form) for s in spellings for form in (s, without_unit(s))}:
                by_name.setdefault(key, []).append(leaf)
        return by_name

    def _mention(self, span: range, leaf: _Leaf, name: str, rivalled: bool) -> Mention:
        key, path = leaf.keys[-1], ".".join(leaf.keys)
        by_path = fold(name) in (fold(path), fold(without_unit(path)))
        label = Label() if by_path else read_label(" ".join(leaf.keys[:-1]).replace("_", " "))
        holding = [i for i in span if f'"{key}"' in self._lines[i]] or [span.start]
        index = max(holding, key=lambda i: ((leaf.text or "") in self._lines[i], i))
        return Mention(
            index,
            leaf.text or "",
            path if by_path else key,
            Label(leaf.keys[:-1]) if rivalled else Label(),
            aside=label.is_about,
            fault="it is a list of several numbers" if leaf.text is None else None,
            leads=(*(f'"{outer}"' for outer in leaf.keys[:-1]), f'"{key}" :'),
        )


def _leaves(value: Any, keys: tuple[str, ...], depth: int) -> Iterator[_Leaf]:
    if depth > _DEEPEST:
        return
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, (*keys, " ".join(key.split())), depth + 1)
    elif isinstance(value, list):
        # A list of objects is a history, and its last entry is the result.
        if len(value) == 1 or (value and isinstance(value[-1], dict)):
            yield from _leaves(value[-1], keys, depth + 1)
        elif keys:
            yield _Leaf(depth, keys, None)
    elif keys:
        written = str(int(value) if isinstance(value, bool) else value)
        yield _Leaf(depth, keys, " ".join(written.split()))
