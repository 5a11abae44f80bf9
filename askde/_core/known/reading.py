"""The forms in which users give known constraints, read as ``lower <= f(x) <= upper``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde._base.checks import as_floats, unknown
from askde.space import Categorical, Space

_DICTIONARY_KEYS = ("type", "fun", "jac", "args")


@dataclass(frozen=True)
class Constraint:
    """One entry of `known_constraints`: it has a CSR `matrix` or else a `function`."""

    name: str
    lower: np.ndarray
    upper: np.ndarray
    matrix: Any = None
    function: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    #: What the user gave, if it cannot be saved.
    source: Any = None

    def call(self, x: np.ndarray, space: Space) -> np.ndarray:
        """Return the function's values at one point as a new vector."""
        assert self.function is not None
        point = space.params(x) if space.named else space.canonical(x[None])[0].copy()
        result = self.function(point, *self.args)
        if isinstance(result, float):
            return np.array([result])
        return _numbers(self.name, result)

    def saved(self) -> dict[str, Any]:
        """Return plain data, in which a function leaves only its limits."""
        matrix = self.matrix
        arrays = None if matrix is None else [matrix.data, matrix.indices, matrix.indptr]
        return {"name": self.name, "lower": self.lower, "upper": self.upper, "matrix": arrays}

    def matches(self, saved: dict[str, Any]) -> bool:
        """Tell whether this has the limits and the matrix that were saved."""
        ours, theirs = (
            [each["lower"], each["upper"], *(each["matrix"] or [])]
            for each in (self.saved(), saved)
        )
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))


def read_constraints(given: Any, space: Space) -> list[Constraint]:
    """Check one constraint or a list of them."""
    if isinstance(given, list | tuple):
        return [_read(f"known_constraints[{i}]", each, space) for i, each in enumerate(given)]
    return [_read("known_constraints", given, space)]


def restore_linear(saved: dict[str, Any], space: Space) -> Constraint:
    """Invert `Constraint.saved` for a linear constraint."""
    from scipy.sparse import csr_array

    shape = len(saved["lower"]), len(space.parameters)
    matrix = csr_array(tuple(saved["matrix"]), shape=shape)
    matrix.check_format()
    return Constraint(saved["name"], saved["lower"], saved["upper"], matrix)


def _read(name: str, given: Any, space: Space) -> Constraint:
    args: tuple[Any, ...] = ()
    if isinstance(given, Mapping):
        function, lower, upper, args = _read_dictionary(name, given)
    elif hasattr(given, "lb") and hasattr(given, "A"):
        return _read_linear(name, given, space)
    elif hasattr(given, "lb") and hasattr(given, "fun"):
        function, lower, upper = given.fun, given.lb, given.ub
    else:
        function, lower, upper = given, -np.inf, 0.0
    if not callable(function):
        raise TypeError(
            f"{name} must be a function whose values are satisfied at <= 0, or SciPy's "
            f"LinearConstraint, NonlinearConstraint or constraint dictionary, not {given!r:.60}"
        )
    limits = _read_limits(name, lower, upper)
    return Constraint(name, *limits, function=function, args=args, source=given)


def _read_dictionary(name: str, given: Mapping[str, Any]) -> tuple[Any, float, float, Any]:
    for key in given:
        if key not in _DICTIONARY_KEYS:
            raise ValueError(f"{name}: {unknown('key', key, _DICTIONARY_KEYS)}")
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(f"{name} needs the 'type' 'eq' or 'ineq', not {given.get('type')!r:.60}")
    if not callable(given.get("fun")):
        raise TypeError(f"{name} needs a function as its 'fun', not {given.get('fun')!r:.60}")
    args = given.get("args", ())
    args = tuple(args) if isinstance(args, list | tuple) else (args,)
    return given["fun"], 0.0, 0.0 if kind == "eq" else np.inf, args


def _read_linear(name: str, given: Any, space: Space) -> Constraint:
    from scipy.sparse import csr_array, issparse

    entries = given.A if issparse(given.A) else np.atleast_2d(as_floats(name, given.A))
    matrix = csr_array(entries.reshape(-1, entries.shape[-1]), dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    rows, columns = matrix.shape
    if columns != len(space.parameters):
        raise ValueError(
            f"the matrix of {name} has {columns} columns, but the space has "
            f"{len(space.parameters)} variables"
        )
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"the matrix of {name} holds NaN or an infinity")
    for condition in space.conditions:
        if condition.child in matrix.indices:
            raise ValueError(
                f"{name} is linear in {list(space.parameters)[condition.child]!r}, which has no "
                "value while it is inactive; give this constraint as a function"
            )
    if space.named:
        _refuse_choices(name, np.unique(matrix.indices), space)
    lower, upper = _read_limits(name, given.lb, given.ub)
    if len(lower) not in (1, rows):
        raise ValueError(f"{name} has {rows} rows but {len(lower)} limits")
    return Constraint(name, np.resize(lower, rows), np.resize(upper, rows), matrix)


def _refuse_choices(name: str, columns: np.ndarray, space: Space) -> None:
    """A matrix multiplies a choice's index, where the user of a named space sees its value."""
    parameters = list(space.parameters.items())
    for label, parameter in (parameters[column] for column in columns):
        if isinstance(parameter, Categorical) and not all(
            np.isscalar(choice) and choice == i for i, choice in enumerate(parameter.choices)
        ):
            raise ValueError(
                f"{name} is linear in {label!r}, whose choices are not the numbers 0, 1, ...; "
                "give this constraint as a function"
            )


def _read_limits(name: str, lower: Any, upper: Any) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = (_numbers(f"a limit of {name}", end, limit=True) for end in (lower, upper))
    if len(lower) != len(upper) and 1 not in (len(lower), len(upper)):
        raise ValueError(f"{name} has {len(lower)} lower limits but {len(upper)} upper ones")
    lower, upper = (end.copy() for end in np.broadcast_arrays(lower, upper))
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise ValueError(f"a limit of {name} is NaN; an open side is -inf or inf")
    for low, high in zip(lower, upper, strict=True):
        if low > high:
            raise ValueError(f"the limits of {name} are reversed: {low:g} is above {high:g}")
        if low == high and np.isinf(low):
            raise ValueError(f"the limits ({low}, {high}) of {name} hold no finite number")
    return lower, upper


def _numbers(name: str, values: Any, limit: bool = False) -> np.ndarray:
    """Copy to a flat float array, with NaN for what is masked."""
    if isinstance(values, list | tuple):
        if all(isinstance(item, float) for item in values):
            return np.array(values, dtype=np.float64)
        return np.concatenate([_numbers(name, item, limit) for item in values])
    if not limit and values is None:
        raise TypeError(f"{name} returned None; it must return a number, satisfied at <= 0")
    if not limit and np.asarray(values).dtype.kind == "b":
        raise TypeError(
            f"{name} returned a boolean; it must return a number, such as a - b for a <= b, "
            "or -1 for a pass and 1 for a fail"
        )
    numbers = as_floats(f"the values of {name}", values).flatten()
    if isinstance(values, np.ma.MaskedArray):
        numbers[np.ma.getmaskarray(values).ravel()] = np.nan
    return numbers
