"""The constraint arguments of `minimize`, sorted into known ones and those to be evaluated."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from askde._base.checks import warn
from askde._core.known import KnownConstraints
from askde._core.known.reading import (
    Constraint,
    multiplied_choices,
    read_constraints,
    read_entries,
)
from askde._core.known.rows import Rows
from askde.space import Space
from askde.trials import Best


@dataclass(frozen=True)
class Calling:
    """How the objective is called, which is how a constraint function is too."""

    func: Callable[..., Any]
    args: tuple[Any, ...]
    vectorized: bool

    def applied_to(self, constraint: Constraint) -> Constraint:
        """SciPy's constraints bring their own arguments; a bare function may share `args`."""
        function = constraint.function
        shares = self.args and function is constraint.source and self._shares_args(function)
        args = self.args if shares else constraint.args
        return replace(constraint, args=args, source=None, vectorized=self.vectorized)

    def _shares_args(self, function: Any) -> bool:
        ours, theirs = _second_parameter(self.func), _second_parameter(function)
        if theirs is None or theirs.default is theirs.empty:
            return theirs is not None
        # A default is a constant of its own, as in `lambda x, i=i:`, unless the names agree.
        return ours is not None and ours.name == theirs.name


def _second_parameter(function: Any) -> inspect.Parameter | None:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)
    positional = [p for p in parameters if p.kind <= p.VAR_POSITIONAL]
    rest = [p for place, p in enumerate(positional) if place or p.kind is p.VAR_POSITIONAL]
    return rest[0] if rest else None


@dataclass(frozen=True)
class _Product:
    """A linear constraint as a function of what the objective gets."""

    matrix: Any
    #: The parameters that the matrix has columns for, if the objective gets a dict.
    names: list[str] | None

    def __call__(self, point: Any) -> np.ndarray:
        if self.names is not None:
            point = np.array([point[name] for name in self.names], dtype=np.float64)
        return np.asarray(self.matrix @ point.T).T


class Constraints:
    """Read `constraints`, `equalities` and `known_constraints`.

    Attributes
    ----------
    known : list
        For the optimizer: `known_constraints`, then the limits that have ``keep_feasible``.
    measured : list
        The functions to call with each evaluation.
    returned : tuple of str
        What the objective returns after its value.
    first_layout : bool
        Whether every limit is a measured inequality, as in a checkpoint of askde 0.1.
    """

    def __init__(
        self,
        constraints: Any,
        equalities: Any,
        known: Any,
        space: Space,
        calling: Calling,
        first_layout: bool,
    ) -> None:
        self._space, self._calling, self.first_layout = space, calling, first_layout
        arguments = {"constraints": constraints, "equalities": equalities}
        self.returned = tuple(name for name, given in arguments.items() if given is True)
        self._given = self._read("constraints", constraints, -np.inf)
        self._equalities = self._read("equalities", equalities, 0.0)
        for each in self._equalities:
            if (each.lower != each.upper).any():
                raise ValueError(f"{each.name} has unequal limits; give it in constraints=")
        self._kept = [
            self._as_known(part)
            for each in self._given + self._equalities
            if (part := self._part(each, kept=True))
        ]
        declared = [] if known is None else read_constraints(known, space)
        self.known = [*map(calling.applied_to, declared), *self._kept]
        self.measured = [
            self._as_function(part)
            for each in self._given + self._equalities
            if (part := self._part(each, kept=False))
        ]

    def _read(self, name: str, given: Any, lower: float) -> list[Constraint]:
        if given is None or isinstance(given, bool):
            return []
        return list(map(self._calling.applied_to, read_entries(name, given, self._space, lower)))

    def _part(self, constraint: Constraint, *, kept: bool) -> Constraint | None:
        """Return the constraint with only its known limits, or only the others."""
        inside = (constraint.kept & (not self.first_layout)) == kept
        if inside.all() or not inside.any():
            return constraint if inside.all() else None
        lower = np.where(inside, constraint.lower, -np.inf)
        return replace(constraint, lower=lower, upper=np.where(inside, constraint.upper, np.inf))

    def _as_function(self, constraint: Constraint) -> Constraint:
        if constraint.function is not None:
            return constraint
        matrix, names = constraint.matrix, None
        if self._space.named and not self._calling.vectorized:
            used, every = np.unique(matrix.indices), list(self._space.parameters)
            matrix, names = matrix[:, used], [every[column] for column in used]
        return replace(constraint, matrix=None, function=_Product(matrix, names))

    def _as_known(self, constraint: Constraint) -> Constraint:
        if constraint.matrix is not None and multiplied_choices(constraint, self._space):
            return self._as_function(constraint)
        return constraint

    def feasible_start(self, x0: np.ndarray, tolerance: float) -> np.ndarray:
        """Move a start that breaks ``keep_feasible``, which askde 0.1 took, to where it holds."""
        if not self._kept:
            return x0
        with np.errstate(all="ignore"):
            rows = Rows(self._kept, self._space, tolerance, x0)
            residuals = rows.residuals(x0[None])[0]
        if rows.met(residuals):
            return x0
        known = KnownConstraints(self.known, self._space, tolerance)
        warn(f"x0 breaks {rows.fault(residuals)}, so keep_feasible moves it to a feasible point")
        return self._space.canonical(known.repair(x0[None], np.random.default_rng(0)))[0]

    def declared(self) -> dict[str, Any]:
        """Describe the measured constraints, as far as they are data, for a checkpoint."""
        digest, has = hashlib.sha256(), dict.fromkeys(("constraints", "equalities"), False)
        for each in self.measured:
            equal = (each.lower == each.upper) & (not self.first_layout)
            has["equalities"] |= bool(equal.any())
            limited = np.isfinite(each.lower) | np.isfinite(each.upper)
            has["constraints"] |= bool((limited & ~equal).any())
            arrays = [each.lower, each.upper]
            if isinstance(each.function, _Product):
                matrix = each.function.matrix
                arrays += [matrix.data, matrix.indices, matrix.indptr]
            elif np.isin(each.lower, (0, -np.inf)).all() and not each.upper.any():
                continue  # bare functions, which may be joined or split
            for array in arrays:
                digest.update((array + 0.0).astype("<f8").tobytes())
        has |= dict.fromkeys(self.returned, True)
        return {**has, "limits": digest.hexdigest()[:16], "first_layout": self.first_layout}

    def values_at(self, best: Best, sizes: list[int], tolerance: Any) -> np.ndarray:
        """Return a value, satisfied at or below 0, for each finite limit in `constraints`.

        The optimizer holds none for known limits, and a residual for an equality. `sizes` has the
        number of values of each measured function.
        """
        plain = not any(c.kept.any() or (c.lower == c.upper).any() for c in self._given)
        if plain or self.first_layout or len(sizes) != len(self.measured):
            return best.constraints
        tolerances = np.resize(tolerance, len(best.equalities))
        inequalities, size_of = iter(best.constraints), iter(sizes)
        equalities = zip(best.equalities, tolerances, strict=True)
        columns = []
        for each in self._given:
            size = 0 if each.kept.all() else next(size_of)
            called = each.kept.any()
            values = self._as_function(each).call(best.x, self._space) if called else np.zeros(size)
            sides = each.sides(len(values))
            residuals, slack = sides.residuals(values), np.min(tolerance) * sides.equal
            for side in np.flatnonzero(~np.resize(each.kept, sides.size)[sides.value]):
                if sides.equal[side]:
                    residuals[side], slack[side] = next(equalities)
                else:
                    residuals[side] = next(inequalities)
            below = (sides.sign < 0) | sides.equal
            order = np.argsort(sides.value[below])
            lower = np.where(sides.equal, -residuals, residuals) - slack
            columns += [lower[below][order], (residuals - slack)[sides.sign > 0]]
        return np.concatenate(columns)
