"""What results show of the objective's kind. No test depends on its offset or scale."""

from __future__ import annotations

from typing import Literal

import numpy as np

from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Results
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.common.penalties import beyond_cliff

#: The places on a line at which `line_shape` needs values.
PROBED = np.array([0.0, 0.04, 0.08, 0.92, 0.96, 1.0])


def shows_plateau(results: Results) -> bool:
    """Tell whether enough points, far from each other, have one value or all but one."""
    good = succeeded(results.outcomes)
    x, values = results.x[good], results.outcomes.imag[good]
    ordinary = ~beyond_cliff(values)
    x, gaps = x[ordinary], values[ordinary] - values.min(initial=np.inf)
    if np.count_nonzero(gaps == 0) == 1 and len(np.unique(gaps)) <= 2:
        return False  # the rest may be a penalty: there is nothing yet to measure it against
    first, second = np.nonzero(np.abs(gaps - gaps[:, None]) <= S.level_share * gaps)
    moves = np.abs(x[first] - x[second])
    longest = moves.max(axis=1, keepdims=True)
    # Equal steps along the axes tie on any symmetric function, or with an idle variable.
    oblique = ((moves > 0) & (moves < 0.99 * longest)).any(axis=1) | (x.shape[1] == 1)
    apart = oblique & (longest[:, 0] > S.plateau_width)
    exact = np.unique(first[apart & (gaps[first] == gaps[second])])
    # Two values are nearly equal by chance too often.
    near = np.bincount(first[apart], minlength=1).max() + 1
    return max(len(exact), near * (near > 2)) >= max(2, S.plateau_share * len(gaps))


def line_shape(values: np.ndarray) -> Literal["kink", "parabola", "open", "other"]:
    """Judge a line by how it bends at its two ends, from `values` at `PROBED`.

    A parabola bends there as it does on average, and a rugged line far more. Across a kink the
    ends are straight, unless the kink is at one. It is "open" if the far end, still NaN, decides.
    """
    with np.errstate(all="ignore"):
        rises = values - values[0]
        slope = (2 * rises[1] - rises[2] / 2) / PROBED[1]
        mean = 2 * (rises[-1] - slope)
        start, end = np.diff(rises, 2)[[0, -1]] / PROBED[1] ** 2 / abs(mean)
    if 1 / S.parabola_factor < start < S.parabola_factor:
        return "parabola"
    straight = mean > 0 and rises[1] and abs(start) < S.straight_share
    if straight and abs(start) < S.dead_straight_share:
        return "kink"
    if not (straight or S.parabola_factor <= start < np.inf):
        return "other"
    if np.isnan(end):
        return "open"
    most = S.parabola_factor if straight else S.sharp_share * start
    return "kink" if abs(end) < most else "other"
