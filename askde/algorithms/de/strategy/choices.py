"""Rules that share the trials out among several mutations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_number
from askde._base.saved import Saved
from askde.algorithms.de.part import Feedback


class StrategyChoice(Saved, ABC):
    """Decides what share of the trials each mutation of a pool makes."""

    def begin(self, count: int) -> None:
        """Set up for a run with `count` mutations."""
        self.count = count

    @abstractmethod
    def shares(self) -> np.ndarray:
        """Return a share for each mutation, summing to 1, and change nothing."""

    def learn(self, strategies: np.ndarray, feedback: Feedback) -> None:
        """Adapt; `strategies` holds the number of the mutation that made each trial."""


@dataclass
class UniformChoice(StrategyChoice):
    """Equal shares."""

    def shares(self) -> np.ndarray:
        return np.full(self.count, 1.0 / self.count)


@dataclass
class ProbabilityMatching(StrategyChoice):
    """Shares in proportion to a running mean of gains (Gong, Fialho and Cai 2010).

    A mutation's reward is the mean gain of its improving trials. The paper also multiplies a gain
    by f_best / f(trial), which presumes positive values and is left out.

    Parameters
    ----------
    rate : float
        How far a generation moves the running mean.
    least : float
        The share that each mutation keeps, whatever its reward.
    """

    rate: float = 0.6
    least: float = 0.0

    def __post_init__(self) -> None:
        self.rate = check_number("rate", self.rate, high=1.0, above=0.0)
        self.least = check_number("least", self.least, 0.0, 1.0)

    def begin(self, count: int) -> None:
        super().begin(count)
        check_number(f"least, with {count} mutations,", self.least, high=1.0 / count)
        self.quality = np.zeros(count)

    def shares(self) -> np.ndarray:
        if not (total := self.quality.sum()):
            return np.full(self.count, 1.0 / self.count)
        return self.least + (1.0 - self.count * self.least) * (self.quality / total)

    def learn(self, strategies: np.ndarray, feedback: Feedback) -> None:
        makers = strategies[feedback.improved]
        successes = np.maximum(np.bincount(makers, minlength=self.count), 1)
        rewards = np.bincount(makers, feedback.gains(), self.count) / successes
        self.quality += self.rate * (rewards - self.quality)
