"""Parameter control: where each trial's F and CR come from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_number
from askde._base.kernels import kernel
from askde.algorithms.base import Context
from askde.algorithms.de.part import Control, Feedback, Generation
from askde.algorithms.population.population import Population


def cauchy_factors(centres: float | np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw F from Cauchy(centre, 0.1), given that it is positive, and cut it at 1."""
    # Inverting the distribution over the positive part equals redrawing, with no loop.
    lowest = np.arctan(-10.0 * centres)
    f = rng.random(count)
    f *= lowest - np.pi / 2
    f += np.pi / 2
    return _scattered(np.tan(f, out=f), centres, -np.inf)


def normal_rates(centres: float | np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw CR from Normal(centre, 0.1), clipped to [0, 1]."""
    return _scattered(rng.standard_normal(count), centres, 0.0)


@kernel
def _scattered(draws: np.ndarray, centres: float | np.ndarray, low: float, /) -> np.ndarray:
    """Turn standard `draws` in place into ones of scale 0.1 around `centres`, within [low, 1]."""
    draws *= 0.1
    draws += centres
    return np.minimum(np.maximum(draws, low, out=draws), 1.0, out=draws)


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
        if len(good := feedback.improved.nonzero()[0]):
            f, cr = feedback.notes["f"][good], feedback.notes["cr"][good]
            self.f += self.rate * (float(f.dot(f) / np.add.reduce(f)) - self.f)
            self.cr += self.rate * (float(np.add.reduce(cr)) / len(cr) - self.cr)

    def diagnostics(self, population: Population) -> dict[str, float]:
        return {"f": self.f, "cr": self.cr}


@dataclass
class JdeControl(Control):
    """Each member carries its F and CR, at first `f` and `cr` (Brest et al. 2006).

    A trial redraws F from [0.1, 1] with the chance `renewal`, and likewise CR from [0, 1]. The new
    values last only if it wins.
    """

    f: float = 0.5
    cr: float = 0.9
    renewal: float = 0.1

    def __post_init__(self) -> None:
        self.f = check_number("f", self.f, high=2.0, above=0.0)
        self.cr = check_number("cr", self.cr, 0.0, 1.0)
        self.renewal = check_number("renewal", self.renewal, 0.0, 1.0)

    def begin(self, population: Population, context: Context) -> None:
        population.traits["f"] = np.full(population.size, self.f)
        population.traits["cr"] = np.full(population.size, self.cr)

    def scale_factors(self, generation: Generation) -> np.ndarray:
        return self._renewed("f", 0.1, generation)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        return self._renewed("cr", 0.0, generation)

    def _renewed(self, trait: str, low: float, generation: Generation) -> np.ndarray:
        luck, fresh = generation.rng.random((2, generation.size))
        carried = generation.population.traits[trait][generation.slots]
        return np.where(luck < self.renewal, low + (1.0 - low) * fresh, carried)

    def diagnostics(self, population: Population) -> dict[str, float]:
        return {name: float(population.traits[name].mean()) for name in ("f", "cr")}


@dataclass
class LogNormalControl(Control):
    """F = `f` exp(Normal(0, 1)) for each trial, as in black-box DE (Price 2017); CR is fixed."""

    f: float = 1.0
    cr: float = 1.0

    def __post_init__(self) -> None:
        self.f = check_number("f", self.f, high=2.0, above=0.0)
        self.cr = check_number("cr", self.cr, 0.0, 1.0)

    def median(self, population: Population) -> float:
        """Return the median of F."""
        return self.f

    def scale_factors(self, generation: Generation) -> np.ndarray:
        return self.median(generation.population) * generation.rng.lognormal(size=generation.size)

    def crossover_rates(self, generation: Generation) -> np.ndarray:
        return np.full(generation.size, self.cr)

    def diagnostics(self, population: Population) -> dict[str, float]:
        return {"f": self.median(population), "cr": self.cr}


class ScaledLogNormalControl(LogNormalControl):
    """The same F divided by √d, as in BBDE-N (Vodopija, Tušar and Filipič 2018)."""

    def median(self, population: Population) -> float:
        return self.f / population.pool.shape[1] ** 0.5
