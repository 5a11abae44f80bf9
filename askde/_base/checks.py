"""Checks of users' arguments, with messages that name the cause."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np


def unknown(kind: str, given: object, known: Iterable[str]) -> str:
    """Word the message for a wrong name, with the nearest right ones."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(str(given).lower(), by_lower, n=3, cutoff=0.5)
    if near:
        advice = "did you mean " + " or ".join(repr(by_lower[name]) for name in near) + "?"
    elif by_lower:
        names = list(by_lower.values())
        advice = "choose from " + ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    else:
        advice = "there are none"
    return f"unknown {kind} {given!r}; {advice}"


def as_float(name: str, value: Any) -> float:
    """Convert one real number, NaN and infinities included; text is refused, not parsed."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, str | bytes | np.complexfloating) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {type(value).__name__} {value!r:.60}")
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must be one number that a float holds ({error})") from None


def as_floats(name: str, values: Any) -> np.ndarray:
    """Convert to a float array, with NaN for None; the result may be `values` itself."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, copy=False)
    items = np.asarray(values, dtype=object).ravel()
    floats = [math.nan if item is None else as_float(f"each of {name}", item) for item in items]
    return np.array(floats).reshape(array.shape)


def check_number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: float | None = None,
) -> float:
    """Return a finite number within `low` and `high` inclusive, and strictly over `above`."""
    number = as_float(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}")
    if above is not None and number <= above:
        raise ValueError(f"{name} must be above {above:g}, not {number:g}")
    if number < low:
        raise ValueError(f"{name} must be at least {low:g}, not {number:g}")
    if number > high:
        raise ValueError(f"{name} must be at most {high:g}, not {number:g}")
    return number


def check_count(name: str, value: Any, low: float = 1) -> int:
    """Return a whole number of at least `low`; a float such as 1e4 will do."""
    if isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value}")
    if not isinstance(value, numbers.Integral) and not check_number(name, value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    if value < low:
        raise ValueError(f"{name} must be at least {low:g}, not {value}")
    return int(value)


def check_flag(name: str, value: Any) -> bool:
    """Return a boolean; the text "false" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)
