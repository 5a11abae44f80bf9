"""Checks of users' arguments, with messages that name the cause."""

from __future__ import annotations

import difflib
import itertools
import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator, ValuesView
from typing import Any

import numpy as np

_PLAIN_NUMBERS = frozenset({float, int, np.float64})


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


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in askde the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "askde":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def as_float(name: str, value: Any) -> float:
    """Convert one real number, with NaN for a masked one; text is refused, not parsed."""
    if type(value) in _PLAIN_NUMBERS and abs(value) <= sys.float_info.max:
        return float(value)
    if type(value).__name__ == "NAType" or (_has_mask(value) and _all_masked(value)):
        return math.nan
    try:
        # A tensor that tracks gradients gives its item, where a cast would raise or warn.
        number = value.item() if hasattr(value, "item") else value
        if hasattr(number, "__float__") and not isinstance(number, np.complexfloating):
            return float(number)
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise TypeError(f"{name} must be one number that a float holds ({error})") from None
    raise TypeError(f"{name} must be a number, not {type(value).__name__} {value!r:.60}")


def as_floats(name: str, values: Any, *, booleans: bool = True) -> np.ndarray:
    """Convert to a float array, with NaN for None and what is masked; it may be `values` itself.

    Constraints are read without `booleans`: True may mean "met", but as 1 it is "broken".
    """
    if type(values) is not np.ndarray:
        values = _as_array(name, values, booleans)
    kind = values.dtype.kind
    if kind == "b" and not booleans and values.size:
        raise TypeError(
            f"{name} must be numbers, not booleans: give a - b for a <= b, or -1 for a pass and "
            "1 for a fail"
        )
    if kind in "fiub":
        return values.astype(np.float64, copy=False)
    items = values.ravel().tolist()
    if not booleans:
        as_floats(name, np.array([x for x in items if type(x) in (bool, np.bool_)]), booleans=False)
    floats = [math.nan if item is None else as_float(f"each of {name}", item) for item in items]
    return np.array(floats).reshape(values.shape)


def _as_array(name: str, values: Any, booleans: bool) -> np.ndarray:
    if isinstance(values, Iterator | ValuesView):
        values = list_of(values)
    if isinstance(values, list | tuple):
        rows = values
        if not _is_plain(values):
            # One by one, since NumPy would drop the masks and turn booleans into numbers.
            rows = [as_floats(name, item, booleans=booleans) for item in values]
            if all(row.size == 1 for row in rows) and len({row.shape for row in rows}) > 1:
                rows = [row.item() for row in rows]
        try:
            return np.array(rows)
        except ValueError:
            raise ValueError(f"{name} must have rows of equal length") from None
    if _has_mask(values):
        unmasked = as_floats(name, np.ma.filled(values, 0), booleans=booleans)
        return np.where(np.ma.getmaskarray(values), math.nan, unmasked)
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    except (RuntimeError, TypeError):  # a tensor that tracks gradients, or is on another device
        return np.array(values.tolist() if hasattr(values, "tolist") else as_float(name, values))


def _is_plain(values: list[Any] | tuple[Any, ...]) -> bool:
    """Tell quickly whether a list holds only plain numbers, or only rows of them."""
    kinds = set(map(type, values))
    if kinds == {np.ndarray}:
        return all(row.dtype.kind == "f" for row in values)
    if kinds <= {list, tuple}:
        kinds = set(map(type, itertools.chain.from_iterable(values)))
    return kinds <= _PLAIN_NUMBERS


def list_of(items: Iterable[Any]) -> list[Any]:
    """List what an iterator yields, which may be one work array again and again."""
    return [item.copy() if isinstance(item, np.ndarray | list) else item for item in items]


def _has_mask(value: Any) -> bool:
    # NumPy imports `ma` on first use, which plain arrays need not pay for.
    return isinstance(value, np.ndarray) and hasattr(value, "mask")


def _all_masked(value: np.ndarray) -> bool:
    return value.size == 1 and bool(np.ma.is_masked(value))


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
