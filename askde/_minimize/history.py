"""The incumbent's value after each evaluation of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from askde._core.engine import Engine
from askde._core.front import Front
from askde._core.noise.estimate import NoisyEstimate
from askde._core.results import Told


@dataclass
class History:
    """Kept as its steps: from evaluation ``counts[k]`` on, the best feasible was ``values[k]``.

    With several objectives that is a list, with the best value of each.
    """

    counts: list[int] = field(default_factory=list)
    values: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, steps: np.ndarray) -> History:
        """Invert `steps`."""
        counts, *rows = np.asarray(steps, dtype=np.float64)
        return cls(list(map(int, counts)), (np.transpose(rows) if rows[1:] else rows[0]).tolist())

    def steps(self) -> np.ndarray:
        return np.vstack([self.counts, np.transpose(self.values)])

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
        if isinstance(incumbent, Front):
            self._follow_each(engine, incumbent, told)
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

    def _follow_each(self, engine: Engine, front: Front, told: Told | None) -> None:
        if front.violation:
            return
        flip = engine.reader.as_costs
        if told is None:
            counts, costs = np.array([engine.evaluations]), front.costs.min(axis=0, keepdims=True)
        else:
            rows = np.flatnonzero(told.outcomes.real == 0)
            counts, costs = (
                engine.evaluations - len(told.values) + 1 + rows,
                flip(told.values[rows]),
            )
        before = flip(np.array(self.values[-1] if self.values else math.nan))
        lows = np.fmin.accumulate(np.vstack([before, costs]))
        changed = (lows[1:] != lows[:-1]).any(axis=1)
        self.counts += counts[changed].tolist()
        self.values += flip(lows[1:][changed]).tolist()

    def standing(self, engine: Engine) -> str | None:
        """Word how far the run has come, for the progress bar."""
        if not self.values:
            return None
        best = ", ".join(f"{value:.6g}" for value in np.atleast_1d(self.values[-1]))
        front = engine.incumbent
        return (
            f"front of {len(front.ids)}, best {best}"
            if isinstance(front, Front)
            else f"best {best}"
        )

    def by_evaluation(self, evaluations: int, objectives: int = 1) -> np.ndarray:
        """Return the value after each evaluation; NaN while none is feasible."""
        steps = np.searchsorted(self.counts, np.arange(1, evaluations + 1), side="right")
        return np.array([math.nan if objectives == 1 else [math.nan] * objectives, *self.values])[
            steps
        ]
