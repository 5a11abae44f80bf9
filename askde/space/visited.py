"""The memory of a discrete space's tried points, and the way to an untried one."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Iterator

import numpy as np

from askde.space.space import Space

#: The most points remembered. When more come, the oldest tenth is forgotten.
CAPACITY = 100_000
_NEIGHBOURS = 8
_WIDENINGS = 8


class Visited:
    """The points of a discrete space that were asked or added, as 64-bit digests."""

    def __init__(self, space: Space, saved: np.ndarray | None = None) -> None:
        self._space = space
        self._size = space.size
        # Visits are counted, so that cancelling a repeat does not make its point untried.
        self._seen: dict[int, int] = {} if saved is None else dict(saved.tolist())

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

    def forget(self, x: np.ndarray) -> None:
        """Take back one visit to a point."""
        digest = _digest(self._space.cells(x[None])[0])
        if visits := self._seen.pop(digest, 1) - 1:
            self._seen[digest] = visits

    def claim(self, x: np.ndarray, z: np.ndarray, rng: np.random.Generator) -> None:
        """Remember proposals, first moving each repeat, in place, to an untried neighbour."""
        space = self._space
        for row, cells in enumerate(space.cells(x)):
            digest = _digest(cells)
            if digest in self._seen and self.untried:
                for neighbour in self._outwards(cells, rng):
                    if (digest := _digest(neighbour)) not in self._seen:
                        break
                moved = space.at_cells(neighbour[None], x[[row]])
                changed = (moved[0] != x[row])[space.variable]
                x[row], z[row, changed] = moved[0], space.encode(moved)[0, changed]
            self._remember(digest)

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
        for widening in itertools.count():
            if widening == _WIDENINGS and self._size <= CAPACITY:
                break
            moves = rng.random(shape) < widening / 2 / len(cells)
            moves[np.arange(_NEIGHBOURS), rng.integers(len(cells), size=_NEIGHBOURS)] = True
            reach = np.where(self._space.unordered[free], np.inf, 1.5**widening * unit)
            low, high = np.maximum(first, cells - reach), np.minimum(last, cells + reach)
            low, high = np.ceil(low), np.floor(high)
            # Uniform among the cells in reach, other than the present one.
            other = low + np.floor(rng.random(shape) * (high - low))
            yield from np.where(moves, other + (other >= cells), cells) + 0.0

        size, counts = int(self._size), (last + 1).astype(np.intp)
        origin = int(rng.integers(size))
        for offset in range(0, size, 256):
            indices = (origin + offset + np.arange(256)) % size
            yield from np.column_stack(np.unravel_index(indices, counts)).astype(np.float64)


def _digest(cells: np.ndarray) -> int:
    digest = hashlib.blake2b(cells.astype("<f8", copy=False).tobytes(), digest_size=8).digest()
    return int.from_bytes(digest, "little")
