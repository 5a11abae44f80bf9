"""A place in a solver's output that may give a value, and what its line says of it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

#: A search gives up after this many lines that might have held the value but did not.
MOST_CANDIDATES = 10_000
#: Or after this many characters of them, so that no file holds up a run that is asked to stop.
MOST_CHARACTERS = 300_000

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(rf"[^\W\d]\w*|{_NUMBER}")
_CLOCK = re.compile(r"\d{4}-\d\d-\d\dT?|\d+:\d\d(?::\d\d)?(?:[.,]\d+)?Z?")
_COUNTER = re.compile(
    r"(?<![^\W_])(?:it|iter\w*|(?:time|sub|load)? ?step|time|t|cycle|epoch|inc(?:rement)?"
    rf"|gen(?:eration)?|eval\w*|pass|sweep|loop)[\s.:=#]*{_NUMBER}(?:\s*(?:/|of)\s*\d+| ?s\b)?"
    r"|(?:after|in) \d+ (?:iterations|steps)",
    re.I,
)
_FINAL = {"final", "converged", "result", "results"}
_NEUTRAL = {"info", "the", "output", "outputs", "objective", *_FINAL}
#: Words which say that the number is about the output, and is not the output.
_ABOUT = re.compile(
    r"initial|start(?:ing)?|guess|inputs?|targets?|requested|desired|expected|reference|baseline"
    r"|previous|old|residuals?|tolerances?|limits?|bounds?|delta|change|error|warning|weights?"
    r"|max(?:imum)?|min(?:imum)?|std"
)


class Label(NamedTuple):
    """What stands before a name, less what changes as a solver iterates."""

    #: They tell one quantity from another of the same name: ``wing``, ``mode 2``.
    words: tuple[str, ...] = ()
    #: Whether an iteration is counted, and whether the value is announced as the result.
    progress: bool = False
    final: bool = False

    @property
    def is_about(self) -> bool:
        return not self.final and any(map(_ABOUT.fullmatch, self.words))


_NO_LABEL = Label()


def read_label(text: str) -> Label:
    text, counters = _COUNTER.subn(" ", _CLOCK.sub(" ", text))
    tokens = _TOKEN.findall(text.casefold())
    words: list[str] = []
    for before, token in zip(["", *tokens], tokens, strict=False):
        numbers_a_thing = token.isdigit() and before.isalpha() and before not in _NEUTRAL
        if numbers_a_thing or (token.isidentifier() and token not in _NEUTRAL):
            words.append(token)
    return Label(tuple(words), counters > 0, not _FINAL.isdisjoint(tokens))


def is_announcement(words: str) -> bool:
    """Tell whether these words before a name leave it the same name, as "final" does."""
    rest = [word for word in words.casefold().split() if word not in _NEUTRAL]
    return not rest or (len(rest) <= 2 and rest[-1] == "coefficient")


@dataclass(frozen=True)
class Mention:
    """A value as written, on the line `index` of an excerpt.

    Attributes
    ----------
    name : str
        The name as it is spelt there, with any unit in brackets.
    aside : bool
        It is part of a sentence or of a longer name, so it never counts.
    fault : str or None
        Why no value can be taken from it. An earlier one must then not stand in.
    leads : tuple of str
        The headings above the value and the text before it, from which a pattern can be made.
    column : str, int or None
        What picks it from a table.
    """

    index: int
    text: str
    name: str = ""
    label: Label = _NO_LABEL
    aside: bool = False
    fault: str | None = None
    leads: tuple[str, ...] = ()
    column: str | int | None = None

    def entry(self) -> dict[str, str | int]:
        """Return the keys of an [outputs] entry that reads this value and no other."""
        if self.column is not None:
            return {"column": self.column}
        if not self.leads:
            return {}
        leads = (_as_pattern(lead, self.label.words) for lead in self.leads)
        start = "" if self.leads[0].startswith('"') else r"^\s*"
        return {"pattern": start + r"[\s\S]*?".join(leads) + r"\s*([^\s,;)\]}]+)"}


class NoValueError(ValueError):
    """No value can be trusted. The mentions are the evidence, and the candidates for an entry."""

    def __init__(self, why: str = "", *mentions: Mention) -> None:
        super().__init__(why)
        self.mentions = mentions


def _as_pattern(lead: str, kept: tuple[str, ...]) -> str:
    """Match this text whatever its spacing and its numbers, but for those in `kept`."""

    def piece(found: re.Match[str]) -> str:
        text = found[0]
        if found["number"] and text not in kept:
            return r"[-+.\deEdD]+"
        return r"\s*" if text.isspace() else r"\x27" if text == "'" else re.escape(text)

    return re.sub(rf"[^\W\d]\w*|(?P<number>{_NUMBER})|\s+|.", piece, lead.strip())
