"""Read a search space in any of the forms that users give it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np

from askde._base.checks import as_float, warn
from askde.space.parameters import WIDEST, Parameter, Real

MOST_VARIABLES = 1_000_000

#: A start and a scale, by name, in place of a parameter's own; see `space_about`.
StartRanges = Mapping[str, tuple[float, float]]
Entries = dict[str, Any] | list[Any]

_COLUMNS = (("low", "high"), ("lower", "upper"), ("min", "max"), ("lb", "ub"))
_TWO_ARRAYS = "for arrays of lower and upper bounds, give list(zip(lower, upper))"


def read_entries(space: Any) -> Entries:
    """Return a dict or a list, whose entries are not checked yet. Reading it again changes none."""
    if hasattr(space, "lb") and hasattr(space, "ub") and not hasattr(space, "iloc"):
        ends = (np.ravel(end).tolist() for end in np.broadcast_arrays(space.lb, space.ub))
        space = list(zip(*ends, strict=True))  # SciPy's Bounds, without importing it
    elif hasattr(space, "iloc") and space.ndim == 2:
        space = _read_table(space)
    if isinstance(space, str | bytes) or not isinstance(space, Iterable):
        raise TypeError(
            f"a space is a list of (low, high) pairs or a dict of parameters, not {space!r:.60}"
        )
    if not isinstance(space, Sized):
        space = list(space)
    if not len(space):
        raise ValueError("the space is empty; it needs at least one parameter")
    if len(space) > MOST_VARIABLES:
        raise ValueError(f"the space has {len(space):,} variables; the limit is {MOST_VARIABLES:,}")
    if isinstance(space, Mapping):
        return {name: _plain(entry) for name, entry in space.items()}
    entries = [_plain(entry) for entry in space]
    if len(entries) == 2 and all(type(entry) is tuple for entry in entries):
        _check_two_arrays(space, *entries)
    return entries


def read_parameters(entries: Entries, start_ranges: StartRanges) -> dict[str, Parameter]:
    """Return the parameters by name. An open pair takes its start and scale from `start_ranges`."""
    return {
        name: _read_parameter(name, entry, start_ranges.get(name))
        for name, entry in _by_name(entries).items()
    }


def open_sides(entries: Entries) -> dict[str, float]:
    """Find the pairs that have an open side, and a value within each."""
    pairs = {name: _ends(entry) for name, entry in _by_name(entries).items()}
    return {
        name: min(max(0.0, ends[0]), ends[1])
        for name, ends in pairs.items()
        if ends and ends[1] - ends[0] > WIDEST
    }


def _by_name(entries: Entries) -> dict[str, Any]:
    if isinstance(entries, dict):
        return entries
    return {f"x{index}": entry for index, entry in enumerate(entries)}


def _plain(entry: Any) -> Any:
    if type(entry) is tuple:
        return entry
    entry = entry.tolist() if hasattr(entry, "tolist") else entry
    return tuple(entry) if isinstance(entry, list | tuple) else entry


def _ends(entry: Any) -> tuple[float, float] | None:
    """Return a pair's bounds as numbers, or None for anything else."""
    if type(entry) is not tuple or len(entry) != 2:
        return None
    try:
        low = -math.inf if entry[0] is None else as_float("low", entry[0])
        return low, math.inf if entry[1] is None else as_float("high", entry[1])
    except TypeError:
        return None


def _read_table(table: Any) -> Entries:
    """Take a DataFrame with a row for each variable, named if its index holds text."""
    columns = {str(label).lower(): label for label in table.columns}
    labels = next((pair for pair in _COLUMNS if set(pair) <= columns.keys()), None)
    if labels is None:
        raise ValueError(
            "a table of bounds needs a row for each variable, and columns named low and high; "
            f"this has {list(table.columns)!r:.80}"
        )
    pairs = list(zip(*(table[columns[label]].tolist() for label in labels), strict=True))
    if not all(isinstance(name, str) for name in table.index):
        return pairs
    if not table.index.is_unique:
        raise ValueError("the table of bounds has two rows with the same name")
    return dict(zip(table.index, pairs, strict=True))


def _check_two_arrays(space: Any, first: tuple[Any, ...], second: tuple[Any, ...]) -> None:
    """Catch ``(lower, upper)``, which for two variables also reads as two pairs."""
    if len(first) == len(second) != 2:
        raise ValueError(f"a space has a (low, high) pair for each variable; {_TWO_ARRAYS}")
    a, b = _ends(first), _ends(second)
    if a is None or b is None or a[1] == b[0] or not (a[0] < b[0] and a[1] < b[1]):
        return  # the other reading is the same, or no box
    if a[0] > a[1] or b[0] > b[1]:
        raise ValueError(f"the bounds are reversed in a pair of {[a, b]}; {_TWO_ARRAYS}")
    forms = {type(entry) for entry in space}
    if forms == {tuple} and not isinstance(space, tuple):
        return
    # Nested tuples, nested lists and a matrix are the usual ways to write pairs.
    usual = isinstance(space, np.ndarray) or forms == {type(space)}
    if not usual or (a[0] == a[1] and b[0] == b[1]):
        warn(f"the space is read as the (low, high) pairs {a} and {b}; {_TWO_ARRAYS}")


def _read_parameter(name: Any, entry: Any, start_range: tuple[float, float] | None) -> Parameter:
    if not isinstance(name, str):
        raise TypeError(f"a parameter's name must be text, not {name!r}")
    if isinstance(entry, Parameter):
        return entry
    if not isinstance(entry, tuple) or len(entry) != 2:
        raise ValueError(
            f"parameter {name!r} must be a (low, high) pair, Real, Integer or Categorical, "
            f"not {entry!r:.60}"
        )
    try:
        if start_range and (ends := _ends(entry)) and ends[1] - ends[0] > WIDEST:
            low, high = (None if abs(end) > WIDEST / 2 else end for end in ends)
            return Real(low, high, start=start_range[0], scale=start_range[1])
        return Real(*entry)
    except (TypeError, ValueError) as error:
        advice = "; or give x0" if "open" in str(error) else ""
        raise type(error)(f"parameter {name!r}: {error}{advice}") from None
