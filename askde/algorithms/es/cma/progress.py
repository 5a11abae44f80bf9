"""When a run of CMA-ES has nothing more to give. No rule depends on the objective's units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.common.outcomes import FAILED

#: A deviation, as a share of the start range, below which nothing is left to resolve.
_COLLAPSED = 1e-13
#: Below this deviation a run ends once its values agree to `_SETTLED` of their first spread.
_SMALL, _SETTLED = 1e-8, 1e-13
#: Values that differ by this share of their size differ by rounding alone.
_ROUNDING = 4e-15
#: A run is beaten once its recent values span less than this share of its lag behind the record.
_HOPELESS = 0.02


@dataclass(eq=False)
class Progress(Saved):
    """The best and the middle outcome of recent generations."""

    best: np.complex128 = FAILED
    first_spread: float = 0.0
    spread: float = math.inf
    bests: np.ndarray = field(default_factory=lambda: np.empty(0, np.complex128))
    middles: np.ndarray = field(default_factory=lambda: np.empty(0, np.complex128))
    generations: int = 0
    flat_generations: int = 0
    stagnant: bool = False
    widest: float = 0.0

    def note(self, outcomes: np.ndarray, dimension: int, population: int) -> None:
        """Record one generation's successes, sorted best first."""
        top, middle = outcomes[0], outcomes[len(outcomes) // 2]
        self.best = min(self.best, top)
        self.generations += 1
        window = int(100 + 30 * dimension**1.5 / population)
        self.bests = np.append(self.bests[1 - window :], top)
        self.middles = np.append(self.middles[1 - window :], middle)
        if len(outcomes) > 2:
            self.flat_generations = self.flat_generations + 1 if top == outcomes[-2] else 0
        if not self.first_spread and middle.real == 0:
            self.first_spread = float(middle.imag - top.imag)
        recent = self.bests[-int(5 + 5 * dimension / population) :]
        if self.generations >= 5:
            self.spread = _distance(min(recent.min(), middle), max(recent.max(), middle))
        if len(self.bests) == window and self.generations % 10 == 0:
            self.stagnant = not (_improves(self.bests) or _improves(self.middles))

    def over(self, deviation: float, record: np.complex128) -> bool:
        """Decide, given the largest deviation of a continuous coordinate and the record."""
        self.widest = max(self.widest, deviation)
        closing_in = deviation < self.widest / 4
        return bool(
            self.stagnant
            or self.flat_generations >= 4
            or deviation < _COLLAPSED
            or (deviation < _SMALL and self.spread < _SETTLED * self.first_spread)
            or self.spread <= _ROUNDING * abs(self.best.imag) * (self.best.real == 0)
            or (closing_in and record.real == self.best.real and self._is_beaten(record))
        )

    def _is_beaten(self, record: np.complex128) -> bool:
        return self.generations >= 5 and self.spread < _HOPELESS * _distance(record, self.best)


def _distance(better: np.complex128, worse: np.complex128) -> float:
    """Measure in value between feasible outcomes, in violation between infeasible ones."""
    if better.real == worse.real:
        return float(worse.imag - better.imag)
    return float(worse.real - better.real) if better.real else math.inf


def _improves(history: np.ndarray) -> bool:
    """Compare the medians of the oldest and the newest third (Hansen 2016, "Stagnation")."""
    third = len(history) // 3
    return bool(np.sort(history[-third:])[third // 2] < np.sort(history[:third])[third // 2])
