"""The memory of the points that were asked in a space with continuous variables."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field

import numpy as np

from askde._base.kernels import kernel

#: At least this many of the latest points are remembered, and at most twice as many. That covers
#: a whole run of an expensive objective in about 100 kB of state.
CAPACITY = 5000
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which is odd


@kernel
def digests_of(x: np.ndarray, /) -> np.ndarray:
    """Give each row a 64-bit number that equal rows share on any processor, and others hardly ever.

    It is the sum of each entry's bits, their high half folded in, times a power of an odd number.
    """
    bits = (np.asarray(x, dtype=np.float64) + 0.0).view(np.uint64)  # adding 0 makes -0.0 into 0.0
    return (bits ^ (bits >> np.uint64(32))) @ _powers(bits.shape[1])


@functools.lru_cache(maxsize=4)
def _powers(count: int) -> np.ndarray:
    return np.cumprod(np.full(count, _MULTIPLIER))


@dataclass(eq=False)
class Digests:
    """A bounded set of points. The older half goes all at once."""

    recent: set[int] = field(default_factory=set)
    older: set[int] = field(default_factory=set)

    def saved(self) -> list[np.ndarray]:
        return [np.sort(np.fromiter(half, np.uint64)) for half in (self.recent, self.older)]

    @classmethod
    def restored(cls, saved: list[np.ndarray]) -> Digests:
        return cls(*(set(half.tolist()) for half in saved))

    def holds(self, x: np.ndarray) -> np.ndarray:
        """Tell which of the points (n, variables) are remembered."""
        digests = digests_of(x).tolist()
        return np.array([each in self.recent or each in self.older for each in digests], dtype=bool)

    def claim(self, x: np.ndarray) -> list[int]:
        """Remember points, and return the rows that repeat one, or an earlier row."""
        digests = digests_of(x).tolist()
        new = set(digests)
        if len(new) == len(digests) and new.isdisjoint(self.recent) and new.isdisjoint(self.older):
            self.recent |= new
            return []
        repeats = []
        for row, digest in enumerate(digests):
            if digest in self.recent or digest in self.older:
                repeats.append(row)
            self.recent.add(digest)
        return repeats

    def forget(self, x: np.ndarray) -> None:
        for digest in digests_of(x).tolist():
            self.recent.discard(digest)
            self.older.discard(digest)

    def make_room(self) -> bool:
        """Forget the older half if the recent one is full, and tell whether it was."""
        if full := len(self.recent) >= CAPACITY:
            self.recent, self.older = set(), self.recent
        return full
