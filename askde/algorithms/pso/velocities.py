"""Velocity rules. With x a particle, p its best point and g the best point that it sees."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_flag, check_number
from askde._base.saved import Saved
from askde.algorithms.base import Domain
from askde.algorithms.pso.flight import Flight


class VelocityRule(Saved, ABC):
    """Decides each particle's next move."""

    def begin(self, size: int, dimension: int) -> None:
        """Set up for a run, which has a copy of the rule to itself."""

    @abstractmethod
    def velocities(self, flight: Flight) -> np.ndarray:
        """Return the moves as a new array of shape (n, d); they may lead beyond the bounds."""

    def diagnostics(self, progress: float) -> dict[str, float]:
        """Report what changes with the share of the budget spent."""
        return {}


@dataclass(frozen=True, kw_only=True)
class _Attraction(VelocityRule):
    """A rule that pulls with random strength.

    Parameters
    ----------
    limit : float
        The longest move in a coordinate, as a share of the start range.
    scalar_share : float
        The share of moves in which each pull has one random factor, rather than one for each
        coordinate. Scalars are blind to rotation and follow narrow valleys; the others suit
        separable problems, and keep the swarm from flattening into a subspace.
    """

    limit: float = 1.0
    scalar_share: float = 0.0

    def __post_init__(self) -> None:
        check_number("limit", self.limit, above=0.0)
        check_number("scalar_share", self.scalar_share, 0.0, 1.0)

    def _factors(self, count: int, flight: Flight) -> np.ndarray:
        """Draw U(0, 1) factors that broadcast to shape (count, n, d)."""
        size, dimension = flight.x.shape
        if self.scalar_share == 1:
            return flight.rng.random((count, size, 1))
        factors = flight.rng.random((count, size, dimension))
        if self.scalar_share:
            rows = np.flatnonzero(flight.rng.random(size) < self.scalar_share)
            factors[:, rows] = factors[:, rows, :1]
        return factors


def limited(velocity: np.ndarray, limit: float | np.ndarray, domain: Domain) -> np.ndarray:
    """Cut each coordinate of the moves to `limit` start ranges, in place."""
    if domain.guessed is not None:  # a guess must not keep the swarm from the rest of the box
        limit = limit * np.where(domain.guessed, domain.upper - domain.lower, 1.0)
    return np.maximum(np.minimum(velocity, limit, out=velocity), -limit, out=velocity)


@dataclass(frozen=True)
class Inertia(_Attraction):
    """v ← w v + U(0, φ)(p − x) + U(0, φ)(g − x), with w the `weight` and φ the `pull`.

    Shi and Eberhart (1998), with the constants of Clerc and Kennedy (2002). The keywords `limit`
    and `scalar_share` bound each move and choose how the random factors are drawn.
    """

    weight: float = 0.7298
    pull: float = 1.49618

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("weight", self.weight, -1.0, 2.0)
        check_number("pull", self.pull, high=10.0, above=0.0)

    def weight_at(self, progress: float) -> float:
        """Return w once this share of the budget is spent."""
        return self.weight

    def velocities(self, flight: Flight) -> np.ndarray:
        factors = self._factors(2, flight)
        velocity, social = flight.own - flight.x, flight.leaders()
        social -= flight.x
        social *= factors[1]
        velocity *= factors[0]
        velocity += social
        velocity *= self.pull
        velocity += np.multiply(
            flight.velocity, self.weight_at(flight.context.progress), out=social
        )
        return limited(velocity, self.limit, flight.context.domain)

    def diagnostics(self, progress: float) -> dict[str, float]:
        return {"inertia": self.weight_at(progress)}


@dataclass(frozen=True)
class LimitedVelocity(Inertia):
    """The original rule (Kennedy and Eberhart 1995): no friction, only the `limit`.

    The swarm never settles, so it locates a basin but does not refine it.
    """

    weight: float = 1.0
    pull: float = 2.0
    limit: float = 0.05


@dataclass(frozen=True)
class DecreasingInertia(Inertia):
    """`Inertia` with a weight that falls linearly to `last_weight` as the budget is spent."""

    weight: float = 0.9
    last_weight: float = 0.4

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("last_weight", self.last_weight, -1.0, 2.0)

    def weight_at(self, progress: float) -> float:
        return self.weight + (self.last_weight - self.weight) * progress


@dataclass(frozen=True)
class FullyInformed(_Attraction):
    """FIPS: v ← χ (v + mean over the neighbours m of U(0, φ)(p_m − x)), with φ the `pull`.

    Mendes, Kennedy and Neves (2004); χ = 2 / (φ − 2 + √(φ² − 4φ)). A particle is not its own
    neighbour. The keywords `limit` and `scalar_share` are those of `Inertia`.
    """

    pull: float = 4.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("pull", self.pull, 4.0, 10.0)

    def velocities(self, flight: Flight) -> np.ndarray:
        informs = flight.informs
        shares = informs * (self.pull / np.maximum(informs.sum(axis=1, keepdims=True), 1))
        neighbours = np.broadcast_to(flight.neighbours, informs.shape)
        dense = self.scalar_share == 1 and 4 * informs.shape[1] > len(informs)
        velocity = (self._pulls_at_once if dense else self._pulls)(neighbours, shares, flight)
        velocity += flight.velocity
        velocity *= 2 / (self.pull - 2 + math.sqrt(self.pull**2 - 4 * self.pull))
        return limited(velocity, self.limit, flight.context.domain)

    def _pulls(self, neighbours: np.ndarray, shares: np.ndarray, flight: Flight) -> np.ndarray:
        total = np.zeros_like(flight.x)
        # Four neighbours at a time, so that memory does not grow with their number.
        for first in range(0, neighbours.shape[1], 4):
            some = slice(first, first + 4)
            pulls = flight.memories.take(neighbours[:, some].T, axis=0)
            pulls -= flight.x
            pulls *= self._factors(len(pulls), flight)
            total += np.einsum("nk,knd->nd", shares[:, some], pulls)
        return total

    def _pulls_at_once(
        self, neighbours: np.ndarray, shares: np.ndarray, flight: Flight
    ) -> np.ndarray:
        """With scalar factors the pulls are one matrix product, which is quicker for many."""
        size, rows = len(flight.x), len(flight.memories)
        shares *= self._factors(neighbours.shape[1], flight)[:, :, 0].T
        cells = neighbours + rows * np.arange(size)[:, None]
        weights = np.bincount(cells.ravel(), shares.ravel(), size * rows).reshape(size, rows)
        origin = flight.x[0]
        total = weights @ (flight.memories - origin)
        return total - shares.sum(axis=1, keepdims=True) * (flight.x - origin)


@dataclass(frozen=True)
class BareBones(VelocityRule):
    """No momentum: each coordinate is drawn from Normal((p + g) / 2, |p − g|) (Kennedy 2003).

    Parameters
    ----------
    include_own : bool
        Whether g may be the particle's own p, as published. A particle that leads its
        neighbourhood then asks for the same point again.
    """

    include_own: bool = False

    def __post_init__(self) -> None:
        check_flag("include_own", self.include_own)

    def velocities(self, flight: Flight) -> np.ndarray:
        gap = flight.leaders(self.include_own)
        gap -= flight.own
        # The sign of the gap does not matter to a symmetric draw.
        gap *= flight.rng.normal(0.5, 1.0, gap.shape)
        gap += flight.own
        gap -= flight.x
        return gap
