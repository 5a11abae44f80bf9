"""Designs that differ. An optimizer's trials crowd, and a crowd must count as about one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from askde.report.table import Column

#: Designs closer than this, in ranges tried, are the same design.
_SAME = 0.05
#: Of more trials, the first half of this many are looked at, which explore most, and an even
#: sample of the rest.
_MOST_CANDIDATES = 6_000


def positions(columns: Sequence[Column], rows: np.ndarray) -> np.ndarray:
    """Place trials so that a whole range, or another choice, is a distance of 1."""
    parts = [np.empty((len(rows), 0))]
    for column in columns:
        if column.labels is None:
            parts.append(np.nan_to_num(column.unit[rows, None], nan=0.5))
        else:
            values = column.values[rows]
            parts.append((values[:, None] == np.unique(values)[:100]) * np.sqrt(0.5))
    return np.hstack(parts)


def distinct(
    columns: Sequence[Column], rows: np.ndarray, most: int, apart: float = _SAME
) -> np.ndarray:
    """Pick rows, each the farthest from those before it, while they are so far `apart`.

    The results play no part in the choice, so it cannot feign a pattern in them.
    """
    if len(rows) > _MOST_CANDIDATES:
        half = _MOST_CANDIDATES // 2
        rows = np.append(rows[:half], evenly(rows[half:], half))
    x = positions(columns, rows)
    lengths, nearest = (x**2).sum(axis=1), np.full(len(rows), np.inf)
    picked: list[int] = []
    while len(picked) < min(most, len(rows)) and nearest.max() >= apart**2:
        picked.append(at := int(nearest.argmax()))
        np.minimum(nearest, lengths + lengths[at] - 2 * (x @ x[at]), out=nearest)
    return rows[sorted(picked)]


def evenly(items: np.ndarray, most: int) -> np.ndarray:
    """Keep at most so many items, the first and the last among them."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]
