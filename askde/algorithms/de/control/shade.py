"""Parameter control by success history: SHADE, L-SHADE and jSO."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_number
from askde.algorithms.base import Context
from askde.algorithms.de.control.controls import cauchy_factors, normal_rates
from askde.algorithms.de.part import Control, Feedback, Generation
from askde.algorithms.population.draws import below
from askde.algorithms.population.population import Population

#: The mark of a cell that yields CR = 0: so far below that every draw is clipped.
_TERMINAL = -100.0


def _lehmer(values: np.ndarray, weights: np.ndarray) -> float:
    """Return Σ w s² / Σ w s, or the terminal mark if all that count are zero."""
    weighted = weights * values
    total = weighted.sum()
    return float((weighted * values).sum() / total) if total else _TERMINAL


@dataclass
class ShadeControl(Control):
    """F and CR drawn as in JADE, around one of several memory cells (Tanabe and Fukunaga 2013).

    After a generation with successes the next cell is rewritten: F with the Lehmer mean and CR
    with the arithmetic mean of the successful values, weighted by their gains.

    Parameters
    ----------
    f, cr : float
        What every cell holds at the start.
    cells : int
    """

    f: float = 0.5
    cr: float = 0.5
    cells: int = 100

    def __post_init__(self) -> None:
        self.f = check_number("f", self.f, high=1.0, above=0.0)
        self.cr = check_number("cr", self.cr, 0.0, 1.0)
        self.cells = check_count("cells", self.cells)

    def begin(self, population: Population, context: Context) -> None:
        self.memory_f = np.full(self.cells, self.f)
        self.memory_cr = np.full(self.cells, self.cr)
        self.next_cell = 0

    def scale_factors(self, generation: Generation) -> np.ndarray:
        cells = below(generation.rng, self.cells, generation.size)
        generation.notes["cell"] = cells
        return cauchy_factors(self.memory_f[cells], generation.size, generation.rng)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        centres = self.memory_cr[generation.notes["cell"]]
        return normal_rates(centres, generation.size, generation.rng)

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        f = feedback.notes["f"][feedback.improved]
        if len(f):
            cr = feedback.notes["cr"][feedback.improved]
            self.rewrite(self.next_cell, f, cr, feedback.weights())
            self.next_cell = (self.next_cell + 1) % self.cells

    def rewrite(self, cell: int, f: np.ndarray, cr: np.ndarray, weights: np.ndarray) -> None:
        """Store a generation's successful values in one cell."""
        self.memory_f[cell] = _lehmer(f, weights)
        self.memory_cr[cell] = (weights * cr).sum()

    def diagnostics(self, population: Population) -> dict[str, float]:
        cr = np.maximum(self.memory_cr, 0.0)
        return {"f": float(self.memory_f.mean()), "cr": float(cr.mean())}


@dataclass
class LShadeControl(ShadeControl):
    """The control of L-SHADE (Tanabe and Fukunaga 2014): CR too takes the Lehmer mean.

    A cell whose successful CR were all zero yields CR = 0 until it is next rewritten.
    """

    cells: int = 6

    def rewrite(self, cell: int, f: np.ndarray, cr: np.ndarray, weights: np.ndarray) -> None:
        self.memory_f[cell] = _lehmer(f, weights)
        self.memory_cr[cell] = _lehmer(cr, weights)


@dataclass
class JsoControl(ShadeControl):
    """The control of jSO (Brest et al. 2017), with t the share of the budget spent.

    A cell moves halfway to the Lehmer means, and the last always holds 0.9 and 0.9. F is at most
    0.7 while t < 0.6. CR is at least 0.7 while t < 0.25, and 0.6 while t < 0.5.
    """

    f: float = 0.3
    cr: float = 0.8
    cells: int = 5

    def begin(self, population: Population, context: Context) -> None:
        super().begin(population, context)
        self.memory_f[-1] = self.memory_cr[-1] = 0.9

    def scale_factors(self, generation: Generation) -> np.ndarray:
        f = super().scale_factors(generation)
        return np.minimum(f, 0.7 if generation.context.progress < 0.6 else 1.0)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        t = generation.context.progress
        least = 0.7 if t < 0.25 else 0.6 if t < 0.5 else 0.0
        return np.maximum(super().crossover_rates(generation), least)

    def rewrite(self, cell: int, f: np.ndarray, cr: np.ndarray, weights: np.ndarray) -> None:
        if cell == self.cells - 1:
            return
        self.memory_f[cell] = 0.5 * (self.memory_f[cell] + _lehmer(f, weights))
        old, new = max(self.memory_cr[cell], 0.0), _lehmer(cr, weights)
        self.memory_cr[cell] = new if new == _TERMINAL else 0.5 * (old + new)
