"""How soon a trial that wins can serve as a donor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from askde._base.checks import check_count
from askde._base.saved import Saved
from askde.algorithms.base import Context


class Replacement(Saved, ABC):
    """Cuts a generation into groups, each bred from the survivors of those before it."""

    @abstractmethod
    def group_size(self, members: int, context: Context) -> int:
        """Return how many trials to breed at once, at least 1."""


@dataclass(frozen=True)
class Generational(Replacement):
    """All the trials of a generation are bred from the same members (Storn and Price 1997)."""

    def group_size(self, members: int, context: Context) -> int:
        return members


@dataclass(frozen=True)
class Immediate(Replacement):
    """A winner takes its slot before the next trial is bred, as in DEGL (Das et al. 2009).

    Parameters
    ----------
    groups : int, optional
        Breed a generation in this many groups rather than trial by trial. Each group takes about
        as much of the optimizer's time as a whole generation. None is smaller than `workers`.
    """

    groups: int | None = None

    def __post_init__(self) -> None:
        if self.groups is not None:
            check_count("groups", self.groups)

    def group_size(self, members: int, context: Context) -> int:
        return max(-(-members // (self.groups or members)), context.workers)
