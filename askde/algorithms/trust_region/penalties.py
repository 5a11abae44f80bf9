"""Tell outputs that only say "not here" from outputs that a model can follow.

Users return 1e10 for an invalid design, or 1 and -1 for a test that fails or passes. A quadratic
through such a cliff is wrong everywhere, so the search takes those results for failures.
"""

from __future__ import annotations

import numpy as np

#: A cliff rises this many times more than the outputs below it, if one result is on top, two equal
#: ones, or more. Smooth problems reach a condition of 1e6, and symmetry makes two results equal.
_CLIFF = (1e7, 1e4, 30.0)
#: Points this much thinner in one direction are flat: a smooth rise across them could be 1e6 times.
_FLAT = 1e-3
#: Outputs that differ by less than this share of their size differ by rounding.
_ROUNDING = 1e-13


def penalised(steps: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """Tell which points are on top of a cliff in the objective, or in a constraint that they break.

    `outputs` has the objective and then the constraints.
    """
    found = np.zeros(len(outputs), dtype=bool)
    if len(outputs) < len(_CLIFF):
        return found
    ordered = np.sort(outputs, axis=0)
    rises = ordered - ordered[0]
    steep = ((rises[2:] > _CLIFF[0] * rises[1:-1]) & (rises[1:-1] > 0)).any(axis=0)
    for column in (steep | (rises[-1] == rises[-2]) & (rises[-1] > 0)).nonzero()[0]:
        values = outputs[:, column]
        top = _cliff_top(steps, values, is_constraint=bool(column))
        if column == 0 or top > 0:
            found |= values >= top
    return found


def _cliff_top(steps: np.ndarray, values: np.ndarray, is_constraint: bool) -> float:
    """Return the least value above the highest cliff; infinity if there is none."""
    order = np.argsort(values)
    values = values[order]
    rises, ties = values - values[0], int((values == values[-1]).sum())
    if is_constraint and ties >= len(_CLIFF) and values[0] == values[-ties - 1] <= 0:
        return float(values[-1])  # pass or fail
    squares = ((steps[order] - steps[order[0]]) ** 2).sum(axis=1)
    below, above = np.maximum.accumulate(squares), np.minimum.accumulate(squares[::-1])[::-1]
    # A smooth output may go on rising as the square of the distance.
    smooth = rises[:-1] * np.maximum(1, above[1:] / np.maximum(below[:-1], _ROUNDING**2))
    needed = np.full(len(smooth), _CLIFF[0])
    needed[-ties] = _CLIFF[min(ties, len(_CLIFF)) - 1]
    measured = rises[:-1] > _ROUNDING * abs(values[0])
    for last in np.flatnonzero(measured & (rises[1:] > needed * smooth))[::-1]:
        if 1 < ties == len(smooth) - last or _fills_space(steps[order[: last + 1]]):
            return float(values[last + 1])
    return np.inf


def _fills_space(points: np.ndarray) -> bool:
    """Tell whether points spread every way. Along a bound or a constraint any output is level."""
    if len(points) <= points.shape[1]:
        return False
    sizes = np.linalg.svd(points - points[0], compute_uv=False)
    return bool(sizes[-1] > _FLAT * sizes[0])
