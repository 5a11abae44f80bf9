"""Suspected causes of the cells that disagree, each as a variant that can be run."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from askde import Algorithm, get_algorithm, parts
from benchmarks.papers.cells import Row, as_published


class ZeroWeight(parts.Degl):
    """The thesis code leaves the weight of an accepted trial uninitialised; this reads it as 0."""

    def weights(self, generation: parts.Generation, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.zeros(generation.size)


@dataclass
class Hearsay(parts.VelocityRule):
    """A `rule` under the thesis code's leak: a neighbour passes on the best that it has heard of.

    It does so when its own best point beats what the particle has heard of.
    """

    rule: parts.VelocityRule

    def begin(self, size: int, dimension: int) -> None:
        self.heard, self.outcomes = np.zeros((size, dimension)), np.full(size, parts.FAILED)

    def velocities(self, flight: parts.Flight) -> np.ndarray:
        size = len(flight.x)
        better = flight.outcomes[:size] < self.outcomes
        self.heard[better], self.outcomes[better] = (
            flight.own[better],
            flight.outcomes[:size][better],
        )
        for particle, seen in enumerate(np.broadcast_to(flight.neighbours, flight.informs.shape)):
            teller = seen[flight.outcomes[seen].argmin()]
            if flight.outcomes[teller] < self.outcomes[particle]:
                self.heard[particle] = self.heard[teller % size]
                self.outcomes[particle] = self.outcomes[teller % size]
        told = dataclasses.replace(
            flight,
            memories=np.concatenate([flight.own, self.heard]),
            outcomes=np.concatenate([flight.outcomes[:size], self.outcomes]),
            neighbours=size + np.arange(size)[:, None],
        )
        return self.rule.velocities(told)


def suspected(row: Row) -> tuple[str, Algorithm] | None:
    """Return a name for what may explain a row, and the algorithm with that changed."""
    name, algorithm = row.name, as_published(row.name)
    if name == "de-f-auc" and row.function in (3, 4, *range(15, 25)):
        return "no restarts", get_algorithm(name, restart=False)
    if "TOP" in name:
        return "w = 0", dataclasses.replace(algorithm, mutation=ZeroWeight(3))
    if "NS" in name and row.function == 10:
        return "runs not cut short", get_algorithm(name)
    if name.startswith("PS") and name[3] != "F" and name[5] in "LMW" and row.function < 15:
        return "the leak", get_algorithm(name, velocity=Hearsay(algorithm.velocity))
    return None
