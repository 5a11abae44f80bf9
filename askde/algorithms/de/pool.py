"""Several mutations side by side, and rules that share the trials out among them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from askde._checks import check_count, check_number
from askde._saved import Saved
from askde.algorithms.base import Context
from askde.algorithms.de.mutations import CurrentToRand, Rand, RandToBest
from askde.algorithms.de.part import Feedback, Generation, Mutation
from askde.algorithms.de.population import Population
from askde.algorithms.options import check_part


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


@dataclass
class AucBandit(StrategyChoice):
    """The rank-based F-AUC bandit of Fialho, Schoenauer and Sebag (2010).

    The latest improving trials are ranked by outcome, and a mutation's credit q is the
    area under its curve against the others. The bandit takes the largest q + C √(2 ln W / n), n
    being its uses in the window. Here a whole generation is chosen at once, in the shares that
    this rule fills a window with.

    Parameters
    ----------
    window : int
        W, the number of improving trials remembered.
    exploration : float
        C.
    decay : float, optional
        Rank r weighs ``decay ** (r - 1) * (W - r + 1)``. By default it weighs
        ``(2 ** (W - r) - 1) / ln(1 + r)``, as in the authors' archived runs.
    """

    window: int = 50
    exploration: float = 0.5
    decay: float | None = None

    def __post_init__(self) -> None:
        self.window = check_count("window", self.window, 2)
        self.exploration = check_number("exploration", self.exploration, 0.0)
        if self.decay is not None:
            self.decay = check_number("decay", self.decay, high=1.0, above=0.0)

    def begin(self, count: int) -> None:
        super().begin(count)
        self.strategies = np.empty(0, dtype=np.intp)
        self.outcomes = np.empty(0, dtype=np.complex128)

    def credit(self) -> np.ndarray:
        """Return q: each mutation's area under the curve, as a share of all."""
        if not len(self.outcomes):
            return np.zeros(self.count)
        order = self.outcomes.argsort(kind="stable")
        outcomes, ranks = self.outcomes[order], np.arange(1.0, len(order) + 1)
        if self.decay is None:
            weights = (0.5**ranks - 0.5**self.window) / np.log1p(ranks)
        else:
            weights = self.decay ** (ranks - 1) * (self.window - ranks + 1)
        # Tied entries form a level, share its weight equally, and count half against each other.
        levels = np.concatenate([[0], (outcomes[1:] != outcomes[:-1]).cumsum()])
        weights = (np.bincount(levels, weights) / np.bincount(levels))[levels]
        cells = levels * self.count + self.strategies[order]
        own = np.bincount(cells, weights, (levels[-1] + 1) * self.count).reshape(-1, self.count)
        others = own.sum(axis=1, keepdims=True) - own
        areas = (own * (others[::-1].cumsum(axis=0)[::-1] - 0.5 * others)).sum(axis=0)
        return areas / (areas.sum() or 1.0)

    def shares(self) -> np.ndarray:
        # Each has a first use for free; the rest go to the best scores for a further one.
        further = max(self.window - self.count, 0)
        bonus = self.exploration * np.sqrt(2.0 * np.log(self.window) / np.arange(1, further + 1))
        scores = bonus[:, None] + self.credit()
        best = (-scores).argsort(axis=None, kind="stable")[:further]
        return (1 + np.bincount(best % self.count, minlength=self.count)) / (self.count + further)

    def learn(self, strategies: np.ndarray, feedback: Feedback) -> None:
        improved, kept = feedback.improved, slice(-self.window, None)
        self.strategies = np.concatenate([self.strategies, strategies[improved]])[kept]
        self.outcomes = np.concatenate([self.outcomes, feedback.outcomes[improved]])[kept]


def _rotation_invariant_four() -> tuple[Mutation, ...]:
    return Rand(), Rand(2), RandToBest(2), CurrentToRand()


@dataclass
class StrategyPool(Mutation):
    """Each trial is made by one of several `mutations`, whose number it notes as "strategy".

    By default they are the four of DE-F-AUC: rand/1, rand/2, rand-to-best/2 and
    current-to-rand/1. The trials are dealt out by stochastic universal sampling.
    """

    mutations: Sequence[Mutation] = field(default_factory=_rotation_invariant_four)
    choice: StrategyChoice = field(default_factory=AucBandit)

    def __post_init__(self) -> None:
        self.mutations = tuple(self.mutations)
        if not self.mutations:
            raise ValueError("a pool needs at least one mutation")
        for mutation in self.mutations:
            check_part("each of mutations", mutation, Mutation)
            if isinstance(mutation, StrategyPool):
                raise ValueError("a pool cannot hold another pool")
        check_part("choice", self.choice, StrategyChoice)

    @property
    def members_needed(self) -> int:
        return max(mutation.members_needed for mutation in self.mutations)

    def begin(self, population: Population, context: Context) -> None:
        self.choice.begin(len(self.mutations))
        for mutation in self.mutations:
            mutation.begin(population, context)

    def mutate(self, generation: Generation) -> np.ndarray:
        rng, count = generation.rng, generation.size
        pointers = (rng.permutation(count) + rng.random()) / count
        strategies = self.choice.shares().cumsum()[:-1].searchsorted(pointers, side="right")
        mutants = np.empty_like(generation.parents)
        added: dict[str, np.ndarray] = {}
        for number, mutation in enumerate(self.mutations):
            if len(rows := (strategies == number).nonzero()[0]):
                share = generation.subset(rows)
                mutants[rows] = mutation.mutate(share)
                for name in sorted(share.notes.keys() - generation.notes.keys()):
                    if name not in added:
                        added[name] = _blank_note(name, share.notes[name], generation)
                    added[name][rows] = share.notes[name]
        generation.notes.update(added, strategy=strategies)
        return mutants

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        strategies = feedback.notes["strategy"]
        self.choice.learn(strategies, feedback)
        for number, mutation in enumerate(self.mutations):
            # Cutting the feedback up is slow, and most mutations learn nothing.
            if type(mutation).learn is not Mutation.learn and (rows := strategies == number).any():
                mutation.learn(feedback.subset(rows), population, context)

    def diagnostics(self, population: Population) -> dict[str, float]:
        report = {f"strategy_{k}": float(share) for k, share in enumerate(self.choice.shares())}
        for mutation in self.mutations:
            report.update(mutation.diagnostics(population))
        return report


def _blank_note(name: str, like: np.ndarray, generation: Generation) -> np.ndarray:
    """Fill a note for the trials of the other mutations: with the parent's trait, or zeros."""
    if name in generation.population.traits:
        return generation.population.traits[name][generation.slots]
    return np.zeros((generation.size, *like.shape[1:]), like.dtype)
