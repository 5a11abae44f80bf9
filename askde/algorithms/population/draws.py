"""Random whole numbers, for choosing members."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from askde._base.kernels import kernel


@kernel
def below(rng: np.random.Generator, end: int | np.ndarray, count: int, /) -> np.ndarray:
    """Draw `count` numbers below `end`, several times faster than `integers` does."""
    return (rng.random(count) * end).astype(np.intp)


@kernel
def distinct(
    rng: np.random.Generator, size: int, excluded: np.ndarray, count: int, extra: int, /
) -> np.ndarray:
    """Draw `count` different numbers below `size` for each of `excluded`, and other than it.

    The last may also be one of the `extra` numbers from `size` on.
    """
    _check_enough(count, size)
    spans = _spans(size, count, extra, len(excluded))
    chosen = (rng.random(spans.shape) * spans).astype(np.intp)
    # Each draw is a position among the numbers still free; stepping over the earlier draws, the
    # latest first, turns it into a number, with no rejection.
    for row in range(count - 1, 0, -1):
        later = chosen[row:]
        later += later >= chosen[row - 1]
    chosen += chosen >= excluded
    return chosen


@kernel
def weighted(
    rng: np.random.Generator, widths: np.ndarray, size: int, excluded: np.ndarray, count: int, /
) -> np.ndarray:
    """Draw as `distinct` does, with chances in proportion to `widths`, which are whole numbers.

    Any widths from `size` on are those of the extra numbers.
    """
    _check_enough(count, size)
    ends = widths.cumsum()
    starts = ends - widths
    chosen = np.empty((count + 1, len(excluded)), dtype=np.intp)
    chosen[0] = excluded
    for row, luck in enumerate(rng.random((count, len(excluded))), start=1):
        taken = np.sort(chosen[:row], axis=0)
        gaps = widths[taken]
        total = ends[-1] if row == count else ends[size - 1]
        ticks = np.floor(luck * (total - gaps.sum(axis=0)))
        for start, gap in zip(starts[taken], gaps, strict=True):
            ticks += gap * (ticks >= start)
        chosen[row] = ends.searchsorted(ticks, side="right")
    return chosen[1:]


def _check_enough(count: int, size: int) -> None:
    if count >= size:
        raise ValueError(
            f"a mutation asked for {count} donors beside the parent from a population of {size}; "
            f"its members_needed must be at least {count + 1}"
        )


@lru_cache(maxsize=32)
def _spans(size: int, count: int, extra: int, trials: int) -> np.ndarray:
    """Count the numbers still free for each draw, at full shape: broadcasting is slow."""
    spans = np.arange(size - 1.0, size - 1.0 - count, -1.0)
    spans[-1] += extra
    return spans.repeat(trials).reshape(count, trials)
