"""What stands between a task's true loss and what the tuner is told."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

#: Maps true losses (n,) and positions (n, k) to what is told, NaN for a failure.
Observer = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Condition:
    digits: int | None = None
    noise: float = 0.0
    random_failures: float = 0.0
    failing_region: float = 0.0
    workers: int = 1
    tell_budget: bool = True

    def observer(self, seed: int, numeric: int) -> Observer:
        """Make one run's observer. The failing region is a half-space that the seed turns."""
        rng = np.random.default_rng([seed, 1])
        normal = rng.standard_normal(numeric)
        edge = np.quantile(rng.random((2000, numeric)) @ normal, 1 - self.failing_region)

        def observe(losses: np.ndarray, positions: np.ndarray) -> np.ndarray:
            told = losses * (1 + self.noise * rng.standard_normal(len(losses)))
            if self.digits:
                told = np.array([float(f"{value:.{self.digits}g}") for value in told])
            told[rng.random(len(told)) < self.random_failures] = np.nan
            if self.failing_region:
                told[positions @ normal > edge] = np.nan
            return told

        return observe


CONDITIONS = {
    "plain": Condition(),
    "rounded": Condition(digits=4),
    "noise": Condition(noise=0.01),
    "random-failures": Condition(random_failures=0.2),
    "failing-region": Condition(failing_region=0.2),
    "16-workers": Condition(workers=16),
    "no-budget": Condition(tell_budget=False),
}
