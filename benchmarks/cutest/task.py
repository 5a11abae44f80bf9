"""A CUTEst problem as `optiprofiler` ships it (S2MPJ), and one counted run on it."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

#: The shares of the start's error that count as targets (Moré and Wild 2009).
TOLERANCES = np.array([1e-1, 1e-3, 1e-5, 1e-7])
#: A point is feasible if it breaks no constraint by more.
FEASIBLE = 1e-6


class Problem:
    """Bounds, a start within them, and outputs. Linear constraints are black boxes too.

    Attributes
    ----------
    low, high, start : ndarray
    width : ndarray
        Each variable's range. With an open side, it is twice the start's size, and at least 2.
    """

    def __init__(self, source: Any) -> None:
        self.source, self.low, self.high = source, source.xl, source.xu
        self.start = np.clip(source.x0, self.low, self.high)
        self.boxed = np.isfinite(self.high - self.low)
        self.width = np.where(self.boxed, self.high - self.low, 2 * np.maximum(abs(self.start), 1))

    def inequalities(self, x: np.ndarray) -> np.ndarray:
        source = self.source
        return np.append(source.aub @ x - source.bub, source.cub(x))

    def equalities(self, x: np.ndarray) -> np.ndarray:
        source = self.source
        return np.append(source.aeq @ x - source.beq, source.ceq(x))

    def outputs(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):
            return float(self.source.fun(x)), self.inequalities(x), self.equalities(x)


@functools.cache
def load(name: str) -> Problem:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return Problem(s2mpj_load(name))


def feasible_value(
    value: float, inequalities: np.ndarray, equalities: np.ndarray, tolerance: float = FEASIBLE
) -> float:
    """Return the value, or infinity for a point that is infeasible or has failed."""
    met = (inequalities <= tolerance).all() and (np.abs(equalities) <= tolerance).all()
    return value if met and math.isfinite(value) else math.inf


class Finished(Exception):
    """The budget is spent or the last target is reached."""


class Task:
    """One run; `hits` has the evaluations that each target took, per free variable."""

    def __init__(self, problem: Problem, reference: float, per_variable: int) -> None:
        self.problem, self.variables = problem, int((problem.low < problem.high).sum())
        self.budget, self.evaluations = per_variable * self.variables, 0
        # An infeasible start can have the optimum's value, or a lower one.
        error = abs(problem.outputs(problem.start)[0] - reference) or max(1.0, abs(reference))
        self._targets = reference + TOLERANCES * error
        self.hits = np.full(len(TOLERANCES), math.inf)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        if self.evaluations >= self.budget or self.hits[-1] < math.inf:
            raise Finished
        self.evaluations += 1
        outputs = self.problem.outputs(np.clip(x, self.problem.low, self.problem.high))
        reached = (feasible_value(*outputs) <= self._targets) & (self.hits == math.inf)
        self.hits[reached] = self.evaluations / self.variables
        return outputs
