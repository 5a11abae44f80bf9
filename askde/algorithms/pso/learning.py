"""The velocity rule of CLPSO (Liang, Qin, Suganthan and Baskar 2006), as in the authors' code."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_number
from askde.algorithms.population.draws import below
from askde.algorithms.pso.flight import Flight
from askde.algorithms.pso.velocities import VelocityRule, limited


@dataclass
class ComprehensiveLearning(VelocityRule):
    """v ← w v + U(0, φ)(e − x), where each coordinate of e is from some particle's best point.

    That is the particle's own, or else the better of two random neighbours'. The chance of the
    latter rises over the particles from 0 to 1/2, as exp(5 i / (n − 1)) − 1, and one coordinate
    always takes it. From Liang, Qin, Suganthan and Baskar (2006).

    Parameters
    ----------
    weight, last_weight : float
        w falls linearly from one to the other as the budget is spent.
    pull : float
        φ.
    gap : int
        A particle chooses anew after so many moves that did not improve its best point.
    limit : float
        The longest move in a coordinate, as a share of the start range.
    """

    weight: float = 0.9
    last_weight: float = 0.2
    pull: float = 1.49445
    gap: int = 5
    limit: float = 0.2

    def __post_init__(self) -> None:
        self.weight = check_number("weight", self.weight, -1.0, 2.0)
        self.last_weight = check_number("last_weight", self.last_weight, -1.0, 2.0)
        self.pull = check_number("pull", self.pull, high=10.0, above=0.0)
        self.gap = check_count("gap", self.gap)
        self.limit = check_number("limit", self.limit, above=0.0)

    def begin(self, size: int, dimension: int) -> None:
        #: For each coordinate of each particle, the flat index of its exemplar in the best points.
        self.exemplars = np.zeros((size, dimension), dtype=np.intp)
        self.misses = np.full(size, self.gap)
        self.outcomes = np.zeros(size, dtype=np.complex128)

    def velocities(self, flight: Flight) -> np.ndarray:
        outcomes = flight.outcomes[: len(flight.x)]
        self.misses += outcomes >= self.outcomes
        self.outcomes = outcomes.copy()
        if len(stale := (self.misses >= self.gap).nonzero()[0]):
            self._choose(stale, flight)
        velocity = flight.own.take(self.exemplars)
        velocity -= flight.x
        velocity *= flight.rng.random(velocity.shape)
        velocity *= self.pull
        velocity += self._weight_at(flight.context.progress) * flight.velocity
        return limited(velocity, self.limit, flight.context.domain)

    def _choose(self, particles: np.ndarray, flight: Flight) -> None:
        rng, (size, dimension) = flight.rng, flight.x.shape
        chances = np.expm1(5.0 / (size - 1) * particles) * (0.5 / np.expm1(5.0))
        learns = rng.random((len(particles), dimension)) < chances[:, None]
        loners = (~learns.any(axis=1)).nonzero()[0]
        learns[loners, below(rng, dimension, len(loners))] = True
        rows, columns = learns.nonzero()
        pupils, neighbours = particles[rows], flight.neighbours
        picks = below(rng, neighbours.shape[1], 2 * len(rows)).reshape(2, -1)
        a, b = neighbours[pupils % len(neighbours), picks] % size
        teachers = np.where(self.outcomes[a] < self.outcomes[b], a, b)
        self.exemplars[particles] = particles[:, None] * dimension + np.arange(dimension)
        self.exemplars[pupils, columns] = teachers * dimension + columns
        self.misses[particles] = 0

    def _weight_at(self, progress: float) -> float:
        return self.weight + (self.last_weight - self.weight) * progress

    def diagnostics(self, progress: float) -> dict[str, float]:
        return {"inertia": self._weight_at(progress)}
