"""What results show of the objective's kind. No test depends on its offset or scale."""

from __future__ import annotations

import numpy as np

from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Results
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.common.penalties import beyond_cliff


def shows_plateau(results: Results) -> bool:
    """Tell whether enough points, far from each other, have one value or all but one."""
    good = succeeded(results.outcomes)
    x, values = results.x[good], results.outcomes.imag[good]
    ordinary = ~beyond_cliff(values)
    x, gaps = x[ordinary], values[ordinary] - values.min(initial=np.inf)
    if np.count_nonzero(gaps == 0) == 1 and len(np.unique(gaps)) <= 2:
        return False  # the rest may be a penalty: there is nothing yet to measure it against
    tied = np.abs(gaps - gaps[:, None]) <= S.level_share * gaps
    moves = np.abs(x - x[:, None])
    longest = moves.max(axis=2, initial=0.0)
    # Equal steps along the axes tie on any symmetric function, or with an idle variable. They
    # count as one point, and so does a cluster.
    oblique = ((moves > 0) & (moves < 0.99 * longest[..., None])).any(axis=2) | (x.shape[1] == 1)
    alike = tied & ~(oblique & (longest > S.plateau_width))
    distinct = ~np.tril(alike, -1).any(axis=1)
    exact = np.count_nonzero((gaps[distinct] == gaps[distinct, None]).sum(axis=1) > 1)
    # Two values are nearly equal by chance too often, and among many so are three.
    near = tied[distinct][:, distinct].sum(axis=1).max(initial=0)
    many_exact = exact >= max(2, S.plateau_share * distinct.sum())
    return bool(many_exact or near >= max(3, S.plateau_share * len(gaps)))


def shows_noise(results: Results) -> bool:
    """Tell whether two all but equal points differ by a good share of what others do."""
    good = succeeded(results.outcomes)
    x, values = results.x[good], results.outcomes.imag[good] / 2  # a gap must not overflow
    first, second = np.nonzero(np.abs(x - x[:, None]).max(axis=2) <= 2 * S.twin_distance)
    if len(first) == len(x):
        return False
    # Only far points give a scale, or a converged descent would seem noisy.
    gaps = (values - values.min())[np.abs(x - x[values.argmin()]).max(axis=1) > S.plateau_width]
    spread = np.median(gaps) if gaps.any() else np.inf
    return bool(np.abs(values[first] - values[second]).max() > S.noise_share * spread)


def spoils_differences(results: Results) -> bool:
    """Tell whether the first twins differ by far more than the slopes around them explain."""
    good = succeeded(results.outcomes)
    x, values = results.x[good], results.outcomes.imag[good] / 2  # a gap must not overflow
    # Twins are neighbours along almost any direction, which spares comparing all pairs.
    order = np.argsort(x @ np.sqrt(np.arange(2, x.shape[1] + 2)), kind="stable")
    pairs = np.column_stack([order[:-1], order[1:]])
    moves = np.abs(np.diff(x[order], axis=0))
    pairs = pairs[np.isclose(moves, S.twin_distance, rtol=0.01, atol=0).all(axis=1)]
    if not len(pairs):
        return False
    first, twin = pairs[pairs.max(axis=1).argmin()]
    distances = np.abs(x - x[first]).max(axis=1)
    others = np.flatnonzero(distances > S.steepness * S.twin_distance)
    near = others[np.argsort(distances[others], kind="stable")[: 2 * x.shape[1]]]
    with np.errstate(over="ignore"):
        slope = (np.abs(values[near] - values[first]) / distances[near]).max(initial=0)
        return bool(abs(values[twin] - values[first]) > S.steepness * S.twin_distance * slope)
