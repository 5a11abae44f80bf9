"""Read a point in any of the forms that users give it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from askde._base.checks import as_float, as_floats, unknown, warn
from askde.space.parameters import Categorical, Parameter

if TYPE_CHECKING:
    from askde.space.space import Space

#: A value this share of its bound outside it, as a few thousand roundings make, is on the bound.
_ROUNDING = 1e-12
#: A value within this share of a cell from a grid value is on the grid.
_OFF_GRID = 1e-6


def read_point(space: Space, point: Any, optional: np.ndarray | None = None) -> np.ndarray:
    """Check a vector, a dict or a table's row, which may lack what `optional` masks."""
    if not isinstance(point, np.ndarray | Mapping):
        point = _by_label(space, point, optional)
    if isinstance(point, Mapping):
        point = _vector_of(space, point, optional)
    x = np.atleast_1d(as_floats("the point's values", point)).copy()
    if x.shape != (len(space.parameters),):
        raise ValueError(
            f"the point has shape {x.shape}, but the space has {len(space.parameters)} variables"
        )
    return _checked(space, space.canonical(x[None])[0])


def read_value(space: Space, name: str, value: Any) -> float:
    """Check one parameter's value, and return its entry in a vector."""
    x, index = space.idle_values.copy(), list(space.parameters).index(name)
    x[index] = _number_of(name, space.parameters[name], value)
    return float(_checked(space, x)[index])


def _by_label(space: Space, point: Any, optional: np.ndarray | None) -> Any:
    """Turn a row whose labels name parameters into a dict; its other columns are ignored."""
    cells = _cells_of(point)
    if cells is None:
        return point
    named = [(label, value) for label, value in cells if label in space.parameters]
    if not named or (not space.named and len(named) < len(space.parameters)):
        if space.named and any(isinstance(label, str) for label, _ in cells):
            warn(
                f"no label of the point ({[label for label, _ in cells]!r:.80}) names a "
                "parameter, so it is read by position"
            )
        return [value for _, value in cells]
    row = {label: _from_cell(space.parameters[label], value) for label, value in named}
    if len(row) < len(named):
        raise ValueError("the point has two values with the same label")
    left_out = [] if optional is None else np.array(list(space.parameters))[optional].tolist()
    return {name: value for name, value in row.items() if not (name in left_out and _blank(value))}


def _cells_of(row: Any) -> list[tuple[Any, Any]] | None:
    """List the labels and values of a pandas row, a named tuple or a NumPy record."""
    if hasattr(row, "iloc") and row.ndim == 2:
        if len(row) != 1:
            raise ValueError(f"a point is one row of a table, but this has {len(row)}")
        return [(label, column.iloc[0]) for label, column in row.items()]
    if hasattr(row, "iloc"):
        return list(row.items())
    if isinstance(row, np.void) and row.dtype.names:
        return list(zip(row.dtype.names, row.item(), strict=True))
    return list(zip(row._fields, row, strict=True)) if hasattr(row, "_fields") else None


def _from_cell(parameter: Parameter, value: Any) -> Any:
    """A table holds None as NaN, and one made from vectors holds a choice as its index."""
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(parameter, Categorical) or any(_equal(c, value) for c in parameter.choices):
        return value
    choices = parameter.choices
    if _blank(value) and any(choice is None for choice in choices):
        return None
    is_index = isinstance(value, numbers.Real) and value in range(len(choices))
    if is_index and not any(isinstance(choice, numbers.Real) for choice in choices):
        return choices[int(value)]
    return value


def _blank(value: Any) -> bool:
    return type(value).__name__ == "NAType" or (isinstance(value, float) and math.isnan(value))


def _checked(space: Space, x: np.ndarray) -> np.ndarray:
    axes = space.axes
    x = _onto_bounds(space, x)
    inside = np.isfinite(x) & (x >= axes.low) & (x <= axes.high) & ((x > 0) | (axes.log == 0))
    _require(space, inside, x, "outside")
    nearest = space.at_cells(space.cells(x[None]), x[None].copy())[0]
    _require(space, np.abs(x - nearest) <= _OFF_GRID * axes.step, x, "not on the grid of")
    return np.where(axes.decimal > 0, x, nearest)


def _onto_bounds(space: Space, x: np.ndarray) -> np.ndarray:
    """Move what rounding alone has put outside, in double or in single precision."""
    axes = space.axes
    bound = np.clip(x, axes.low, axes.high)
    if np.array_equal(bound, x) or not np.isfinite(x).all():
        return x
    # Near a bound of 0, the error is that of the larger terms that cancelled.
    size = np.maximum(np.abs(bound), np.where(axes.log, 0.0, np.minimum(axes.high - axes.low, 1)))
    with np.errstate(over="ignore"):
        rounded = (np.abs(x - bound) <= _ROUNDING * size) | (x == bound.astype(np.float32))
    rounded &= (axes.step == 0) | (np.abs(x - bound) <= _OFF_GRID * axes.step)
    return np.where(rounded, bound, x)


def _require(space: Space, good: np.ndarray, x: np.ndarray, fault: str) -> None:
    if not good.all():
        index = int(good.argmin())
        name, parameter = list(space.parameters.items())[index]
        raise ValueError(f"{name} = {x[index]} is {fault} {parameter!r:.200}")


def _vector_of(space: Space, point: Mapping[str, Any], optional: np.ndarray | None) -> np.ndarray:
    for name in point:
        if name not in space.parameters:
            raise ValueError(unknown("parameter", name, space.parameters))
    names, x = list(space.parameters), space.idle_values.copy()
    # Parents come first, since what is given for an inactive parameter is not even read.
    children = list(dict.fromkeys(condition.child for condition in space.conditions))
    for index in [*sorted(set(range(len(names))) - set(children)), *children]:
        name = names[index]
        if index in children and not space.active(x[None])[0, index]:
            continue
        if name in point:
            x[index] = _number_of(name, space.parameters[name], point[name])
        elif space.axes.width[index] and (optional is None or not optional[index]):
            raise ValueError(f"the point is missing a value for {name!r}")
    return x


def _number_of(name: str, parameter: Parameter, value: Any) -> float:
    if not isinstance(parameter, Categorical):
        return as_float(name, value)
    # The closest kind of match wins, so that True and 1 can both be choices.
    matches = [
        (choice is not value, type(choice) is not type(value), index)
        for index, choice in enumerate(parameter.choices)
        if choice is value or _equal(choice, value)
    ]
    if not matches:
        raise ValueError(f"{name} = {value!r} is not one of the choices {parameter.choices!r:.200}")
    return min(matches)[-1]


def _equal(choice: Any, value: Any) -> bool:
    if isinstance(choice, np.ndarray) or isinstance(value, np.ndarray):
        return np.array_equal(choice, value)
    if isinstance(choice, float) and isinstance(value, float) and math.isnan(choice):
        return math.isnan(value)
    try:
        return bool(choice == value)
    except (
        TypeError,
        ValueError,
    ):  # pandas' NA and containers of arrays have no single truth value
        return False
