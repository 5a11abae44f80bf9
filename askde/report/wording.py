"""Numbers, lists and times as a sentence has them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

#: A sentence names so many things, and counts the rest.
_MOST_NAMED = 6


def number(value: float, digits: int | None = 6) -> str:
    """Round to so many significant digits; None keeps them all."""
    if math.isnan(value):
        return ""
    return repr(float(value)) if digits is None else f"{value + 0.0:.{digits}g}"


def as_label(value: Any) -> str:
    """Write a choice as a problem file does."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def percent(share: float) -> str:
    """Round a share, but never to none or all of it."""
    if 0 < share < 0.01:
        return "under 0.01%" if share < 1e-4 else f"{100 * share:.1g}%"
    return "over 99%" if 0.99 < share < 1 - 1e-9 else f"{share:,.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def subject(names: Sequence[str], singular: str, plural: str) -> str:
    """List names before the form of a verb that agrees with them."""
    return f"{listed(names)} {singular if len(names) == 1 else plural}"


def time_unit(seconds: float) -> tuple[str, float]:
    """Choose a unit for this long a time, and return it with its length."""
    units = ("days", 86_400), ("h", 3_600), ("min", 60), ("s", 1), ("ms", 1e-3)
    return next(((unit, size) for unit, size in units if seconds >= 2 * size), ("µs", 1e-6))


def duration(seconds: float) -> str:
    unit, size = time_unit(seconds)
    return f"{seconds / size:,.{int(seconds < 100 * size)}f} {unit}"
