"""Step-size rules that steer the rate at which offspring beat their parent."""

from __future__ import annotations

from abc import ABC, abstractmethod

from askde._base.saved import Saved


class SuccessRule(Saved, ABC):
    """The state of a rule in `dimension` variables."""

    #: Roughly the number of successes in a row that multiply the step size by e.
    damping: float
    #: Whether successes come so easily that the steps are plainly too short.
    too_easy: bool = False

    @abstractmethod
    def update(self, success: bool, weight: float) -> float:
        """Count one offspring as `weight` of one; return the change in the step's logarithm."""


class OneFifthRule(SuccessRule):
    """Rechenberg's rule, applied after every offspring: one success undoes four misses."""

    def __init__(self, dimension: int) -> None:
        self.damping = (dimension + 1) ** 0.5

    def update(self, success: bool, weight: float) -> float:
        return weight * (success - 0.2) / (0.8 * self.damping)


class SmoothedSuccessRule(SuccessRule):
    """The rule of the (1+1)-CMA-ES (Igel, Suttorp and Hansen 2006)."""

    TARGET, SMOOTHING, THRESHOLD = 2 / 11, 1 / 12, 0.44

    def __init__(self, dimension: int) -> None:
        self.damping = 1 + dimension / 2
        self.rate = self.TARGET

    def update(self, success: bool, weight: float) -> float:
        self.rate += self.SMOOTHING * (success - self.rate)
        self.too_easy = self.rate >= self.THRESHOLD
        return weight * (self.rate - self.TARGET) / (self.damping * (1 - self.TARGET))
