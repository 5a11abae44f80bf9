"""The two learning rules of SaDE (Qin, Huang and Suganthan 2009)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_number
from askde._base.kernels import kernel
from askde.algorithms.base import Context
from askde.algorithms.de.part import Control, Feedback, Generation
from askde.algorithms.de.strategy.choices import StrategyChoice
from askde.algorithms.population.population import Population


@dataclass
class SuccessRates(StrategyChoice):
    """Shares in proportion to 0.01 plus the success rate over the last `period` generations.

    They are equal until that many have passed.
    """

    period: int = 50

    def __post_init__(self) -> None:
        self.period = check_count("period", self.period)

    def begin(self, count: int) -> None:
        super().begin(count)
        self.generations = 0
        self.trials = np.zeros((self.period, count), dtype=np.int64)
        self.successes = np.zeros((self.period, count), dtype=np.int64)

    def shares(self) -> np.ndarray:
        if self.generations < self.period:
            return np.full(self.count, 1.0 / self.count)
        rates = self.successes.sum(axis=0) / np.maximum(self.trials.sum(axis=0), 1) + 0.01
        return rates / rates.sum()

    def learn(self, strategies: np.ndarray, feedback: Feedback) -> None:
        row = self.generations % self.period
        self.trials[row] = np.bincount(strategies, minlength=self.count)
        self.successes[row] = np.bincount(strategies[feedback.improved], minlength=self.count)
        self.generations += 1


@dataclass
class SadeControl(Control):
    """F from Normal(`f`, 0.3); CR from Normal(m, 0.1) within [0, 1], m for each mutation of a pool.

    m starts at `cr`. Once `period` generations have passed, it is the median of the mutation's
    successful CR over that many. The mutations numbered in `uncrossed` get CR = 1.
    """

    f: float = 0.5
    cr: float = 0.5
    period: int = 50
    uncrossed: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        self.f = check_number("f", self.f, high=2.0, above=0.0)
        self.cr = check_number("cr", self.cr, 0.0, 1.0)
        self.period = check_count("period", self.period)
        self.uncrossed = tuple(check_count("each of uncrossed", k, 0) for k in self.uncrossed)

    def begin(self, population: Population, context: Context) -> None:
        self.generations = 0
        self.medians: list[float] = []
        # For each mutation, its successful CR, oldest first, and the generation of each.
        self.rates: list[np.ndarray] = []
        self.dates: list[np.ndarray] = []

    def scale_factors(self, generation: Generation) -> np.ndarray:
        return generation.rng.normal(self.f, 0.3, generation.size)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        strategies = _strategies(generation.notes)
        for _ in range(len(self.medians), strategies.max() + 1):
            self.medians.append(self.cr)
            self.rates.append(np.empty(0))
            self.dates.append(np.empty(0, dtype=np.int64))
        centres = np.array(self.medians)[strategies]
        cr = centres + generation.rng.normal(0.0, 0.1, len(centres))
        while len(outside := (np.abs(cr - 0.5) > 0.5).nonzero()[0]):
            cr[outside] = centres[outside] + generation.rng.normal(0.0, 0.1, len(outside))
        for number in self.uncrossed:
            cr[strategies == number] = 1.0
        return cr

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        self.generations += 1
        makers = _strategies(feedback.notes)[feedback.improved]
        cr = feedback.notes["cr"][feedback.improved]
        for k in set(range(len(self.medians))).difference(self.uncrossed):
            self.rates[k], self.dates[k] = _remembered(
                self.rates[k], self.dates[k], cr, makers == k, self.generations, self.period
            )
            if self.generations >= self.period and (count := len(self.rates[k])):
                ordered = np.sort(self.rates[k])
                self.medians[k] = float(ordered[count // 2] + ordered[(count - 1) // 2]) / 2

    def diagnostics(self, population: Population) -> dict[str, float]:
        medians = [m for k, m in enumerate(self.medians) if k not in self.uncrossed]
        return {"f": self.f, "cr": float(np.mean(medians or self.cr))}


@kernel
def _remembered(
    rates: np.ndarray,
    dates: np.ndarray,
    cr: np.ndarray,
    chosen: np.ndarray,
    today: int,
    period: int,
    /,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates and dates of the last `period` generations, with today's `chosen` CR."""
    old, new = dates.searchsorted(today - period, side="right"), cr[chosen]
    new_dates = np.full(len(new), today, dtype=np.int64)
    return np.concatenate([rates[old:], new]), np.concatenate([dates[old:], new_dates])


def _strategies(notes: dict[str, np.ndarray]) -> np.ndarray:
    """Return each trial's mutation; without a pool there is only one."""
    return notes["strategy"] if "strategy" in notes else np.zeros(len(notes["slot"]), np.intp)
