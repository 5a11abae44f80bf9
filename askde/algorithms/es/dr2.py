"""DR2, the derandomised (1, λ) strategy of Ostermeier, Gawelczyk and Hansen 1994."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count
from askde.algorithms.base import Context
from askde.algorithms.es.gaussian import SMALLEST_STEP, GaussianStrategy
from askde.algorithms.es.offspring import Individuals, OffspringSearch

_THINNEST = 1e-14


@dataclass(frozen=True, kw_only=True)
class DerandomisedStrategy(GaussianStrategy):
    """A step size, and a scale for each coordinate, learned from the path of selected draws.

    Attributes
    ----------
    population : int, optional
        λ; by default 10, or the number of workers if that is more.
    """

    population: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population is not None:
            vars(self)["population"] = check_count("population", self.population, 2)

    def start(self, context: Context) -> DerandomisedSearch:
        return DerandomisedSearch(self, context, self.population or max(10, context.workers))


class DerandomisedSearch(OffspringSearch):
    """One run. The largest of `scales` is kept at 1, by moving their size into `step_size`."""

    def __init__(self, strategy: DerandomisedStrategy, context: Context, size: int) -> None:
        super().__init__(strategy, context, size, keep=1)
        self.scales, self.path = np.ones_like(self.mean), np.zeros_like(self.mean)

    @property
    def spread(self) -> np.ndarray:
        return self.step_size * self.scales

    def move_to(self, y: np.ndarray, outcome: np.complex128) -> None:
        self.mean, self.path = y, np.zeros_like(y)

    def breed(self, context: Context) -> Individuals:
        z = context.rng.standard_normal((self.size, len(self.mean)))
        rate = len(self.mean) ** -0.5
        return {
            "y": self.mean + self.spread * z,
            "path": (1 - rate) * self.path + rate * z,
            "scales": np.tile(self.scales, (self.size, 1)),
            "step_size": np.full(self.size, self.step_size),
        }

    def select(self, chosen: Individuals) -> None:
        self.mean, self.path = chosen["y"][0], chosen["path"][0]
        n = len(self.mean)
        rate = n**-0.5
        # Under random selection each entry of this is standard normal.
        path = self.path / math.sqrt(rate / (2 - rate))
        growth = math.exp(rate * (math.sqrt(float(path @ path) / n) - 1 + 1 / (5 * n)))
        scales = chosen["scales"][0] * (np.abs(path) + 0.35) ** (1 / n)
        step_size = float(chosen["step_size"][0] * growth * scales.max())
        self.scales = np.maximum(scales / scales.max(), _THINNEST)
        self.step_size = min(max(step_size, SMALLEST_STEP), self.longest_step)

    def shorten(self, factor: float) -> None:
        self.step_size *= factor
