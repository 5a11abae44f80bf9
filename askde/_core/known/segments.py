"""Finding the boundary between an infeasible point and a feasible one."""

from __future__ import annotations

import numpy as np

from askde._core.known.box import Box
from askde._core.known.rows import Rows

#: The boundary is found to this share of its distance from the infeasible point. The error
#: shrinks with a search's steps, so the search still converges onto the boundary.
_BY_BISECTION, _BY_SECANT = 1e-3, 1e-9
#: Enough halvings to come within rounding of either end.
_MOST_STEPS = 50


def last_feasible(
    outside: np.ndarray,
    inside: np.ndarray,
    rows: Rows,
    box: Box,
    rng: np.random.Generator,
    residuals: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return feasible points of the segments near `outside`, and their residuals.

    This is regula falsi in its Illinois form (Dowell and Jarratt 1971), and bisection where the
    residuals are flat or infinite. `residuals` are those of the two ends, if known.
    """
    ends = residuals or (rows.residuals(outside), rows.residuals(inside))
    best, kept = inside.copy(), ends[1].copy()
    bad, good, worst = ends[0].copy(), ends[1].copy(), outside.copy()
    near, far = np.zeros(len(best)), np.ones(len(best))
    flat, last = np.zeros(len(best), dtype=bool), np.full(len(best), -1)
    dither = rng.random(best.shape)
    live = np.arange(len(best))
    for _ in range(_MOST_STEPS):
        crossing = (bad[live] > 0) & ~rows.equal
        shares = np.where(crossing, bad[live] / (bad[live] - good[live]), 0.0).max(axis=1)
        secant = ~flat[live] & (shares > 0) & (shares <= 1)
        gap = (far - near)[live]
        error = np.where(secant, (1 - shares) * gap / _BY_SECANT, gap / _BY_BISECTION)
        going = error > far[live]
        if box.gridded and not box.continuous.any():
            cells = np.abs(best[live] - worst[live])[:, box.grid] / box.step[box.grid]
            going &= cells.sum(axis=1) > 1.5
        live, shares = live[going], np.where(secant, shares, 0.5)[going]
        if not len(live):
            break
        # Erring to the inside ends the search as soon as the estimate is good.
        middle = near[live] + shares * gap[going] + _BY_SECANT / 4 * far[live]
        y = box.between(outside[live], inside[live], middle, dither[live])
        found = rows.residuals(y)
        met = rows.met(found)
        repeated = (found == np.where(met[:, None], kept[live], ends[0][live]))[:, rows.linear :]
        flat[live] |= (repeated & (bad[live, rows.linear :] > 0)).any(axis=1) | box.gridded
        inner, outer = live[met], live[~met]
        far[inner], best[inner] = middle[met], y[met]
        good[inner] = kept[inner] = found[met]
        near[outer], worst[outer], bad[outer] = middle[~met], y[~met], found[~met]
        bad[inner[last[inner] == 1]] /= 2
        good[outer[last[outer] == 0]] /= 2
        last[live] = met
    return best, kept
