"""Tables of results that a search keeps."""

from __future__ import annotations

from typing import Protocol

import numpy as np


class Table(Protocol):
    """Results, one row each."""

    x: np.ndarray
    outcomes: np.ndarray
    constraints: np.ndarray


def extended(old: Table | None, new: Table, rows: np.ndarray) -> list[np.ndarray]:
    """Return the points, outcomes and constraints of `old`, followed by these `rows` of `new`."""
    columns = [new.x[rows], new.outcomes[rows], new.constraints[rows]]
    if old is None:
        return columns
    pairs = zip((old.x, old.outcomes, old.constraints), columns, strict=True)
    return [np.concatenate(pair) for pair in pairs]
