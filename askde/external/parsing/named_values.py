"""Find named values in what a solver printed, amid its log."""

from __future__ import annotations

import itertools
import json
import math
import re
from collections import deque
from collections.abc import Collection, Iterator
from typing import Any

from askde.external.parsing.names import Names, fold, tidy
from askde.external.parsing.numerals import AmbiguousNumberError, is_number, read_number

#: Outputs that nobody asked for are kept too, from this many lines at the end.
MOST_EXTRAS = 200
#: A search gives up after this many lines that might have held the value but did not.
MOST_CANDIDATES = 10_000
_LONGEST_LINE = 10_000
_MOST_OBJECTS = 50
_DEEPEST = 8

_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}[A-Za-z]")
_UNIT = r"(?:\s*(?:\[[^\]]{0,20}\]|\([^)]{0,20}\)))?"
#: What follows a name. A comma belongs to the value only between digits, and a space only where
#: it can be nothing but a thousands separator.
_ASSIGNED = (
    rf"""["']?{_UNIT}(?:\s*\.{{2,}})?\s*(?P<sign>:=|=>|[=:])\s*["'\[(]?"""
    r"""(?P<value>(?:[^\s,;"'\])}]|(?<=\d)[,'](?=\d)|(?<=\d)[\u00a0\u202f](?=\d{3})"""
    r"""|(?<![.,\d]\d{3})(?<![.,]\d)(?<![.,]\d\d)(?<=\d) (?=\d{3}[.,\s]|\d{3}$))*)"""
)
_PAIR = re.compile(rf"""(?<![\w./-])["']?(?P<name>[^\W\d][\w./-]{{0,79}}){_ASSIGNED}""")
_WITH_UNIT = re.compile(r"(.*[\d.])(?![edq]$)[a-z%°µ][a-z/]{0,7}", re.I)
_REMARK = re.compile(rf"(?<=\S){_UNIT}(?:\s+[#!].*|;)?$")
_LAST_WORD = re.compile(r"([^\W\d]+|#)\s*$")
_ANNOUNCING = {"final", "result", "results", "converged", "info"}
_NO_VALUE = {"null", "none", "n/a", "na", "undefined", "error", "failed", "diverged"}


def find_values(text: str, wanted: Collection[str]) -> dict[str, str]:
    """Return the text of each wanted value that is there, and of other plainly named numbers.

    The last mention of a name counts. A mention that is spelt exactly beats one in another
    letter case, since solvers print both CL and Cl; one in the midst of a sentence, as in "time
    for cd: 12", counts only if there is no other.
    """
    lines = _spell_out_json(_COLOUR.sub("", text)).splitlines()
    names = Names(wanted)
    found = {name: value for name, value in _extras(lines) if names.find(name) is None}
    for name in wanted:
        twins = {other for other in wanted if other != name and fold(other) == fold(name)}
        if (value := _last_mention(lines, name, twins)) is not None:
            found[name] = value
    return found


def find_lone_number(text: str) -> str | None:
    """Return the last line that holds a number and nothing else."""
    for line in reversed(_COLOUR.sub("", text).splitlines()[-MOST_CANDIDATES:]):
        # A row of stars before or after a result is decoration.
        if is_number(line) and ("*" not in line or line.strip() == text.strip()):
            return line.strip()
    return None


def read_value(text: str) -> float | None:
    """Read a value found here, which may have a unit or a full stop attached."""
    value = read_number(text)
    if value is None:
        value = read_number(text.removesuffix(".").removesuffix("(ind"))
    if value is None and len(text) < 100 and (with_unit := _WITH_UNIT.fullmatch(text)):
        value = read_number(with_unit[1])
    return math.nan if value is None and text.casefold() in _NO_VALUE else value


def _last_mention(lines: list[str], name: str, twins: set[str]) -> str | None:
    spelling = r"[\s_-]+".join(map(re.escape, re.split(r"[\s_-]+", name)))
    mentioned = re.compile(spelling, re.I).search
    assigned = re.compile(rf"(?<![\w./-])(?P<name>{spelling}){_ASSIGNED}", re.I)
    in_other_case, in_prose = None, None
    tidied = (line if line.isascii() else tidy(line) for line in reversed(lines))
    for line in itertools.islice(filter(mentioned, tidied), MOST_CANDIDATES):
        line = line[-_LONGEST_LINE:]
        mentions, only_pairs = _spaced_pairs(line), _only_pairs(line)
        for match in assigned.finditer(line):
            if match["sign"] == ":" and not _is_value(match["value"]):
                continue  # a heading, or the shell's own "cd: no such directory"
            word = _LAST_WORD.search(line[max(0, match.start() - 40) : match.start()])
            if word is None or word[1].casefold() in _ANNOUNCING or only_pairs:
                mentions.append((match["name"], match["value"]))
            elif in_prose is None and match["name"] not in twins:
                in_prose = match["value"]
        for written, value in reversed(mentions):
            if written == name:
                return value
            if in_other_case is None and written not in twins and fold(written) == fold(name):
                in_other_case = value
    return in_prose if in_other_case is None else in_other_case


def _is_value(text: str) -> bool:
    try:
        return read_value(text) is not None
    except AmbiguousNumberError:
        return True


def _only_pairs(line: str) -> bool:
    return not _PAIR.sub("", line).strip(" \t,;{}\"'")


def _spaced_pairs(line: str) -> list[tuple[str, str]]:
    """Read a whole line of ``name value`` pairs, or of Dakota's ``value name``."""
    words = _REMARK.sub("", " ".join(line.split()), count=1).split()
    if len(words) == 1:
        words = re.split("[,;]", words[0], maxsplit=1)
    if len(words) < 2 or is_number(words[0]) == is_number(words[-1]):
        return []
    numeric = [is_number(word) for word in words]
    if sum(numeric) == 1:
        return [
            (" ".join(words[1:]), words[0]) if numeric[0] else (" ".join(words[:-1]), words[-1])
        ]
    if any(this == following for this, following in itertools.pairwise(numeric)):
        return []
    names, values = (words[1::2], words[::2]) if numeric[0] else (words[::2], words[1::2])
    return list(zip(names, values, strict=True))


def _extras(lines: list[str]) -> list[tuple[str, str]]:
    pairs = []
    for line in lines[-MOST_EXTRAS:]:
        line = tidy(line[-_LONGEST_LINE:])
        if _only_pairs(line):
            pairs += [(match["name"], match["value"]) for match in _PAIR.finditer(line)]
        else:
            pairs += [pair for pair in _spaced_pairs(line) if pair[0].isidentifier()]
    return [(name, value) for name, value in pairs if _is_value(value)][-MOST_EXTRAS:]


def _spell_out_json(text: str) -> str:
    """Replace the last JSON objects that begin a line by ``name = value`` lines."""
    pieces, done = [], 0
    for opening in deque(re.finditer(r"^ ?(?=(?:\[\s*)?\{)", text, re.M), _MOST_OBJECTS):
        if opening.start() < done:
            continue
        try:
            document, end = json.JSONDecoder(parse_int=str).raw_decode(text, opening.end())
        except (ValueError, RecursionError):
            continue
        leaves = sorted(_leaves(document, "", 0), key=lambda leaf: -leaf[0])
        shallowest = {fold(name): depth for depth, name, _ in leaves}
        pieces.append(text[done : opening.start()])
        pieces += [f"{name} = {x}" for depth, name, x in leaves if depth == shallowest[fold(name)]]
        done = end
    return "\n".join([*pieces, text[done:]])


def _leaves(value: Any, path: str, depth: int) -> Iterator[tuple[int, str, str]]:
    """Yield each scalar under its dotted path and under its own key."""
    if depth > _DEEPEST:
        return
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, f"{path}.{key}" if path else key, depth + 1)
    elif isinstance(value, list):
        # A list is a history, and its last entry is the result; any other is no single value.
        if len(value) == 1 or (value and isinstance(value[-1], dict)):
            yield from _leaves(value[-1], path, depth + 1)
    else:
        written = str(int(value) if isinstance(value, bool) else value)
        for name in dict.fromkeys([path, path.rpartition(".")[2]]):
            yield depth, " ".join(name.split()), " ".join(written.split())
