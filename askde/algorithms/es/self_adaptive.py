"""The classic evolution strategy, whose step size evolves with the points (Schwefel 1981)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_flag
from askde.algorithms.base import Context
from askde.algorithms.common.outcomes import FAILED, succeeded
from askde.algorithms.es.gaussian import SMALLEST_STEP, GaussianStrategy
from askde.algorithms.es.offspring import Individuals, OffspringSearch, fittest


@dataclass(frozen=True, kw_only=True)
class SelfAdaptiveStrategy(GaussianStrategy):
    """The (μ, λ)- or (μ + λ)-ES with one self-adaptive step size for each individual.

    Attributes
    ----------
    population : int, optional
        λ, the offspring of a generation.
    parents : int, optional
        μ; by default a quarter of λ.
    plus : bool
        Whether the parents compete with their offspring.
    recombine : bool
        Whether offspring come from the parents' mean, or each from a random parent.
    """

    population: int | None = None
    parents: int | None = None
    plus: bool = False
    recombine: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("plus", "recombine"):
            vars(self)[name] = check_flag(name, getattr(self, name))
        for name, least in (("population", 1 if self.plus else 2), ("parents", 1)):
            if getattr(self, name) is not None:
                vars(self)[name] = check_count(name, getattr(self, name), least)
        if not self.plus and self.parents and self.population and self.parents >= self.population:
            raise ValueError(
                f"without plus=True, parents ({self.parents}) must be fewer than the population "
                f"({self.population}), or nothing is selected"
            )

    def start(self, context: Context) -> SelfAdaptiveSearch:
        usual = 12 + 4 * int(math.log(context.domain.dimension))
        size = self.population or (
            4 * self.parents if self.parents else max(usual, context.workers)
        )
        return SelfAdaptiveSearch(self, context, size, self.parents or max(1, size // 4))


class SelfAdaptiveSearch(OffspringSearch):
    """One run. `mean` and `step_size` are the means over the parents."""

    def __init__(
        self, strategy: SelfAdaptiveStrategy, context: Context, size: int, keep: int
    ) -> None:
        super().__init__(strategy, context, size, keep)
        self.plus, self.recombine = strategy.plus, strategy.recombine
        self.move_to(self.mean, FAILED)

    def move_to(self, y: np.ndarray, outcome: np.complex128) -> None:
        step_size = np.array([self.step_size])
        self._set_parents({"y": y[None], "step_size": step_size, "outcome": np.array([outcome])})

    def breed(self, context: Context) -> Individuals:
        rng, n = context.rng, context.domain.dimension
        centres, step_size = self.mean, np.full(self.size, self.step_size)
        if not self.recombine:
            chosen = rng.integers(len(self.parents["y"]), size=self.size)
            centres, step_size = self.parents["y"][chosen], self.parents["step_size"][chosen]
        # σ' = σ exp(τ N(0, 1)) with τ = 1 / √(2n), then y = x + σ' N(0, I).
        step_size *= np.exp(rng.standard_normal(self.size) / math.sqrt(2 * n))
        step_size = np.clip(step_size, SMALLEST_STEP, self.longest_step)
        y = centres + step_size[:, None] * rng.standard_normal((self.size, n))
        return {"y": y, "step_size": step_size}

    def select(self, chosen: Individuals) -> None:
        if self.plus and succeeded(self.parents["outcome"]).any():
            chosen = fittest(self.keep, chosen, self.parents)
        self._set_parents(chosen)

    def shorten(self, factor: float) -> None:
        self._set_parents({**self.parents, "step_size": factor * self.parents["step_size"]})

    def _set_parents(self, parents: Individuals) -> None:
        self.parents = parents
        self.mean, self.step_size = parents["y"].mean(axis=0), float(parents["step_size"].mean())
