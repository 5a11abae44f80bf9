"""A BBOB function that counts its evaluations and records the progress made on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import ioh
import numpy as np

from benchmarks.bbob.other_functions import FUNCTIONS, OtherFunction

#: The 51 errors from 1e2 down to 1e-8, evenly spaced in the logarithm.
TARGETS = 10.0 ** (np.arange(10, -41, -1) / 5)
#: Every variable starts in [-BOX, BOX].
BOX = 5.0


class Finished(Exception):
    """The budget is spent or the last target is reached."""


@dataclass
class Run:
    """The record of one run.

    `trace` holds (evaluations, error) for each error that first reached a power 10^(k/5).
    `seconds` is processor time, the objective's included.
    """

    function: int
    instance: int
    dimension: int
    optimum: float
    evaluations: int = 0
    error: float = math.inf
    seconds: float = 0.0
    trace: list[tuple[int, float]] = field(default_factory=list)

    def hits(self, targets: np.ndarray = TARGETS) -> np.ndarray:
        """Return the evaluations needed for each target; infinite where it was not reached."""
        times, errors = np.array([*self.trace, (math.inf, -math.inf)]).T
        return times[np.searchsorted(-errors, -targets)]


class Problem:
    """One instance of a BBOB function, good for one run.

    Attributes
    ----------
    dimension : int
    bounds : list of pairs
        The box, which with `open_bounds` is only where a search starts.
    open_bounds : bool
    run : Run
        The record so far. It is for scoring, and no solver may read it.
    """

    def __init__(
        self,
        function: int,
        instance: int,
        dimension: int,
        budget: int,
        *,
        open_bounds: bool = False,
        last_target: float = TARGETS[-1],
    ) -> None:
        make = OtherFunction if function in FUNCTIONS else ioh.get_problem
        self._function = make(function, instance, dimension)
        self._budget, self._last_target = budget, last_target
        self._next_level = math.inf
        self.dimension, self.open_bounds = dimension, open_bounds
        self.bounds = [(-BOX, BOX)] * dimension
        self.run = Run(function, instance, dimension, self._function.optimum.y)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Evaluate the rows of `points` in order; those after the run's end do not count."""
        run = self.run
        self._check_open()
        rows = np.asarray(points, dtype=float)[: self._budget - run.evaluations]
        values = np.array(self._function(rows.tolist()))
        before = run.evaluations
        run.evaluations += len(values)
        if np.fmin.reduce(values) - run.optimum < run.error:
            errors = values - run.optimum
            for row in np.flatnonzero(errors < run.error).tolist():
                self._note(before + row + 1, float(errors[row]))
        self._check_open()
        return values

    def one(self, point: np.ndarray) -> float:
        """Evaluate a single point."""
        run = self.run
        self._check_open()
        value = self._function(np.asarray(point, dtype=float).tolist())
        run.evaluations += 1
        self._note(run.evaluations, value - run.optimum)
        self._check_open()
        return value

    @property
    def finished(self) -> bool:
        """Whether a further evaluation would raise `Finished`."""
        return self.run.evaluations >= self._budget or self.run.error <= self._last_target

    def _check_open(self) -> None:
        if self.finished:
            raise Finished

    def _note(self, evaluations: int, error: float) -> None:
        run = self.run
        if not error < run.error or run.error <= self._last_target:
            return
        run.error = error
        if error <= self._last_target:
            run.evaluations = evaluations
        elif error > self._next_level:
            return
        run.trace.append((evaluations, error))
        self._next_level = 10.0 ** ((math.ceil(5 * math.log10(max(error, 1e-300))) - 1) / 5)


class Distorted:
    """A problem as a solver sees it after ``change(points, values)``, which returns values.

    NaN stands for a failed evaluation.
    """

    def __init__(
        self, problem: Problem, change: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> None:
        self._problem, self._change = problem, change
        self.dimension, self.bounds = problem.dimension, problem.bounds
        self.open_bounds = problem.open_bounds

    def __call__(self, points: np.ndarray) -> np.ndarray:
        points = np.asarray(points, dtype=float)
        return self._change(points, self._problem(points))

    def one(self, point: np.ndarray) -> float:
        return float(self(np.asarray(point)[None])[0])

    @property
    def finished(self) -> bool:
        return self._problem.finished
