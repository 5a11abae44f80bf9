"""Donor selection: uniform, or with selective pressure."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_number
from askde.algorithms.de.part import Donors, Generation
from askde.algorithms.population.draws import distinct, weighted

#: Chances are counted in whole ticks, so that leaving members out rounds nothing.
_TICKS = 2.0**40


@dataclass
class UniformDonors(Donors):
    """Every member is as likely as any other."""

    def draw(self, generation: Generation, count: int, archived: int = 0) -> np.ndarray:
        size = generation.population.size
        return distinct(generation.rng, size, generation.slots, count, archived)


@dataclass
class AnyDonors(Donors):
    """Uniform, and the parent may be among them, which makes steps symmetric (Price 2017)."""

    def draw(self, generation: Generation, count: int, archived: int = 0) -> np.ndarray:
        size = generation.population.size
        nobody = np.full(generation.size, size + archived)
        return distinct(generation.rng, size + 1, nobody, count, archived)


class RankedDonors(Donors):
    """Donors drawn with a chance that depends on rank. An archived point has the mean chance."""

    @abstractmethod
    def cumulative(self, shares: np.ndarray, generation: Generation) -> np.ndarray:
        """Return the chance that a donor is among each of these best `shares` of the members."""

    def draw(self, generation: Generation, count: int, archived: int = 0) -> np.ndarray:
        population, size = generation.population, generation.population.size
        cumulative = self.cumulative(np.arange(size + 1) / size, generation) * _TICKS
        widths = np.full(size + archived, _TICKS // size)
        # A tick at least, so that distinct donors exist however few members the rule favours.
        widths[population.ranking()] = np.maximum(np.floor(cumulative[1:] - cumulative[:-1]), 1.0)
        return weighted(generation.rng, widths, size, generation.slots, count)


@dataclass
class LinearRanking(RankedDonors):
    """Whitley's linear ranking, as in Sutton, Lunacek and Whitley (2007).

    The rank is floor(N (β - sqrt(β² - 4 (β - 1) U)) / (2 (β - 1))) for uniform U. A `pressure` β
    of 1 is uniform; above 2, only the best N / (β - 1) members are drawn, as long as they are
    enough. A pair is the pressure at the start and at the end of the budget.
    """

    pressure: float | tuple[float, float] = 3.0

    def __post_init__(self) -> None:
        if not isinstance(self.pressure, tuple | list):
            self.pressure = check_number("pressure", self.pressure, 1.0)
        elif len(self.pressure) == 2:
            first, last = (check_number("pressure", end, 1.0) for end in self.pressure)
            self.pressure = first, last
        else:
            raise ValueError(f"pressure must be a number or a pair, not {self.pressure!r:.60}")

    def cumulative(self, shares: np.ndarray, generation: Generation) -> np.ndarray:
        beta = self.pressure
        if isinstance(beta, tuple):
            beta = beta[0] + (beta[1] - beta[0]) * generation.context.progress
        shares = np.minimum(shares, 1.0 / max(beta - 1.0, 1.0))
        return shares * (beta - (beta - 1.0) * shares)


@dataclass
class Tournament(RankedDonors):
    """Each donor is the best of so many `entrants`, drawn with replacement."""

    entrants: int = 3

    def __post_init__(self) -> None:
        self.entrants = check_count("entrants", self.entrants)

    def cumulative(self, shares: np.ndarray, generation: Generation) -> np.ndarray:
        return 1.0 - (1.0 - shares) ** self.entrants


@dataclass
class ExponentialRanking(RankedDonors):
    """Rank r of N has a chance in proportion to exp(-`decay` r / N), as in L-SRTDE."""

    decay: float = 3.0

    def __post_init__(self) -> None:
        self.decay = check_number("decay", self.decay, above=0.0)

    def cumulative(self, shares: np.ndarray, generation: Generation) -> np.ndarray:
        return np.expm1(-self.decay * shares) / math.expm1(-self.decay)
