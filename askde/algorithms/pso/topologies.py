"""Topologies: whose memories each particle sees. The eight are those of Boks (2019)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count
from askde._base.saved import Saved
from askde.algorithms.base import Context
from askde.algorithms.common.options import as_part


class Topology(Saved, ABC):
    """Gives the neighbours as integers of shape (n, k), or (1, k) if all have the same.

    A particle with fewer than k neighbours fills its row with its own index.
    """

    @abstractmethod
    def connect(self, size: int, context: Context) -> np.ndarray:
        """Return the neighbours at the start of a run with `size` particles, at least three."""

    def rewire(self, neighbours: np.ndarray, moves: int, context: Context) -> np.ndarray:
        """Return the neighbours for the next move, after so many `moves`."""
        return neighbours


def _ring(size: int) -> np.ndarray:
    return (np.arange(size)[:, None] + [-1, 1]) % size


def _with_strangers(neighbours: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Fill each row up to `count` with random particles that it does not hold yet."""
    size, held = neighbours.shape
    keys = rng.random((size, size))
    np.fill_diagonal(keys, 2.0)
    np.put_along_axis(keys, neighbours, 2.0, axis=1)
    return np.hstack([neighbours, keys.argsort(axis=1)[:, : count - held]])


@dataclass(frozen=True)
class GlobalTopology(Topology):
    """Everyone sees everyone (gbest): the quickest to converge, and to be trapped."""

    def connect(self, size: int, context: Context) -> np.ndarray:
        return np.arange(size)[None]


@dataclass(frozen=True)
class RingTopology(Topology):
    """Each sees the two beside it (lbest), so news travels slowly."""

    def connect(self, size: int, context: Context) -> np.ndarray:
        return _ring(size)


@dataclass(frozen=True)
class RandomTopology(Topology):
    """Each sees so many `links`, drawn once; they are one-way."""

    links: int = 3

    def __post_init__(self) -> None:
        check_count("links", self.links)

    def connect(self, size: int, context: Context) -> np.ndarray:
        nobody = np.empty((size, 0), dtype=np.intp)
        return _with_strangers(nobody, min(int(self.links), size - 1), context.rng)


@dataclass(frozen=True)
class VonNeumannTopology(Topology):
    """Each sees the four around it on the most nearly square torus (Kennedy and Mendes 2002)."""

    def connect(self, size: int, context: Context) -> np.ndarray:
        side = math.isqrt(size)
        rows = max(count for count in range(1, side + 1) if size % count == 0)
        if rows < min(side, 3):
            # Such a size makes no proper torus, so the rows are wound as one helix.
            return (np.arange(size)[:, None] + [-1, 1, -side, side]) % size
        grid = np.arange(size).reshape(rows, -1)
        shifted = [np.roll(grid, shift, axis) for axis in (1, 0) for shift in (1, -1)]
        return np.stack(shifted, axis=-1).reshape(size, 4)


@dataclass(frozen=True)
class WheelTopology(Topology):
    """The first particle sees all the others, and they see only it (Kennedy 1999)."""

    def connect(self, size: int, context: Context) -> np.ndarray:
        neighbours = np.repeat(np.arange(size)[:, None], size - 1, axis=1)
        neighbours[:, 0] = 0
        neighbours[0] = np.arange(1, size)
        return neighbours


@dataclass(frozen=True)
class IncreasingTopology(RingTopology):
    """A ring that gains random links until it is complete at the end (Suganthan 1999)."""

    def rewire(self, neighbours: np.ndarray, moves: int, context: Context) -> np.ndarray:
        count = int(2 + context.progress * (len(neighbours) - 3))
        if count <= neighbours.shape[1]:
            return neighbours
        return _with_strangers(neighbours, count, context.rng)


@dataclass(frozen=True)
class DecreasingTopology(Topology):
    """A complete graph that loses random links until only the ring is left at the end."""

    def connect(self, size: int, context: Context) -> np.ndarray:
        return _with_strangers(_ring(size), size - 1, context.rng)

    def rewire(self, neighbours: np.ndarray, moves: int, context: Context) -> np.ndarray:
        size = len(neighbours)
        return neighbours[:, : int(size - context.progress * (size - 2))]


@dataclass(frozen=True)
class MultiSwarmTopology(Topology):
    """Groups of `members`, dealt anew every `period` moves (Liang and Suganthan 2005).

    The last group takes in those left over.
    """

    members: int = 3
    period: int = 5

    def __post_init__(self) -> None:
        check_count("members", self.members, 2)
        check_count("period", self.period)

    def connect(self, size: int, context: Context) -> np.ndarray:
        members = min(int(self.members), size)
        places = np.arange(size)[:, None]
        last = (size // members - 1) * members
        first = np.minimum(places // members * members, last)
        mates = first + np.arange(size - last)
        mates = np.where((first == last) | (mates < first + members), mates, places)
        order = context.rng.permutation(size)
        return order[mates][order.argsort()]

    def rewire(self, neighbours: np.ndarray, moves: int, context: Context) -> np.ndarray:
        due = moves and moves % self.period == 0
        return self.connect(len(neighbours), context) if due else neighbours


TOPOLOGIES: dict[str, Callable[[], Topology]] = {
    "ring": RingTopology,
    "global": GlobalTopology,
    "random": RandomTopology,
    "von-neumann": VonNeumannTopology,
    "wheel": WheelTopology,
    "increasing": IncreasingTopology,
    "decreasing": DecreasingTopology,
    "multi-swarm": MultiSwarmTopology,
}


def as_topology(topology: str | Topology) -> Topology:
    """Read the option ``topology``."""
    return as_part("topology", topology, Topology, TOPOLOGIES)
