"""Start ranges about ``x0``, for variables whose bounds say nothing of their scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from askde.space.parameters import Categorical
from askde.space.reading import open_sides, read_entries
from askde.space.space import Space

#: A variable's size is that of its start, and at least 1 or a cell. Bounds up to this many sizes
#: apart are believed. Beyond that, each tenfold wider box gets a tenfold narrower start range ...
_BELIEVED = 2e4
#: ... down to this many sizes on each side of the start, which is what an open side gets.
_OPEN_REACH = 5.0


def space_about(given: Any, x0: Any, *, narrow: bool = True) -> tuple[Space, np.ndarray | None]:
    """Lay out a space for a search from `x0`, and return it with `x0` as a vector.

    Only the start ranges depend on `x0`: a search may still go as far as the bounds. Unless
    `narrow`, finite bounds are believed however wide.
    """
    entries = read_entries(given)
    if x0 is None:
        return Space(entries), None
    opened = open_sides(entries)
    # Any start range will do for reading the point.
    space = Space(entries, {name: (start, abs(start) + 1) for name, start in opened.items()})
    x = space.read_point(x0)
    axes, names = space.axes, list(space.parameters)
    size = np.maximum(np.abs(x), np.maximum(axes.step, 1.0))
    sizes_apart = (axes.high - axes.low) / size
    is_open = np.isin(names, list(opened)) if opened else np.zeros(len(x), dtype=bool)
    generous = narrow & (sizes_apart > _BELIEVED) & (axes.log == 0) & space.active(x[None])[0]
    ranges = {}
    for index in np.flatnonzero(is_open | generous).tolist():
        parameter = space.parameters[names[index]]
        has_own = isinstance(parameter, Categorical) or getattr(parameter, "scale", None)
        if is_open[index] or not has_own:
            reach = max(_OPEN_REACH, _BELIEVED**2 / sizes_apart[index])
            ranges[names[index]] = float(x[index]), float(reach * size[index])
    return Space(entries, ranges) if ranges else space, x
