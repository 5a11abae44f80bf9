"""Calling the objective as SciPy does: one point at a time, vectorized, or through a map."""

from __future__ import annotations

import contextlib
import multiprocessing
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde_scipy._limits import Limits


@dataclass
class Members:
    """Evaluated points, one in each row.

    Attributes
    ----------
    x : ndarray of shape (n, d)
    energies : ndarray of shape (n,)
        The objective's values; infinite where it gave NaN, or was not called.
    values, violations : ndarray of shape (n, m)
        Those of the constraints.
    """

    x: np.ndarray
    energies: np.ndarray
    values: np.ndarray
    violations: np.ndarray

    @property
    def violation(self) -> np.ndarray:
        """The sum for each point; 0 for a feasible one."""
        return self.violations.sum(axis=1)

    def ranking(self) -> np.ndarray:
        return np.lexsort((self.energies, self.violation))

    def take(self, rows: Any) -> Members:
        return Members(*(column[rows] for column in vars(self).values()))

    def put(self, rows: Any, other: Members) -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)

    def joined(self, other: Members) -> Members:
        return Members(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class _WithArguments:
    """A class rather than a closure, so that a pool of processes can pickle it."""

    func: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: np.ndarray) -> Any:
        return self.func(x, *self.args)


@contextlib.contextmanager
def mapping(workers: Any) -> Iterator[Callable[..., Any]]:
    """Give the map that `workers` stands for. A pool made here ends with the block."""
    if callable(workers):
        yield workers
    elif (count := operator.index(workers)) == 1:
        yield map
    elif count > 1 or count == -1:
        with multiprocessing.Pool(None if count == -1 else count) as pool:
            yield pool.map
    else:
        raise ValueError(f"workers must be -1, a positive number or a map, not {workers!r}")


class Objective:
    """Evaluates points; `calls` is SciPy's ``nfev``, to which a vectorized call adds 1."""

    def __init__(
        self,
        func: Callable[..., Any],
        args: Any,
        limits: Limits,
        mapper: Callable[..., Any],
        vectorized: bool,
    ) -> None:
        self.func, self.limits, self.calls = func, limits, 0
        args = () if args is None else tuple(args)
        self._call = _WithArguments(func, args) if args else func
        self._mapper, self._vectorized = mapper, vectorized

    def evaluate(self, x: np.ndarray) -> Members:
        """Check the constraints, and call the objective only where they hold."""
        if not self.limits.given:
            return Members(x, self.energies(x), x[:, :0], x[:, :0])
        values = self.limits.values(x)
        violations = self.limits.violations(values)
        energies, feasible = np.full(len(x), np.inf), np.flatnonzero(~violations.any(axis=1))
        if len(feasible):
            energies[feasible] = self.energies(x[feasible])
        return Members(x, energies, values, violations)

    def energies(self, x: np.ndarray) -> np.ndarray:
        # Copies, because an objective may keep or change its argument.
        if self._vectorized:
            returned = self._call(x.T.copy())
        else:
            returned = list(self._mapper(self._call, x.copy()))
        self.calls += 1 if self._vectorized else len(x)
        try:
            energies = np.asarray(returned, dtype=float).reshape(len(x))
        except (TypeError, ValueError):
            energies = self._read_singly(returned, len(x))
        return np.fmin(energies, np.inf)

    def _read_singly(self, returned: Any, count: int) -> np.ndarray:
        """Take numbers mixed with arrays of one, or else say what is wrong."""
        if self._vectorized:
            raise RuntimeError(
                "The vectorized function must return an array of shape (S,) for one of shape "
                f"(len(x), S); for S = {count} it returned {returned!r:.60}"
            )
        if len(returned) != count:
            raise RuntimeError(
                f"The map-like callable gave {len(returned)} values for {count} points"
            )
        try:
            return np.array([np.asarray(each, dtype=float).item() for each in returned])
        except (TypeError, ValueError) as error:
            raise RuntimeError("func(x, *args) must return a scalar value") from error
