"""Several mutations side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from askde._base.kernels import kernel
from askde.algorithms.base import Context
from askde.algorithms.common.options import check_part
from askde.algorithms.de.mutation.mutations import CurrentToRand, Rand, RandToBest
from askde.algorithms.de.part import Feedback, Generation, Mutation
from askde.algorithms.de.strategy.bandit import AucBandit
from askde.algorithms.de.strategy.choices import StrategyChoice
from askde.algorithms.population.population import Population
from askde.algorithms.population.slots import copy_rows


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
        order, offset = generation.rng.permutation(generation.size), generation.rng.random()
        strategies, hands = _dealt(self.choice.shares(), order, offset)
        mutants = np.empty_like(generation.parents)
        added: dict[str, np.ndarray] = {}
        for mutation, rows in zip(self.mutations, hands, strict=False):
            if len(rows):
                share = generation.subset(rows)
                copy_rows(mutants, rows, mutation.mutate(share), None)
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


@kernel
def _dealt(
    shares: np.ndarray, order: np.ndarray, offset: float, /
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the mutation of each trial, and the trials of each mutation."""
    pointers = (order + offset) / len(order)
    strategies = shares.cumsum()[:-1].searchsorted(pointers, side="right")
    return strategies, [(strategies == number).nonzero()[0] for number in range(len(shares))]


def _blank_note(name: str, like: np.ndarray, generation: Generation) -> np.ndarray:
    """Fill a note for the trials of the other mutations: with the parent's trait, or zeros."""
    if name in generation.population.traits:
        return generation.population.traits[name][generation.slots]
    return np.zeros((generation.size, *like.shape[1:]), like.dtype)
