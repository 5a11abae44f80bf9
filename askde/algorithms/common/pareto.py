"""Comparing results that have several values, one row each and all minimised.

A row dominates another if it is nowhere worse and somewhere better.
"""

from __future__ import annotations

import numpy as np

#: Rows are compared with so many others at a time, which bounds the memory.
_BLOCK = 256


def no_worse(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Tell for each row of `a` and each row of `b` whether the first is nowhere worse."""
    table = a[:, 0, None] <= b[:, 0]
    for column in range(1, a.shape[1]):
        table &= a[:, column, None] <= b[:, column]
    return table


def dominates(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Tell for each row of `a` and each row of `b` whether the first dominates the second."""
    return no_worse(a, b) & ~no_worse(b, a).T


def nondominated(values: np.ndarray) -> np.ndarray:
    """Tell which rows nothing dominates. Equal rows share their fate."""
    # In this order a row can be dominated only by an earlier one.
    order = np.lexsort(values.T[::-1])
    front = order[:0]
    for first in range(0, len(order), _BLOCK):
        rows = order[first : first + _BLOCK]
        beaten = dominates(values[np.append(front, rows)], values[rows]).any(axis=0)
        front = np.append(front, rows[~beaten])
    kept = np.zeros(len(values), dtype=bool)
    kept[front] = True
    return kept


def front_ranks(values: np.ndarray) -> np.ndarray:
    """Number each row's front: 0 if nothing dominates it, 1 if only such rows do, and so on."""
    beats = no_worse(values, values)
    beats &= ~beats.T
    ranks, above = np.zeros(len(values), dtype=np.intp), beats.sum(axis=0)
    rank = 0
    while len(rows := np.flatnonzero(above == 0)):
        ranks[rows], above[rows] = rank, -1
        above -= beats[rows].sum(axis=0)
        rank += 1
    return ranks


def crowding_distances(values: np.ndarray) -> np.ndarray:
    """Sum each row's gaps between its neighbours, as shares of the ranges (Deb et al. 2002).

    The ends of an objective that varies get infinity.
    """
    distances = np.zeros(len(values))
    for column in values.T:
        order = np.argsort(column, kind="stable")
        if len(order) and (width := column[order[-1]] - column[order[0]]):
            distances[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / width
            distances[order[[0, -1]]] = np.inf
    return distances


def spread_out(values: np.ndarray, count: int) -> np.ndarray:
    """Choose up to `count` rows: each objective's best, then always the farthest from the rest."""
    width = np.ptp(values, axis=0)
    columns = ((values - values.min(axis=0)) / np.where(width > 0, width, 1.0)).T.copy()
    ends = list(dict.fromkeys(columns.argmin(axis=1).tolist()))
    chosen, gaps = np.empty(min(count, len(values)), dtype=np.intp), np.full(len(values), np.inf)
    for step in range(len(chosen)):
        chosen[step] = row = ends[step] if step < len(ends) else gaps.argmax()
        offsets = columns - columns[:, row, None]
        np.minimum(gaps, np.einsum("ij,ij->j", offsets, offsets), out=gaps)
        gaps[row] = -1.0
    return chosen


def best_first(outcomes: np.ndarray, values: np.ndarray | None) -> np.ndarray:
    """Order results: the feasible front by front, then the infeasible by violation, then failures.

    However many of the first front are taken, they are evenly spread. With one objective `values`
    is None, and the outcomes decide.
    """
    order = np.argsort(outcomes, kind="stable")
    if values is None or not len(feasible := np.flatnonzero(outcomes.real == 0)):
        return order
    ranks = front_ranks(values[feasible])
    feasible, leaders = feasible[np.argsort(ranks, kind="stable")], np.count_nonzero(ranks == 0)
    order[: len(feasible)] = feasible
    order[:leaders] = feasible[spread_out(values[feasible[:leaders]], int(leaders))]
    return order
