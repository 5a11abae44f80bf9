"""Generations that are not bred."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_number
from askde.algorithms.base import Context
from askde.algorithms.de.part import Jump
from askde.algorithms.population.population import Population


@dataclass
class OppositionJump(Jump):
    """After a generation, with chance `rate`, mirror the population within its own range.

    The best of the members and their opposites survive (Rahnamayan, Tizhoosh and Salama 2008).
    """

    rate: float = 0.3

    def __post_init__(self) -> None:
        self.rate = check_number("jumping", self.rate, 0.0, 1.0)

    def begin(self, population: Population, context: Context) -> None:
        self.just_bred = False

    def points(self, population: Population, context: Context) -> np.ndarray | None:
        self.just_bred = not (self.just_bred and context.rng.random() < self.rate)
        if self.just_bred:
            return None
        x = population.x
        return context.domain.clip(x.min(axis=0) + x.max(axis=0) - x)
