"""The incumbent's value after each evaluation of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from askde._core.engine import Engine
from askde._core.noise.estimate import NoisyEstimate
from askde._core.results import Told


@dataclass
class History:
    """Kept as its steps: from evaluation ``counts[k]`` on, the best feasible was ``values[k]``."""

    counts: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, steps: np.ndarray) -> History:
        """Invert `steps`."""
        counts, values = np.asarray(steps, dtype=np.float64).reshape(2, -1)
        return cls(list(map(int, counts)), values.tolist())

    def steps(self) -> np.ndarray:
        return np.array([self.counts, self.values])

    def follow(self, engine: Engine, told: Told | None = None) -> None:
        """Note a change of the incumbent, after the engine has taken the results `told`."""
        incumbent, sign = engine.incumbent, engine.reader.sign
        if told is not None and isinstance(incumbent, NoisyEstimate):
            # An estimate can rise, or turn out infeasible.
            first = engine.evaluations - len(told.values) + 1
            for row, violation, estimate in incumbent.steps:
                self.counts.append(first + row)
                self.values.append(math.nan if violation else sign * estimate)
            return
        cost = sign * self.values[-1] if self.values else math.inf
        if incumbent.violation or incumbent.cost == cost:
            return
        if told is None:
            self.counts.append(engine.evaluations)
            self.values.append(sign * incumbent.cost)
            return
        costs, first = sign * told.values, engine.evaluations - len(told.values) + 1
        for row in np.flatnonzero((costs < cost) & (told.outcomes.real == 0)).tolist():
            if costs[row] < cost:
                cost = costs[row]
                self.counts.append(first + row)
                self.values.append(float(told.values[row]))

    def by_evaluation(self, evaluations: int) -> np.ndarray:
        """Return the value after each evaluation; NaN while none is feasible."""
        steps = np.searchsorted(self.counts, np.arange(1, evaluations + 1), side="right")
        return np.array([math.nan, *self.values])[steps]
