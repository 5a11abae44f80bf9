"""The parts of L-SRTDE (Stanovov and Semenkin 2024), which follow the last success rate.

The formulas are those of the authors' code for CEC 2024.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_number
from askde.algorithms.base import Context
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.de.crossover.crossovers import CrossoverWrapper
from askde.algorithms.de.mutation.steps import moved
from askde.algorithms.de.part import Control, Feedback, Generation, Mutation
from askde.algorithms.population.draws import below, distinct
from askde.algorithms.population.population import Population

_FIRST_SUCCESS_RATE = 0.5


def _successes(feedback: Feedback) -> np.ndarray:
    """Tell which trials succeeded; here a tie does."""
    return (feedback.outcomes <= feedback.rivals) & succeeded(feedback.outcomes)


@dataclass
class SuccessRateControl(Control):
    """F from Normal(`f` + 0.25 tanh(5 s), 0.02), s being the last generation's success rate.

    CR is drawn from Normal(m, 0.05) around one of several `cells`, which start at `cr`. After a
    generation with gains, the next cell moves halfway to the Lehmer mean of their CR, weighted by
    the gains (L-SRTDE; Stanovov and Semenkin 2024).
    """

    f: float = 0.4
    cr: float = 1.0
    cells: int = 5

    def __post_init__(self) -> None:
        self.f = check_number("f", self.f, high=1.0, above=0.0)
        self.cr = check_number("cr", self.cr, 0.0, 1.0)
        self.cells = check_count("cells", self.cells)

    def begin(self, population: Population, context: Context) -> None:
        self.success_rate = _FIRST_SUCCESS_RATE
        self.memory_cr = np.full(self.cells, self.cr)
        self.next_cell = 0

    def _mean_f(self) -> float:
        return self.f + 0.25 * math.tanh(5.0 * self.success_rate)

    def scale_factors(self, generation: Generation) -> np.ndarray:
        return generation.rng.normal(self._mean_f(), 0.02, generation.size)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        cr = generation.rng.normal(0.0, 0.05, generation.size)
        cr += self.memory_cr[below(generation.rng, self.cells, generation.size)]
        return np.minimum(np.maximum(cr, 0.0), 1.0)

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        self.success_rate = int(np.count_nonzero(_successes(feedback))) / len(feedback.x)
        if len(cr := feedback.notes["cr"][feedback.improved]):
            weighted = feedback.weights() * cr
            mean = float(weighted @ cr / total) if (total := weighted.sum()) else 1.0
            self.memory_cr[self.next_cell] = 0.5 * (self.memory_cr[self.next_cell] + mean)
            self.next_cell = (self.next_cell + 1) % self.cells

    def diagnostics(self, population: Population) -> dict[str, float]:
        cr = float(self.memory_cr.mean())
        return {"f": self._mean_f(), "cr": cr, "success_rate": self.success_rate}


@dataclass
class EliteGuided(Mutation):
    """v = x + F (e_pbest - x) + F (x_a - e_b), the mutation of L-SRTDE.

    The elite e are the best of all successes so far, as many as there are members. With s the last
    success rate, e_pbest is among their best share `p` exp(-7 s), or the best two, and e_b is any
    other. x_a is a donor (Stanovov and Semenkin 2024).
    """

    p: float = 0.7

    def __post_init__(self) -> None:
        self.p = check_number("p", self.p, high=1.0, above=0.0)

    def begin(self, population: Population, context: Context) -> None:
        self.success_rate = _FIRST_SUCCESS_RATE
        self.elite, self.outcomes = population.x[:0].copy(), population.outcomes[:0].copy()

    def mutate(self, generation: Generation) -> np.ndarray:
        population, rng = generation.population, generation.rng
        size, parents = population.size, generation.parents
        if not len(self.elite):
            self._enrol(population.x, population.outcomes, size)
        top = max(2, int(size * self.p * math.exp(-7.0 * self.success_rate)))
        leaders = below(rng, top, generation.size)
        others = distinct(rng, size, leaders, 1, 0)[0]
        donors = population.pool.take(generation.donor_selection.draw(generation, 1)[0], axis=0)
        return moved(self.elite, parents, generation.f, leaders, parents, donors, others)

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        won = _successes(feedback).nonzero()[0]
        self.success_rate = len(won) / len(feedback.x)
        self._enrol(feedback.x.take(won, axis=0), feedback.outcomes[won], population.size)
        # Members that beat the whole elite came from outside, or late from the start.
        if len(rows := (population.outcomes < self.outcomes[0]).nonzero()[0]):
            self._enrol(population.x[rows], population.outcomes[rows], population.size)

    def _enrol(self, x: np.ndarray, outcomes: np.ndarray, size: int) -> None:
        outcomes = np.concatenate([self.outcomes, outcomes])
        best = outcomes.argsort(kind="stable")[:size]
        self.elite = np.concatenate([self.elite, x]).take(best, axis=0)
        self.outcomes = outcomes[best]


class RealisedRate(CrossoverWrapper):
    """Notes as CR the share of the coordinates that `crossover` did change, for the control."""

    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        trials = self.crossover.cross(mutants, generation)
        dimension = trials.shape[1]  # a product counts short rows faster than `sum` does
        generation.notes["cr"] = (trials != generation.parents) @ np.ones(dimension) / dimension
        return trials
