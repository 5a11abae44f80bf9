"""Donor selection: uniform, or with selective pressure."""

from __future__ import annotations

import functools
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
        widths = np.full(size + archived, _TICKS // size)
        widths[population.ranking()] = self._widths_by_rank(size, generation)
        return weighted(generation.rng, widths, size, generation.slots, count)

    def _widths_by_rank(self, size: int, generation: Generation) -> np.ndarray:
        return _widths(self.cumulative(np.arange(size + 1) / size, generation))


def _widths(cumulative: np.ndarray) -> np.ndarray:
    ticks = cumulative * _TICKS
    # A tick at least, so that distinct donors exist however few members the rule favours.
    return np.maximum(np.floor(ticks[1:] - ticks[:-1]), 1.0)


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
        return _exponential(self.decay, shares)

    def _widths_by_rank(self, size: int, generation: Generation) -> np.ndarray:
        if type(self).cumulative is not ExponentialRanking.cumulative:
            return super()._widths_by_rank(size, generation)
        return _exponential_widths(self.decay, size)


def _exponential(decay: float, shares: np.ndarray) -> np.ndarray:
    return np.expm1(-decay * shares) / math.expm1(-decay)


@functools.lru_cache(maxsize=4)
def _exponential_widths(decay: float, size: int) -> np.ndarray:
    return _widths(_exponential(decay, np.arange(size + 1) / size)).astype(np.int64)
