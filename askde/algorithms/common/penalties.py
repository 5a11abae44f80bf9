"""Telling a huge value that stands for "invalid" from the values that a model should fit."""

from __future__ import annotations

import numpy as np

#: A gap to the best value that is this many times the one before it is a jump.
_JUMP = 1e3
#: The values above a jump are one penalty if they agree to within this share of their gap.
_LEVEL = 0.01


def beyond_cliff(values: np.ndarray) -> np.ndarray:
    """Tell which values lie above a jump that dwarfs all the differences below it.

    Ordinary values do so too, seen from a converged cluster. So those above must be level, as a
    constant penalty is, or else be the fewer and lie a jump of jumps away.
    """
    levels = np.unique(values)
    gaps = levels - levels[:1]
    jumps = 2 + np.flatnonzero(gaps[2:] / _JUMP > gaps[1:-1])
    for first in jumps:
        level = gaps[first] > (1 - _LEVEL) * gaps[-1]
        if level or (2 * first > len(gaps) and gaps[first] / _JUMP**2 > gaps[first - 1]):
            return values >= levels[first]
    return np.zeros(len(values), dtype=bool)
