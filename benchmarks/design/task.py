"""One run's view of a problem: counted, scored, and made rough on purpose."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.design.problems import Design

CONDITIONS = ["clean", "rounded", "noisy", "failing", "regions", "workers", "no-budget"]
_FAILING_SHARE = 0.2


class Spent(Exception):
    """The budget is spent."""


class Task:
    """A problem under one of `CONDITIONS`, good for one run.

    Attributes
    ----------
    low, high, start : ndarray
    integers, constraint_count, budget, workers, seed : int
    budget_known : bool
        Whether the solver may plan by the budget.
    scores : list of float
        After each evaluation, the true value of the feasible point that looked best; no solver
        may read it. Infinite until there is one.
    """

    def __init__(self, design: Design, condition: str, budget: int, seed: int) -> None:
        self._design, self._condition = design, condition
        self._rng = np.random.default_rng([seed, 1])
        self.low, self.high = np.array(design.bounds, dtype=float).T
        self.integers, self.budget, self.seed = design.integers, budget, seed
        self.workers = 16 if condition == "workers" else 1
        self.budget_known = condition != "no-budget"
        drawn = self._rng.uniform(self.low, self.high)
        self.start = self._legal(drawn if design.start is None else design.start)
        self.constraint_count = len(design.evaluate(self.start)[1])
        self.scores: list[float] = []
        self._best_seen = self._score = math.inf
        if condition == "regions":
            self._lay_out_regions()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return the value followed by the constraints; all NaN for a failure."""
        if len(self.scores) >= self.budget:
            raise Spent
        x = self._legal(x)
        value, constraints = self._design.evaluate(x)
        seen = self._roughen(x, np.array([value, *constraints]))
        if seen[0] < self._best_seen and (seen[1:] <= 0).all():
            self._best_seen, self._score = seen[0], float(value)
        self.scores.append(self._score)
        return seen

    def _legal(self, x: np.ndarray) -> np.ndarray:
        x = np.clip(x, self.low, self.high)
        x[: self.integers] = np.rint(x[: self.integers])
        return x

    def _roughen(self, x: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        match self._condition:
            case "rounded":
                return np.array([float(f"{output:.4g}") for output in outputs])
            case "noisy":
                return outputs * (1 + 0.01 * self._rng.standard_normal(len(outputs)))
            case "failing" if self._rng.random() < _FAILING_SHARE:
                return outputs * np.nan
            case "regions" if self._height(x) > self._shore:
                return outputs * np.nan
        return outputs

    def _lay_out_regions(self) -> None:
        """Let the crests of three random waves fail: a fifth of the box, never the start."""
        size = len(self.low)
        sample = self._rng.uniform(self.low, self.high, (2000, size))
        while True:
            waves = self._rng.standard_normal((size, 3))
            self._waves = 4 * np.pi * waves / np.linalg.norm(waves, axis=0)
            self._phases = self._rng.uniform(0, 2 * np.pi, 3)
            self._shore = np.quantile(self._height(sample), 1 - _FAILING_SHARE)
            if self._height(self.start) <= self._shore:
                return

    def _height(self, x: np.ndarray) -> np.ndarray:
        unit = (x - self.low) / (self.high - self.low)
        return np.cos(unit @ self._waves + self._phases).sum(axis=-1)
