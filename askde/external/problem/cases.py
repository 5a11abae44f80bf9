"""The [cases] section: the operating points of a trial, and the names that belong to each."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from askde.external.errors import StudyError, blaming
from askde.external.parsing.names import Names, fold
from askde.external.problem.sections import Document

MOST_CASES, MOST_KEYS = 200, 200
#: In templates and formulas this holds the case's own name, unless the problem uses the word.
OWN_NAME = "case"
#: A case names a directory, and stands before a dot.
_NAME = re.compile(r"\w[\w-]{0,39}")

_Value = TypeVar("_Value")


def qualify(case: str, name: str) -> str:
    """Name a case's value. A problem without cases has the one case ""."""
    return f"{case}.{name}" if case else name


def within(case: str, values: Mapping[str, _Value]) -> dict[str, _Value]:
    """Return the entries of one case, under their own names."""
    prefix = qualify(case, "")
    return {name[len(prefix) :]: x for name, x in values.items() if name.startswith(prefix)}


class Cases:
    """The cases of a problem, which may have none.

    Attributes
    ----------
    values : dict
        For each case, what the file gives it.
    runs : list of str
        The cases for which a trial runs the command, which is once even with none.
    given : dict
        Every case's values and its name, as ``cruise.alpha`` and ``cruise.case``.
    keys : list of str
        What each case has in `given`.
    """

    def __init__(self, document: Document) -> None:
        if len(document.cases) > MOST_CASES:
            raise StudyError(f"there are more cases than the limit of {MOST_CASES}")
        self.values = _alike(document.cases)
        self.runs, self._names = list(self.values) or [""], Names(self.values)
        written = list(next(iter(self.values.values()), ()))
        named = {*document.parameters, *document.derived, *document.outputs}
        self._check(document, written)
        own = [OWN_NAME] if self and OWN_NAME not in {*named, *written} else []
        self.keys = [*written, *own]
        self.given = {
            qualify(case, key): values.get(key, case)
            for case, values in self.values.items()
            for key in self.keys
        }

    def __bool__(self) -> bool:
        return bool(self.values)

    def split(self, name: str) -> tuple[str, str]:
        """Return the case with which a name begins, or "", and the rest."""
        head, _, rest = name.partition(".")
        case = self._names.find(head) if rest else None
        return (case, rest) if case else ("", name)

    def each(self, name: str) -> list[str]:
        """Return a name for every case, or only for the one that it begins with."""
        case, own = self.split(name)
        return [qualify(one, own) for one in ([case] if case else self.runs)]

    def spread(
        self, entries: Mapping[str, _Value], shared: Iterable[str] = ()
    ) -> dict[str, _Value]:
        """Give each case the entries that name none, but for the `shared`. Its own come first."""
        shared, spread = set(shared), dict[str, _Value]()
        for name, entry in entries.items():
            for full in [name] if name in shared else self.each(name):
                if full not in spread or self.split(name)[0]:
                    spread[full] = entry
        return spread

    def _check(self, document: Document, keys: list[str]) -> None:
        if len(set(map(fold, self.values))) < len(self.values):
            raise StudyError("[cases]: two names differ only in their spelling")
        for name in [*document.parameters, *document.derived] if self else ():
            if case := self.split(name)[0]:
                raise StudyError(f"{name!r} cannot be a name: it begins as those of case {case}")
        outputs = {self.split(name)[1] for name in document.outputs}
        others: dict[str, Collection[str]] = {
            "parameters": document.parameters,
            "derived": document.derived,
        }
        for section, names in {**others, "outputs": outputs}.items():
            if key := next((key for key in keys if key in names), None):
                raise StudyError(f"[cases]: {key} is under [{section}] too; give one another name")


def _alike(cases: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Check that all have the same keys, and make a key's numbers reals if one of them is."""
    keys = dict.fromkeys(key for values in cases.values() for key in values)
    if len(keys) > MOST_KEYS:
        raise StudyError(f"[cases]: there are more keys than the limit of {MOST_KEYS}")
    reals: set[str] = set()
    for case, values in cases.items():
        with blaming(f"[cases] {case:.80}"):
            if not _NAME.fullmatch(case):
                raise ValueError("name it with 1 to 40 letters, digits, _ and -")
            if lacking := [key for key in keys if key not in values]:
                raise ValueError(f"it lacks {lacking[0]:.80}, which another case has")
            for key, value in values.items():
                _check_value(key, value)
        reals.update(key for key, value in values.items() if isinstance(value, float))
    return {
        case: {k: float(x) if k in reals and type(x) is int else x for k, x in values.items()}
        for case, values in cases.items()
    }


def _check_value(key: str, value: Any) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{key:.80} must be finite")
    if isinstance(value, str) and re.search(r"\{\{[^{}]*\}\}", value):
        raise ValueError(f"{key:.80} is not filled in; compute it under [derived] instead")
