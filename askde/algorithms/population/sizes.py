"""How many members a population has."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from askde._base.checks import check_count, check_number
from askde._base.saved import Saved
from askde.algorithms.base import Context


class Sizing(Saved, ABC):
    """Sets the number of members. The loop raises it to what the mutation needs."""

    @abstractmethod
    def initial(self, context: Context) -> int:
        """Return the size at the start of a run."""

    def current(self, initial: int, context: Context) -> int:
        """Return the size for the next generation. A population shrinks but never grows."""
        return initial

    def outlived(self, initial: int, size: int, context: Context) -> bool:
        """Tell whether a run that is down to `size` members should give way to a new one."""
        return False


@dataclass(frozen=True)
class PerVariable(Sizing):
    """So many `members` for each coordinate, but at `least` and at `most` so many in all."""

    members: float
    least: int = 4
    most: int | None = None

    def __post_init__(self) -> None:
        check_number("members", self.members, 0.0)
        check_count("least", self.least)
        if self.most is not None:
            check_count("most", self.most, self.least)

    def initial(self, context: Context) -> int:
        size = max(round(self.members * context.domain.dimension), self.least)
        return int(min(size, self.most or size))


@dataclass(frozen=True)
class JsoSize(Sizing):
    """25 √d ln d members (Brest et al. 2017), but at least 20 and at most 1,000."""

    def initial(self, context: Context) -> int:
        d = context.domain.dimension
        return min(max(round(25 * math.sqrt(d) * math.log(d)), 20), 1000)


@dataclass(frozen=True)
class WithinBudget(Sizing):
    """So many `members`, unless that is over a tenth of the budget; never cut below 10."""

    members: int | Sizing

    def __post_init__(self) -> None:
        check_size(self.members, 2)

    def initial(self, context: Context) -> int:
        return min(initial_size(self.members, context), max(context.horizon // 10, 10))


@dataclass(frozen=True)
class LinearReduction(Sizing):
    """From `first` down to `last`, linearly in the budget spent (Tanabe and Fukunaga 2014)."""

    first: int | Sizing
    last: int = 4

    def __post_init__(self) -> None:
        check_size(self.first, check_count("last", self.last))

    def initial(self, context: Context) -> int:
        return initial_size(self.first, context)

    def current(self, initial: int, context: Context) -> int:
        return round(initial + (self.last - initial) * context.progress)

    def outlived(self, initial: int, size: int, context: Context) -> bool:
        # The last few members only crawl, so they get neither the time past the budget nor a
        # budget that has since been doubled.
        t = context.progress
        return t >= 1.0 or (t <= 0.5 and self.current(initial, context) > 2 * size)


def check_size(population: int | Sizing, least: int) -> int | Sizing:
    """Read the option ``population``."""
    if isinstance(population, Sizing):
        return population
    return check_count("population", population, least)


def initial_size(population: int | Sizing, context: Context) -> int:
    """Return the number of members that a run starts with."""
    return int(population.initial(context) if isinstance(population, Sizing) else population)
