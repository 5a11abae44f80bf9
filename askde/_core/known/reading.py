"""The forms in which users give constraints, known or not, read as ``lower <= f(x) <= upper``."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, ValuesView
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from askde._base.checks import as_floats, list_of, unknown
from askde.space import Categorical, Space

_DICTIONARY_KEYS = ("type", "fun", "jac", "args")


@dataclass(frozen=True)
class Constraint:
    """One entry of a list of constraints: it has a CSR `matrix` or else a `function`."""

    name: str
    lower: np.ndarray
    upper: np.ndarray
    matrix: Any = None
    function: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    #: What the user gave, if it cannot be saved.
    source: Any = None
    #: SciPy's ``keep_feasible``, for each pair of limits or for all.
    kept: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=bool))
    #: Whether the function takes one point in each row.
    vectorized: bool = False

    def call(self, x: np.ndarray, space: Space) -> np.ndarray:
        """Return the function's values at one point as a new vector."""
        assert self.function is not None
        if self.vectorized:
            return self.table(self.function(space.canonical(x[None]).copy(), *self.args), 1)[0]
        point = space.params(x) if space.named else space.canonical(x[None])[0].copy()
        result = self.function(point, *self.args)
        if result is None:
            raise TypeError(
                f"{self.name} returned None; it must return a number, satisfied at <= 0"
            )
        return self.vector(result)

    @cached_property
    def _wants_true(self) -> bool:
        """Whether the limits hold 1 and not 0, which leaves no doubt what a boolean means."""
        return bool(((self.lower > 0) & (self.lower <= 1) & (self.upper >= 1)).all())

    def vector(self, result: Any) -> np.ndarray:
        """Copy what the function returned for one point to a flat array."""
        if isinstance(result, float):
            return np.array([result])
        return _numbers(f"the values of {self.name}", result, booleans=self._wants_true)

    def table(self, result: Any, count: int) -> np.ndarray:
        """Copy what a vectorized function returned to an array with a row for each point."""
        name = f"the values of {self.name}"
        values = np.atleast_1d(as_floats(name, result, booleans=self._wants_true))
        if len(values) != count:
            raise ValueError(
                f"with vectorized=True, {self.name} must return one row for each of the {count} "
                f"points, not shape {values.shape}"
            )
        return values.reshape(count, -1).copy()

    def sides(self, size: int, *, split_equalities: bool = False) -> Sides:
        """Lay out the finite limits of `size` values; an equality has one side unless split."""
        if len(self.lower) not in (1, size):
            raise ValueError(f"{self.name} has {size} values but {len(self.lower)} limits")
        lower, upper = np.resize(self.lower, size), np.resize(self.upper, size)
        below = np.flatnonzero(np.isfinite(lower) & ((lower < upper) | split_equalities))
        above = np.flatnonzero(np.isfinite(upper))
        value = np.concatenate([below, above])
        sign = np.repeat([-1.0, 1.0], [len(below), len(above)])
        limit = np.concatenate([lower[below], upper[above]])
        return Sides(self, size, value, sign, limit, (lower == upper)[value])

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


class Sides(NamedTuple):
    """A constraint's finite limits; the residuals are ``sign * (f[value] - limit)``."""

    constraint: Constraint
    size: int
    value: np.ndarray
    sign: np.ndarray
    limit: np.ndarray
    equal: np.ndarray

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return self.sign * (values[..., self.value] - self.limit)


def read_constraints(given: Any, space: Space) -> list[Constraint]:
    """Check the argument `known_constraints`."""
    constraints = read_entries("known_constraints", given, space)
    for each in constraints:
        if each.matrix is not None and (chosen := multiplied_choices(each, space)):
            raise ValueError(
                f"{each.name} is linear in {chosen[0]!r}, whose choices are not the numbers "
                "0, 1, ...; give this constraint as a function"
            )
    return constraints


def read_entries(name: str, given: Any, space: Space, lower: float = -np.inf) -> list[Constraint]:
    """Check one constraint or a list of them; a bare function's values lie from `lower` to 0."""
    if isinstance(given, list | tuple | Iterator | ValuesView):
        return [_read(f"{name}[{i}]", each, space, lower) for i, each in enumerate(given)]
    return [_read(name, given, space, lower)]


def multiplied_choices(constraint: Constraint, space: Space) -> list[str]:
    """Name the choices whose index a matrix would multiply, where the user sees their value."""
    parameters = list(space.parameters.items()) if space.named else []
    used = set(constraint.matrix.indices.tolist())
    return [
        name
        for column, (name, parameter) in enumerate(parameters)
        if column in used
        and isinstance(parameter, Categorical)
        and not all(np.isscalar(c) and c == i for i, c in enumerate(parameter.choices))
    ]


def restore_linear(saved: dict[str, Any], space: Space) -> Constraint:
    """Invert `Constraint.saved` for a linear constraint."""
    from scipy.sparse import csr_array

    shape = len(saved["lower"]), len(space.parameters)
    matrix = csr_array(tuple(saved["matrix"]), shape=shape)
    matrix.check_format()
    return Constraint(saved["name"], saved["lower"], saved["upper"], matrix)


def _read(name: str, given: Any, space: Space, bare_lower: float) -> Constraint:
    args: tuple[Any, ...] = ()
    if isinstance(given, Constraint):  # `minimize` has read it already
        return replace(given, source=given)
    if isinstance(given, Mapping):
        function, lower, upper, args = _read_dictionary(name, given)
    elif hasattr(given, "lb") and hasattr(given, "fun"):
        function, lower, upper = given.fun, given.lb, given.ub
    elif hasattr(given, "lb") and hasattr(given, "ub"):
        return _read_linear(name, given, space)
    else:
        function, lower, upper = given, bare_lower, 0.0
    if not callable(function):
        raise TypeError(
            f"{name} must be a function whose values are satisfied at "
            f"{'<= 0' if bare_lower else '0'}, or SciPy's LinearConstraint, NonlinearConstraint "
            f"or constraint dictionary, not {given!r:.60}"
        )
    limits = _read_limits(name, lower, upper)
    return Constraint(name, *limits, None, function, args, given, _read_kept(given))


def _read_kept(given: Any) -> np.ndarray:
    return np.array(getattr(given, "keep_feasible", False), dtype=bool).ravel()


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
    from scipy.sparse import csr_array, identity, issparse

    entries = given.A if hasattr(given, "A") else identity(len(space.parameters))  # or `Bounds`
    entries = entries if issparse(entries) else np.atleast_2d(as_floats(name, entries))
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
    lower, upper = _read_limits(name, given.lb, given.ub)
    if len(lower) not in (1, rows):
        raise ValueError(f"{name} has {rows} rows but {len(lower)} limits")
    limits = np.resize(lower, rows), np.resize(upper, rows)
    return Constraint(name, *limits, matrix, kept=_read_kept(given))


def _read_limits(name: str, lower: Any, upper: Any) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = (_numbers(f"a limit of {name}", end) for end in (lower, upper))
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


def _numbers(name: str, values: Any, *, booleans: bool = True) -> np.ndarray:
    """Copy to a flat float array; a list may mix numbers and arrays."""
    if isinstance(values, Iterator | ValuesView):
        values = list_of(values)
    if isinstance(values, list | tuple):
        if all(isinstance(item, float) for item in values):
            return np.array(values, dtype=np.float64)
        return np.concatenate([_numbers(name, item, booleans=booleans) for item in values])
    return as_floats(name, values, booleans=booleans).flatten()
