"""Reduce a history of any length to one number, in bounded memory."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from askde.external.parsing.mentions import NoValueError

Reduce = Literal["last", "first", "min", "max", "mean", "sum"]


class Entry(NamedTuple):
    """One value of a history, or with a `fault` the place where one should be."""

    line: int
    value: float = math.nan
    fault: str | None = None


class Stretch(NamedTuple):
    """Values that follow each other in a file, with their lines and any faults by line."""

    file: str
    lines: np.ndarray
    values: np.ndarray
    faults: dict[int, str]
    unit: str = ""

    @classmethod
    def of(cls, file: str, entries: Sequence[Entry], unit: str = "") -> Stretch:
        lines, values, _ = zip(*entries, strict=True)
        faults = {entry.line: entry.fault for entry in entries if entry.fault}
        return cls(file, np.array(lines), np.array(values, dtype=float), faults, unit)


class Reduced(NamedTuple):
    """The number; the line that holds it, or else the last; and how many it was made from."""

    value: float
    file: str
    line: int
    unit: str
    total: int


class BrokenError(NoValueError):
    """A value that the reduction needs cannot be trusted."""

    def __init__(self, why: str, file: str, line: int) -> None:
        super().__init__(why)
        self.file, self.line = file, line


def reduce(history: Iterable[Stretch], how: Reduce, last: int | None) -> Reduced | None:
    """Return None for an empty history. A fault counts only among the values that are used."""
    last = 1 if how == "last" else last
    picked, sums, total = None, [], 0
    for stretch in history if last is None else _tail(history, last):
        values = stretch.values[:1] if how == "first" else stretch.values
        if not (finite := np.isfinite(values)).all():
            line = int(stretch.lines[finite.argmin()])
            why = stretch.faults.get(line, "a value is not finite")
            raise BrokenError(why, stretch.file, line)
        place = values.argmin() if how == "min" else values.argmax() if how == "max" else -1
        value, line = float(values[place]), int(stretch.lines[: len(values)][place])
        if picked is None or {"min": value < picked[0], "max": value > picked[0]}.get(how, True):
            picked = value, stretch.file, line, stretch.unit
        total += len(values)
        if how == "first":
            break
        if how in ("mean", "sum"):
            sums.append(_sum(values.tolist()))
    if picked is None:
        return None
    value = {"sum": _sum(sums), "mean": _sum(sums) / total}.get(how, picked[0])
    return Reduced(value, *picked[1:], total)


def _sum(values: list[float]) -> float:
    try:
        return math.fsum(values)
    except OverflowError:
        raise NoValueError("the sum overflows") from None


def _tail(history: Iterable[Stretch], count: int) -> Iterator[Stretch]:
    kept, total = deque[Stretch](), 0
    for stretch in history:
        kept.append(stretch)
        total += len(stretch.values)
        while total - len(kept[0].values) >= count:
            total -= len(kept.popleft().values)
    if total > count:
        first, surplus = kept[0], total - count
        kept[0] = first._replace(lines=first.lines[surplus:], values=first.values[surplus:])
    yield from kept
