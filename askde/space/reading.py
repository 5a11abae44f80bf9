"""Read a search space in any of the forms that users give it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np

from askde.space.parameters import Parameter, Real

MOST_VARIABLES = 1_000_000


def read_space(space: Any) -> dict[str, Parameter]:
    """Return the parameters by name; those that have no name are called x0, x1 and so on."""
    if hasattr(space, "lb") and hasattr(space, "ub"):  # SciPy's Bounds, without importing it
        space = np.column_stack(np.broadcast_arrays(space.lb, space.ub))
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
    if not isinstance(space, Mapping):
        space = {f"x{index}": entry for index, entry in enumerate(space)}
    return {name: _read_parameter(name, entry) for name, entry in space.items()}


def _read_parameter(name: Any, entry: Any) -> Parameter:
    if not isinstance(name, str):
        raise TypeError(f"a parameter's name must be text, not {name!r}")
    if isinstance(entry, Parameter):
        return entry
    if isinstance(entry, np.ndarray):
        entry = entry.tolist()
    if not isinstance(entry, tuple | list) or len(entry) != 2:
        raise ValueError(
            f"parameter {name!r} must be a (low, high) pair, Real, Integer or Categorical, "
            f"not {entry!r:.60}"
        )
    try:
        return Real(*entry)
    except (TypeError, ValueError) as error:
        raise type(error)(f"parameter {name!r}: {error}") from None
