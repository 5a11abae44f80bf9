"""Decide which of the mentions of an output is its value, or that none can be trusted."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from askde.external.parsing.cells import is_cut
from askde.external.parsing.columns import find_headed, find_placed
from askde.external.parsing.excerpt import Excerpt
from askde.external.parsing.json_values import JsonObjects
from askde.external.parsing.mentions import MOST_CANDIDATES, Mention, NoValueError, read_label
from askde.external.parsing.named_values import find_pairs, list_names
from askde.external.parsing.names import Names, fold
from askde.external.parsing.numerals import is_number, last_place
from askde.external.parsing.units import looks_numeric, read_value, without_unit

#: Outputs that nobody asked for are kept too, from this many lines at the end.
MOST_EXTRAS = 200
#: A value's rivals are looked for among this many mentions before it.
_MOST_RIVALS = 200
#: What says, on the line above a bare number, that it is something else.
_CAPTION = re.compile(
    r"[:=]\s*$|number of|\bno\. of|\b(?:count|code|id|pid|seed|version)\b|^\D*\b(?:cell|node"
    r"|element|point|face|iteration|step|time|second|line|processor|thread|size|total)s?\W*$",
    re.I,
)
_TROUBLE = re.compile(r"\berror\b|fail|fatal|abort|diverg|not converge|giv(?:ing|e) up", re.I)


class Lookup:
    """The outputs in one file. Each method gives a mention or raises `NoValueError`."""

    def __init__(self, excerpt: Excerpt, wanted: Collection[str]) -> None:
        self._excerpt, self._wanted = excerpt, wanted
        self._json = JsonObjects(excerpt)
        self._lines = self._json.other_lines

    def named(self, name: str, alone: bool) -> Mention:
        """Find an output by its name; if `alone`, a bare number may do. It then has no name."""
        twins = {other for other in self._wanted if other != name and fold(other) == fold(name)}
        mentions = [
            *_latest(find_pairs(self._lines, name), name),
            *self._json.find(name),
            *find_headed(self._excerpt, self._lines, name),
        ]
        mentions = [mention for mention in mentions if without_unit(mention.name) not in twins]
        if alone and all(_is_remark(mention) and not mention.text for mention in mentions):
            return self._lone_number(name)
        found = _choose(mentions, name)
        self._require_whole_end(found, mentions)
        return found

    def column(self, column: str | int) -> Mention:
        """Find a cell of a table's last row, by its heading or its place."""
        lines = self._excerpt.lines
        if isinstance(column, int):
            return _sound(find_placed(lines, column))
        mentions = find_headed(self._excerpt, lines, column)
        if not mentions and without_unit(column) != column:
            # The unit may stand on a line of its own, but it must not be another.
            bare = without_unit(column)
            found = find_headed(self._excerpt, lines, bare)
            mentions = [mention for mention in found if fold(mention.name) == fold(bare)]
        return _choose(mentions, column)

    def extras(self) -> Iterator[tuple[str, Mention]]:
        """Yield the other values that are named beyond doubt near the end."""
        first, wanted = max(0, len(self._lines) - MOST_EXTRAS), Names(self._wanted)
        names = [*list_names(self._lines[first:]), *self._json.names[-MOST_EXTRAS:]]
        for name in list(dict.fromkeys(map(without_unit, names)))[-MOST_EXTRAS:]:
            if not name or not name.isprintable() or wanted.find(name) is not None:
                continue
            mentions = [*find_pairs(self._lines, name, first), *self._json.find(name)]
            with contextlib.suppress(NoValueError):
                found = _choose([m for m in mentions if without_unit(m.name) == name], name)
                begins_line = self._lines[found.index].lstrip().startswith(name)
                if begins_line or not found.label.words:
                    yield name, found

    def _require_whole_end(self, found: Mention, mentions: list[Mention]) -> None:
        """Refuse a file that stops, with no line end, within one more mention like this one."""
        end = len(self._lines) - 1
        earlier = [[m.text] for m in mentions if m.index < end and m.leads == found.leads][:2]
        in_name = found.index < end and self._lines[end].strip() == found.name
        if in_name or (found.index == end and found.leads and is_cut([found.text], earlier)):
            raise NoValueError("the file ends in the middle of its last line", Mention(end, ""))

    def _lone_number(self, name: str) -> Mention:
        """Take a number that is the last line, unless anything suggests that it is another."""
        lines = self._excerpt.lines
        indices = [i for i in range(len(lines))[-MOST_CANDIDATES:] if lines[i].strip()]
        indices = [i for i in indices if lines[i].strip("-=* \t")] or indices
        numbers = [Mention(i, lines[i].strip(), column=1) for i in indices if is_number(lines[i])]
        if not numbers:
            raise NoValueError
        last = numbers[-1]
        above = lines[indices[-2]] if len(indices) > 1 else ""
        words = above.replace(",", " ").split()
        label = read_label(above)
        announced = label.words == (fold(name),) or (label.final and not label.words)
        in_table = 2 * sum(map(looks_numeric, words)) > len(words)
        in_table |= "," in above and "," in last.text
        captioned = _CAPTION.search(above[-200:]) and not announced
        captioned = captioned or any(_TROUBLE.search(lines[i]) for i in indices[-4:])
        if last.index == indices[-1] and len(numbers) == 1 and not in_table and not captioned:
            return last
        raise NoValueError("a number without a name may be anything", *numbers[-2:])


def _latest(mentions: Iterable[Mention], name: str) -> list[Mention]:
    """Take mentions until one is spelt exactly and counts, and then enough to show a rival."""
    mentions, taken = iter(mentions), []
    for mention in mentions:
        taken.append(mention)
        if not mention.aside and without_unit(mention.name) == name:
            break
    return [*taken, *itertools.islice(mentions, _MOST_RIVALS)]


def _choose(mentions: list[Mention], name: str) -> Mention:
    """Return the last mention, if all that are spelt or labelled otherwise agree with it."""
    mentions = sorted(mentions, key=lambda mention: -mention.index)
    numeric = {_quantity(m) for m in mentions if _after_colon(m) and not _is_remark(m)}
    # "cd: no such directory" is the shell's; after "cd: 0.5", "cd: diverged" is the solver's.
    mentions = [m for m in mentions if not _is_remark(m) or _quantity(m) in numeric]
    counting = [mention for mention in mentions if not mention.aside]
    if not counting:
        why = "it is named only within a sentence or a longer name" if mentions else ""
        raise NoValueError(why, *_last_of_each(mentions)[:2][::-1])
    exact = [mention for mention in counting if name in (mention.name, without_unit(mention.name))]
    last, *earlier = _last_of_each(exact or counting)
    rivals = [m for m in earlier if not _supersedes(last, m)]
    rivals += [m for m in mentions if m.aside and m.index > last.index and _casts_doubt(m, last)]
    _sound(last)
    for rival in rivals:
        if not _agree(last, rival):
            both = sorted([rival, last], key=lambda mention: mention.index)
            raise NoValueError("two readings compete", *both)
    return max([last, *rivals], key=lambda m: -last_place(m.text, ".")) if rivals else last


def _after_colon(mention: Mention) -> bool:
    return bool(mention.leads) and mention.leads[-1].rstrip().endswith(":")


def _is_remark(mention: Mention) -> bool:
    is_value = mention.text and looks_numeric(mention.text)
    return _after_colon(mention) and not is_value and not mention.fault


def _quantity(mention: Mention) -> tuple[object, ...]:
    return mention.name, mention.label.words, mention.aside and mention.leads[-1:]


def _last_of_each(mentions: list[Mention]) -> list[Mention]:
    last: dict[tuple[object, ...], Mention] = {}
    for mention in mentions:
        last.setdefault(_quantity(mention), mention)
    return list(last.values())


def _supersedes(last: Mention, earlier: Mention) -> bool:
    """Tell whether a result follows what was only the progress towards it."""
    if earlier.label.final or last.label.progress or last.name != earlier.name:
        return False
    return earlier.label.progress or (last.label.final and not last.label.words)


def _casts_doubt(aside: Mention, last: Mention) -> bool:
    """Tell whether a later sentence may hold the result, or say that there is none."""
    value = _number(aside)
    if value is not None and not math.isfinite(value):
        return True
    return not aside.label.is_about and (aside.label.final or last.label.progress)


def _agree(one: Mention, other: Mention) -> bool:
    """Tell whether two mentions are the same number, printed with more or fewer digits."""
    first, second = _number(one), _number(other)
    if first is None or second is None:
        return one.text == other.text and not other.fault
    slack = 0.51 * max(last_place(one.text, "."), last_place(other.text, "."))
    return abs(first - second) <= min(slack, 0.05 * abs(first))


def _number(mention: Mention) -> float | None:
    with contextlib.suppress(ValueError):
        return None if mention.fault else read_value(mention.text)[0]
    return None


def _sound(mention: Mention) -> Mention:
    if mention.fault:
        raise NoValueError(mention.fault, replace(mention, column=None))
    return mention
