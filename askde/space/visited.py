"""The memory of a discrete space's tried points, and the way to an untried one."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from askde.space.space import Space

#: The most points remembered. When more come, the oldest tenth is forgotten.
CAPACITY = 100_000
_NEIGHBOURS = 8
_WIDENINGS = 8
#: In a space too large to list, the search for an untried point that is allowed gives up here.
_MOST_WIDENINGS = 200

#: Tells which of some points (n, variables) may be asked.
Allowed = Callable[[np.ndarray], np.ndarray]


class Visited:
    """The points of a discrete space that were asked or added, as 64-bit digests."""

    def __init__(
        self, space: Space, saved: np.ndarray | None = None, allowed: Allowed | None = None
    ) -> None:
        self._space, self._allowed = space, allowed
        #: Whether some cells of the grid are not points of their own, or are not to be asked.
        self._sparse = bool(space.conditions) or allowed is not None
        # Visits are counted, so that cancelling a repeat does not make its point untried.
        self._seen: dict[int, int] = {} if saved is None else dict(saved.tolist())

    @cached_property
    def _listed(self) -> np.ndarray | None:
        """Every point that may be asked, if there are few enough to list."""
        x = _distinct_points(self._space)
        return x if x is None or self._allowed is None else x[self._allowed(x)]

    @cached_property
    def _size(self) -> float:
        if not self._sparse:
            return self._space.size
        return np.inf if self._listed is None else len(self._listed)

    def saved(self) -> np.ndarray:
        """Return rows of digest and count, oldest first."""
        return np.array([list(self._seen), list(self._seen.values())], dtype=np.uint64).T

    @property
    def untried(self) -> float:
        """How many points remain; infinite where the memory could not hold them all."""
        return self._size - len(self._seen) if self._size <= CAPACITY else np.inf

    def add(self, x: np.ndarray) -> None:
        """Remember the points (n, variables)."""
        for cells in self._space.cells(x):
            self._remember(_digest(cells))

    def add_alike(self, x: np.ndarray, inactive: np.ndarray) -> None:
        """Count as tried, where points are counted, all that differ from `x` only in `inactive`."""
        if self._size <= CAPACITY and (listed := self._listed) is not None:
            cells, active = self._space.cells, ~inactive[self._space.free]
            listed = cells(listed)
            for alike in listed[(listed == cells(x[None]))[:, active].all(axis=1)]:
                self._seen.setdefault(_digest(alike), 1)

    def forget(self, x: np.ndarray) -> None:
        """Take back one visit to a point."""
        digest = _digest(self._space.cells(x[None])[0])
        if visits := self._seen.pop(digest, 1) - 1:
            self._seen[digest] = visits

    def claim(
        self, x: np.ndarray, z: np.ndarray, rng: np.random.Generator, is_new: Allowed | None = None
    ) -> None:
        """Remember proposals, first moving each repeat, in place, to an untried neighbour.

        `is_new` may know of further repeats.
        """
        space = self._space
        for row, cells in enumerate(space.cells(x)):
            digest, point = _digest(cells), x[row : row + 1]
            if (digest in self._seen or (is_new and not is_new(point)[0])) and self.untried:
                for neighbour in self._outwards(cells, rng):
                    if _digest(neighbour) not in self._seen and (
                        (moved := self._untried(neighbour, point, is_new)) is not None
                    ):
                        space.move(point, z[row : row + 1], moved)
                        digest = _digest(space.cells(moved)[0])
                        break
            self._remember(digest)

    def _untried(
        self, cells: np.ndarray, like: np.ndarray, is_new: Allowed | None
    ) -> np.ndarray | None:
        """Return the point at these cells, unless it is a repeat or not allowed."""
        space = self._space
        x = space.canonical(space.at_cells(cells[None], like.copy()))
        if space.conditions and _digest(space.cells(x)[0]) in self._seen:
            return None
        return x if all(test(x)[0] for test in (self._allowed, is_new) if test) else None

    def _remember(self, digest: int) -> None:
        self._seen[digest] = self._seen.get(digest, 0) + 1
        if len(self._seen) > CAPACITY:
            self._seen = dict(itertools.islice(self._seen.items(), CAPACITY // 10, None))

    def _outwards(self, cells: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield near points first, then far ones, and in the end all of them."""
        free = self._space.free
        first, last = self._space.first[free], self._space.last[free]
        shape = (_NEIGHBOURS, len(cells))
        # Far out on an open grid, floats are more than one cell apart.
        unit = np.maximum(1.0, np.spacing(np.abs(cells)))
        for widening in range(_WIDENINGS if self._size <= CAPACITY else _MOST_WIDENINGS):
            moves = rng.random(shape) < widening / 2 / len(cells)
            moves[np.arange(_NEIGHBOURS), rng.integers(len(cells), size=_NEIGHBOURS)] = True
            reach = np.where(self._space.unordered[free], np.inf, 1.5**widening * unit)
            low, high = np.maximum(first, cells - reach), np.minimum(last, cells + reach)
            low, high = np.ceil(low), np.floor(high)
            # Uniform among the cells in reach, other than the present one.
            other = low + np.floor(rng.random(shape) * (high - low))
            yield from np.where(moves, other + (other >= cells), cells) + 0.0

        if self._size > CAPACITY:
            return
        if self._sparse and self._listed is not None:
            yield from np.roll(
                self._space.cells(self._listed), rng.integers(len(self._listed)), axis=0
            )
            return
        size, counts = int(self._size), (last + 1).astype(np.intp)
        origin = int(rng.integers(size))
        for offset in range(0, size, 256):
            indices = (origin + offset + np.arange(256)) % size
            yield from np.column_stack(np.unravel_index(indices, counts)).astype(np.float64)


def _distinct_points(space: Space) -> np.ndarray | None:
    """List the points of a discrete space, unless there are more than `CAPACITY`."""
    children = list(dict.fromkeys(condition.child for condition in space.conditions))
    x = space.idle_values[None]
    for variable in [*(v for v in space.free.tolist() if v not in children), *children]:
        active = space.active(x)[:, variable]
        count, values = np.count_nonzero(active), space.last[variable] - space.first[variable] + 1
        if not count or values == 1:
            continue
        if len(x) + count * (values - 1) > CAPACITY:
            return None
        expanded = np.repeat(x[active], int(values), axis=0)
        expanded[:, variable] = np.tile(space.grid_of(variable), count)
        x = np.vstack([x[~active], expanded])
    return x


def _digest(cells: np.ndarray) -> int:
    digest = hashlib.blake2b(cells.astype("<f8", copy=False).tobytes(), digest_size=8).digest()
    return int.from_bytes(digest, "little")
