"""Find ``name = value`` and ``name value`` amid a solver's log."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence

from askde.external.parsing.mentions import (
    MOST_CANDIDATES,
    MOST_CHARACTERS,
    Mention,
    is_announcement,
    read_label,
)
from askde.external.parsing.names import spelling_of, tidy
from askde.external.parsing.numerals import is_number
from askde.external.parsing.units import is_unit, looks_numeric, may_scale

_LONGEST_LINE = 10_000
#: How far before a name its label is looked for, and how many lines above for its heading.
_LONGEST_LABEL = 300
_FARTHEST_HEADING = 60

_BRACKET = r"(?:\[[^\[\]]{0,20}\]|\([^()]{0,20}\))"
#: A comma belongs to a value only between digits, and a space only if it is a no-break one.
_VALUE = r"""(?:[^\s,;"'\])}|]|(?<=\d)[,'](?=\d)|(?<=\d)[\u00a0\u202f](?=\d{3}))*"""
_SIGN = r"""["']?(?:\s*\.{2,})?\s*(?P<sign>:=|=>|[=:])\s*(?:np\.\w+(?=\())?["'\[(]?\s*"""
_UNIT_AFTER_NAME = re.compile(rf"\s*({_BRACKET})")
_ASSIGNED = re.compile(rf"{_SIGN}(?P<value>{_VALUE})")
_SPACED = re.compile(rf"\"?(?:\s*\.{{2,}}\s*|\s*[,;|]\s*|\s+)(?P<value>{_VALUE})")
_NAME = rf"[^\W\d][\w./-]{{0,79}}{_BRACKET}?"
_PAIR = re.compile(
    rf"""(?<![\w./-])["']?(?P<name>{_NAME})(?:\s*{_BRACKET})?{_SIGN}(?P<value>{_VALUE})"""
    r"(?P<unit> [^\s,;=:]{1,12}(?=[\s,;]))?"
)
_SPACED_NAME = re.compile(rf"\s*({_NAME})\s+[-+.\d]\S*\s*$|\s*[-+.\d]\S*\s+({_NAME})\s*$")
_NEXT_WORD = re.compile(rf"(?:\s*[,;]\s*|\s+)([^\s,;|\])]+)(\s*{_BRACKET}?\s*[=:])?")
_MORE_OF_THE_NUMBER = re.compile(
    r"\s*(?:[eEdD]\s*[-+]?\s*\d+\b|[x×*·]\s*10|[/^]\s*\d|[-+]\s+\.?\d|thousand|[mb]illion"
    r"|(?:h|hours?|min|minutes?|days?),?\s+\d)"
)
_SPACED_PAIR = re.compile(r"(?<!\S)[^\W\d]\w*\s+[-+]?(?:\d*\.\d+|\d+(?=[eE]))(?:[eE][-+]?\d+)?")
_OPERAND = re.compile(r"[\w)]\s*[*/^+×]\s*$")
_SECTION = re.compile(r"\[[^\[\]]{1,80}\]|[^=:]{1,80}:")
_REMARK = re.compile(rf"\s*{_BRACKET}?(?:\s+[#!].*|\s*[;|.])?\s*")
_CLAUSE_END = re.compile(
    r"""\d+ (?:iterations|steps)|[,;:|>\])({\t]|\s[-–]+\s|(?<![\w.])[-+]?[\d.]+(?!\w)"""
)


def find_pairs(lines: Sequence[str], name: str, first: int = 0) -> Iterator[Mention]:
    """Yield the mentions of a name in any letter case, the last first, back to line `first`."""
    spelt = re.compile(rf"(?<![\w./-]){spelling_of(name)}(?!\w)", re.I)
    mentioned = re.compile(spelling_of(name), re.I).search
    indices = reversed(range(first, len(lines)))
    candidates = (i for i in indices if mentioned(_tidied(lines[i])))
    effort = 0
    for index in itertools.islice(candidates, MOST_CANDIDATES):
        line = _tidied(lines[index])[-_LONGEST_LINE:]
        for found in reversed(list(spelt.finditer(line))):
            if (effort := effort + len(line)) > MOST_CHARACTERS:
                return
            if mention := _read(lines, index, line, found):
                yield mention


def list_names(lines: Sequence[str]) -> list[str]:
    """Return every name that these lines may give a number, in the order of first mention."""
    names = []
    for line in lines:
        line = _tidied(line)[-_LONGEST_LINE:]
        names += [pair["name"] for pair in _PAIR.finditer(line) if looks_numeric(pair["value"])]
        if spaced := _SPACED_NAME.match(line):
            names.append(spaced[1] or spaced[2])
        elif _alternates(words := line.split()):
            names += [word for word in words if word.isidentifier()]
    return list(dict.fromkeys(names))


def _tidied(line: str) -> str:
    return line if line.isascii() else line[: _indent(line)] + tidy(line)


def _read(lines: Sequence[str], index: int, line: str, found: re.Match[str]) -> Mention | None:
    name, end = found[0], found.end()
    if (bracket := _UNIT_AFTER_NAME.match(line, end)) and is_unit(bracket[1][1:-1]):
        name, end = f"{name} {bracket[1]}", bracket.end()
    before = line[max(0, found.start() - _LONGEST_LABEL) : found.start()]
    if line.startswith("'", end) and "'" not in before:
        return None  # a derivative or a fluctuation
    if value := _ASSIGNED.match(line, end):
        if not _in_brackets(before):
            before = _SPACED_PAIR.sub(_drop_spaced_pair, _PAIR.sub(_drop_pair, before))
    elif (value := _SPACED.match(line, end)) is None or not _is_spaced(line, before, value):
        return _value_first(index, line, found, name)
    elif _alternates(line.split()):
        before = " ".join(pair for pair in re.findall(r"\S+\s+\S+", before) if _counts(pair)) + ","
    headings = _headings(lines, index)
    label = read_label(" , ".join([*headings, before]))
    aside = label.is_about or _in_prose(before)
    if not headings and (headings := _section(lines, index)):
        # Nothing shows where such a section ends, so it only tells mentions apart.
        label = read_label(" , ".join([*headings, before]))
    text, fault = _whole_value(line, value)
    return Mention(
        index, text, name, label, aside, fault, (*headings, line[: value.start("value")])
    )


def _drop_pair(pair: re.Match[str]) -> str:
    """Take another output off the line, but not a counter such as ``iter = 3``."""
    is_label = pair["sign"] == ":" and not looks_numeric(pair["value"])
    if is_label or not pair["value"] or read_label(pair[0]).progress:
        return pair[0]
    return " , " + ("" if is_unit(pair["unit"] or "") else pair["unit"].strip() + " ")


def _drop_spaced_pair(pair: re.Match[str]) -> str:
    return pair[0] if read_label(pair[0]).progress else " , "


def _counts(pair: str) -> bool:
    """Tell ``iter 3`` and ``mode 2``, which label a line, from ``cl 0.8``, another output."""
    return pair.split()[-1].isdigit() or read_label(pair).progress


def _in_brackets(before: str) -> bool:
    return before.count("(") > before.count(")")


def _in_prose(before: str) -> bool:
    if before.lstrip().startswith(("#", "//")) or _OPERAND.search(before):
        return True
    clause = _CLAUSE_END.split(before)[-1].strip(" \"'")
    return any(map(str.isalpha, clause)) and not is_announcement(clause)


def _is_spaced(line: str, before: str, value: re.Match[str]) -> bool:
    """Tell whether a name and a value with no sign between them are a pair."""
    if not value["value"] or not looks_numeric(value["value"]):
        return False
    words = line.split()
    if len(words) > 2 and _alternates(words):
        return not is_number(words[0])
    rest = line[value.end() :]
    ends = _REMARK.fullmatch(rest) or is_unit(rest) or all(map(is_number, rest.split()))
    return bool(ends) and not any(map(str.isdigit, before))


def _value_first(index: int, line: str, found: re.Match[str], name: str) -> Mention | None:
    """Read Dakota's ``value name``."""
    before, after = line[: found.start()].split(), line[found.end() :]
    if not before or not is_number(before[0]) or not line[found.start() - 1].isspace():
        return None
    whole_line = len(before) == 1 and not after.startswith(("(", "[")) and _REMARK.fullmatch(after)
    if whole_line or (after[:1] in " \t" and _alternates(line.split())):
        return Mention(index, before[-1], name)
    return None


def _alternates(words: list[str]) -> bool:
    """Tell whether the words are names and numbers in turn, as many of each."""
    if len(words) % 2 or not words or {"=", ":"} & set(words):
        return False
    return all(this != other for this, other in itertools.pairwise(map(looks_numeric, words)))


def _whole_value(line: str, value: re.Match[str]) -> tuple[str, str | None]:
    """Return the value with any unit after it, and why it is not one number, if it is not."""
    text, end = value["value"], value.end("value")
    if _MORE_OF_THE_NUMBER.match(line, end):
        return text, "its number is written in several parts"
    if "," in text and line[: value.start("value")].rstrip().endswith(("(", "[")):
        return text, "several numbers follow its name"
    following = _NEXT_WORD.match(line, end)
    if following is None or following[2] or not text:
        return text, None
    if is_number(following[1]):
        return text, "several numbers follow its name"
    word = following[1].removesuffix(".")
    is_pair = _alternates(line.split())
    if line[end].isspace() and not is_pair and word not in ("in", "-", "a", "") and is_number(text):
        return (f"{text} {word}" if is_unit(word) or may_scale(word) else text), None
    return text, None


def _headings(lines: Sequence[str], index: int) -> list[str]:
    """Return the lines that end with a colon, under which this one is indented."""
    headings: list[str] = []
    indent = _indent(lines[index])
    for above in range(index - 1, max(-1, index - 1 - _FARTHEST_HEADING), -1):
        if not indent:
            break
        line = lines[above][:_LONGEST_LABEL]
        if line.strip() and _indent(line) < indent:
            indent = _indent(line)
            if line.rstrip().endswith(":"):
                headings.insert(0, line.strip())
    return headings


def _section(lines: Sequence[str], index: int) -> list[str]:
    """Return a line such as ``[wing]`` or ``Wing:`` that has only pairs between it and this."""
    for above in range(index - 1, max(-1, index - 1 - _FARTHEST_HEADING), -1):
        line = lines[above][:_LONGEST_LABEL].strip()
        if _SECTION.fullmatch(line):
            return [line]
        if "=" not in line and ":" not in line:
            break
    return []


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
