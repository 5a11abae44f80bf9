"""Parameter control: where each trial's F and CR come from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._checks import check_number
from askde.algorithms.base import Context
from askde.algorithms.de.part import Control, Feedback, Generation
from askde.algorithms.de.population import Population


def cauchy_factors(centres: float | np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw F from Cauchy(centre, 0.1), given that it is positive, and cut it at 1."""
    # Inverting the distribution over the positive part equals redrawing, with no loop.
    lowest = np.arctan(-10.0 * centres)
    f = rng.random(count)
    f *= lowest - np.pi / 2
    f += np.pi / 2
    np.tan(f, out=f)
    f *= 0.1
    f += centres
    return np.minimum(f, 1.0, out=f)


def normal_rates(centres: float | np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw CR from Normal(centre, 0.1), clipped to [0, 1]."""
    cr = rng.normal(0.0, 0.1, count)
    cr += centres
    return np.minimum(np.maximum(cr, 0.0, out=cr), 1.0, out=cr)


@dataclass
class FixedControl(Control):
    """Constant F and CR. A pair for `f` is a range, drawn from once a generation (dither)."""

    f: float | tuple[float, float] = 0.5
    cr: float = 0.9

    def __post_init__(self) -> None:
        if isinstance(self.f, tuple | list):
            if len(self.f) != 2:
                raise ValueError(f"f must be a number or a (low, high) pair, not {self.f!r:.60}")
            low = check_number("f", self.f[0], 0.0, 2.0)
            self.f = low, check_number("the upper end of f", self.f[1], low, 2.0, above=0.0)
        else:
            self.f = check_number("f", self.f, high=2.0, above=0.0)
        self.cr = check_number("cr", self.cr, 0.0, 1.0)

    def scale_factors(self, generation: Generation) -> np.ndarray:
        f = generation.rng.uniform(*self.f) if isinstance(self.f, tuple) else self.f
        return np.full(generation.size, f)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        return np.full(generation.size, self.cr)

    def diagnostics(self, population: Population) -> dict[str, float]:
        return {"f": float(np.mean(self.f)), "cr": self.cr}


@dataclass
class JadeControl(Control):
    """F and CR drawn around means that follow the successful values (Zhang and Sanderson 2009).

    Parameters
    ----------
    f, cr : float
        The means at the start.
    rate : float
        The paper's c: how far a generation moves `f` to the Lehmer mean of the successful F, and
        `cr` to the mean of the successful CR. A generation with no success changes nothing.
    """

    f: float = 0.5
    cr: float = 0.5
    rate: float = 0.1

    def __post_init__(self) -> None:
        self.f = check_number("f", self.f, high=1.0, above=0.0)
        self.cr = check_number("cr", self.cr, 0.0, 1.0)
        self.rate = check_number("rate", self.rate, 0.0, 1.0)

    def scale_factors(self, generation: Generation) -> np.ndarray:
        return cauchy_factors(self.f, generation.size, generation.rng)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        return normal_rates(self.cr, generation.size, generation.rng)

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        f = feedback.notes["f"][feedback.improved]
        if len(f):
            cr = feedback.notes["cr"][feedback.improved]
            self.f += self.rate * (float((f * f).sum() / f.sum()) - self.f)
            self.cr += self.rate * (float(cr.sum()) / len(cr) - self.cr)

    def diagnostics(self, population: Population) -> dict[str, float]:
        return {"f": self.f, "cr": self.cr}
