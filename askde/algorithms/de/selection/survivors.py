"""Who survives when there is one objective."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde.algorithms.base import Context, Results
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.de.part import Feedback, Selection
from askde.algorithms.population.draws import below
from askde.algorithms.population.population import Population
from askde.algorithms.population.slots import one_to_one


@dataclass
class OneToOne(Selection):
    """A trial replaces the member that it challenged, unless it is worse."""

    def select(self, results: Results, population: Population, context: Context) -> Feedback:
        x, outcomes, notes = results.x, results.outcomes, results.notes
        rivals, improved, beaten, winners, won = one_to_one(
            population.outcomes, notes["slot"], outcomes
        )
        population.archive(beaten, context.rng)
        population.seat(won, x, notes, winners)
        return Feedback(x, outcomes, rivals, improved, notes)


@dataclass
class OldestOut(Selection):
    """Parents are drawn at random, and a trial no worse than its own takes the next slot in turn.

    The members are thus the latest winners, not the best (L-SRTDE; Stanovov and Semenkin 2024).
    """

    def begin(self, population: Population, context: Context) -> None:
        self.next_slot = 0

    def parents(self, slots: np.ndarray, population: Population, context: Context) -> np.ndarray:
        drawn = below(context.rng, population.size, len(slots))
        drawn.sort()
        return drawn

    def select(self, results: Results, population: Population, context: Context) -> Feedback:
        x, outcomes, notes = results.x, results.outcomes, results.notes
        rivals = population.outcomes[notes["slot"]]
        winners = ((outcomes <= rivals) & succeeded(outcomes)).nonzero()[0][-population.size :]
        end = self.next_slot + len(winners)
        slots = np.arange(self.next_slot, end) % population.size
        self.next_slot = end % population.size
        population.archive(slots, context.rng)
        population.outcomes[slots] = outcomes[winners]
        population.seat(slots, x, notes, winners)
        return Feedback(x, outcomes, rivals, outcomes < rivals, notes)
