"""Whether the best design rests against a limit, which a search seldom reaches exactly."""

from __future__ import annotations

import numpy as np

from askde.report.table import Table

#: A gap of at most this share of the range is small.
NEAR = 0.01
#: A gap of at most this share is rounding.
_NONE = 1e-9


def leaders(table: Table) -> np.ndarray:
    """Return the best feasible rows of one objective: enough to span the space, and some more."""
    rows = np.flatnonzero(table.feasible)
    return rows[np.argsort(table.costs[rows, 0], kind="stable")[: len(table.varied) + 5]]


def touching(table: Table, gaps: np.ndarray, extent: float) -> np.ndarray:
    """Tell for each chosen design whether it is at a limit, from every trial's distance to that.

    A small gap is real if the best trials agree on it, as they do on a value of 3 in a careless
    range up to a million.
    """
    small = NEAR * extent
    if table.best is not None and not table.noisy:
        others = gaps[leaders(table)]
        if len(others := others[~np.isnan(others)]) > 1:
            small = min(small, max(3 * np.ptp(others), _NONE * extent))
    return gaps[table.chosen] <= small
