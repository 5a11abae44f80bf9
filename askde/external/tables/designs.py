"""Tell the rows of a table that are designs from headings and summaries among them."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence

from askde.external.errors import StudyError
from askde.external.parsing.names import fold
from askde.external.parsing.numerals import Mark, is_number, last_place, read_number
from askde.external.problem.problem import Problem
from askde.external.tables.verdicts import of_result
from askde.space import Categorical

_SUMMARY = re.compile(
    r"(?:(?:grand|overall|column|sample|batch)_)?(?:means?|averages?|avg|median|totals?|sum|count"
    r"|std|st\.?_?dev|std\.?_dev|sd|standard_deviation|variance|mittel(?:wert)?|durchschnitt|summe"
    r"|gesamt|moyenne|somme|media|promedio|[øσμ⌀]|\d\d%)(?:_(?:values?|of_\w+|\(.*\)))?[.:]?"
)
#: These may also label a design, such as the one with every setting at its maximum.
_EXTREME = re.compile(r"(?:min|max)(?:imum)?[.:]?")
#: A mean that was rounded further than this share of its column's spread cannot be recognized.
_MOST_ROUNDING = 0.02


class Designs:
    """Looks at the rows in order, remembering their numbers to recognize a summary of them."""

    def __init__(self, problem: Problem, columns: Sequence[str]) -> None:
        self._problem = problem
        self._choices = {n for n, p in problem.parameters.items() if isinstance(p, Categorical)}
        self._ranged = [n for n in problem.parameters if n in columns and n not in self._choices]
        names = [*self._ranged, *problem.required]
        self._columns = {name: _Column() for name in names}
        self._seen: set[tuple[str | None, ...]] = set()

    def admit(self, row: dict[str, str]) -> bool:
        """Tell whether the row may hold a result; raise if it cannot be told from a summary."""
        if is_number(row.get("id", "")):
            self._remember(row)
            return True
        labels = [fold(cell[:80]) for name, cell in row.items() if name not in self._choices]
        if any(map(_SUMMARY.fullmatch, labels[:2])) or self._is_heading(row):
            return False
        if any(map(_EXTREME.fullmatch, labels[:2])) and ("id" in row or self._is_extreme(row)):
            return False
        if self._is_mean(row):
            raise StudyError(
                'its numbers are the means of the rows above. Label it "mean" to have it skipped; '
                "if it is a design that was evaluated, move it up"
            )
        self._remember(row)
        return True

    def _is_heading(self, row: dict[str, str]) -> bool:
        """Tell a row of words: it has words where the id or a parameter's number belongs."""
        if any(is_number(row[name]) for name in row.keys() & self._columns):
            return False
        has_verdict = any(of_result(row.get(name, "")) for name in self._problem.required)
        return not has_verdict and any(name in row for name in ["id", *self._ranged])

    def _is_extreme(self, row: dict[str, str]) -> bool:
        numbers = self._numbers(row)
        return any(
            all(getattr(self._columns[name], end) == value for name, value in numbers.items())
            for end in ("least", "most")
        )

    def _is_mean(self, row: dict[str, str]) -> bool:
        numbers = self._numbers(row)
        if len(numbers) < len(self._columns) or self._key(row) in self._seen:
            return False
        return all(
            self._columns[name].has_mean(value, last_place(row[name], _mark(row[name])))
            for name, value in numbers.items()
        ) and any(self._columns[name].spread for name in self._problem.required)

    def _remember(self, row: dict[str, str]) -> None:
        self._seen.add(self._key(row))
        for name, value in self._numbers(row).items():
            self._columns[name].add(value)

    def _key(self, row: dict[str, str]) -> tuple[str | None, ...]:
        return tuple(map(row.get, self._columns))

    def _numbers(self, row: dict[str, str]) -> dict[str, float]:
        numbers = {}
        for name in row.keys() & self._columns:
            with contextlib.suppress(ValueError):
                value = read_number(row[name], _mark(row[name]))
                if value is not None and math.isfinite(value):
                    numbers[name] = value
        return numbers


def _mark(cell: str) -> Mark:
    """Guess a decimal mark, which is safe here: no number that is read so gets stored."""
    return "," if "," in cell else "."


class _Column:
    def __init__(self) -> None:
        self.count, self.total, self.least, self.most = 0, 0.0, math.inf, -math.inf

    @property
    def spread(self) -> float:
        return self.most - self.least if self.count else 0.0

    def add(self, value: float) -> None:
        self.count, self.total = self.count + 1, self.total + value
        self.least, self.most = min(self.least, value), max(self.most, value)

    def has_mean(self, value: float, last_place: float) -> bool:
        slack = min(0.51 * last_place, _MOST_ROUNDING * self.spread)
        return self.count > 1 and math.isclose(value, self.total / self.count, abs_tol=slack)
