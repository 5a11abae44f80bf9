"""Strategies that select among offspring, each of which carries its own settings."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from askde.algorithms.base import Context, Proposals, Results
from askde.algorithms.common.outcomes import FAILED, succeeded
from askde.algorithms.es.gaussian import GaussianSearch, GaussianStrategy

#: Individuals as columns of equal length: "y", "outcome", "step_size" and a strategy's own.
Individuals = dict[str, np.ndarray]
#: Generations that fail whole shorten the step by this factor, up to this many in a row.
_RETREAT, _RETREATS = 0.7, 10


def fittest(count: int, *groups: Individuals) -> Individuals:
    """Return the best `count` of all the groups, best first; a tie goes to the earlier group."""
    groups = tuple(group for group in groups if group)
    joined = {key: np.concatenate([group[key] for group in groups]) for key in groups[0]}
    order = np.argsort(joined["outcome"], kind="stable")[:count]
    order = order[succeeded(joined["outcome"][order])]
    return {key: column[order] for key, column in joined.items()}


class OffspringSearch(GaussianSearch):
    """A run that selects whenever half a generation's worth of results has come, of any age.

    Step sizes travel with the offspring, so late results cannot push them twice the same way.
    """

    _stored_as = "BroodSearch"

    def __init__(self, strategy: GaussianStrategy, context: Context, size: int, keep: int) -> None:
        super().__init__(strategy, context)
        self.size, self.keep = size, keep
        self.candidates: Individuals = {}
        self.arrived = 0

    @abstractmethod
    def breed(self, context: Context) -> Individuals:
        """Sample `size` offspring, without outcomes."""

    @abstractmethod
    def select(self, chosen: Individuals) -> None:
        """Go on from the best offspring: one or more successes, best first."""

    @abstractmethod
    def shorten(self, factor: float) -> None:
        """Multiply the step size."""

    def patience(self, context: Context) -> float:
        return (30 + 4 * context.domain.dimension) * self.size

    def propose(self, context: Context) -> Proposals:
        offspring = self.breed(context)
        return self.send(offspring.pop("y"), offspring, context)

    def learn(self, results: Results, context: Context) -> None:
        arrivals = {**results.notes, "y": self.receive(results, context)}
        arrivals["outcome"] = results.outcomes
        del arrivals["regular"]
        self.candidates = fittest(self.keep, arrivals, self.candidates)
        self.arrived += len(results.x)
        if 2 * self.arrived <= self.size:
            return
        # With fewer results than a generation, fewer are kept, so that selection is as strict.
        count = -(-self.keep * self.arrived // self.size)
        if len(self.candidates["y"]):
            self.select({key: column[:count] for key, column in self.candidates.items()})
        elif self.best < FAILED and self.failing <= _RETREATS * self.size:
            self.shorten(_RETREAT)
        self.candidates, self.arrived = {}, 0
