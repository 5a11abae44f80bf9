"""The objectives on one scale, which is taken from the front so that the user need give none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.common.pareto import nondominated

#: Scaled values are cut to this size, so that their products fit single precision.
_FARTHEST = 1e3
#: A member that gains less than this for each unit that it loses does not widen the frame.
_LEAST_TRADE = 3e-3
#: That is judged on about this many members.
_SAMPLE = 150
#: Values that agree to within this share of the width are tied.
_TIE = 1e-9


@dataclass(eq=False)
class Frame(Saved):
    """Puts the front between 0 and 1 in each objective.

    Attributes
    ----------
    floor : ndarray
        The best value of each objective in which results tie, as they do at an error or a cost of
        0; otherwise -inf. A model that promises better is not believed.
    reference : ndarray
        The worst value of interest; inf where the user gave none.
    """

    ideal: np.ndarray
    width: np.ndarray
    floor: np.ndarray
    reference: np.ndarray

    @classmethod
    def of(cls, front: np.ndarray, feasible: np.ndarray, reference: np.ndarray) -> Frame:
        wanted = front[(front <= reference).all(axis=1)]
        front = wanted if len(wanted) > len(reference) else front
        ideal, low = front.min(axis=0), feasible.min(axis=0)
        width = _worthwhile(front).max(axis=0) - ideal
        if len(front) <= len(ideal) or not width.all():
            # So few results show no trade-off yet, and the next best stand in for it.
            gaps = np.sort(np.abs(feasible - ideal), axis=0)
            usual = gaps[min(len(gaps) - 1, max(len(ideal) + 1, len(gaps) // 4))]
            width = np.maximum(width, np.where(usual > 0, usual, gaps[-1]))
        width = np.where(width > 0, width, np.where(ideal != 0, np.abs(ideal), 1.0))
        ties = (feasible <= low + _TIE * width).sum(axis=0)
        return cls(ideal, width, np.where(ties > 1, low, -np.inf), reference)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        gaps = values - self.ideal
        return gaps / np.maximum(self.width, np.abs(gaps) / _FARTHEST)

    def corner(self, margin: float) -> np.ndarray:
        """Return the scaled reference; where there is none, `margin` beyond the front's worst."""
        given = np.isfinite(self.reference)
        return np.where(given, self.scaled(np.where(given, self.reference, 0)), 1 + margin)


def _worthwhile(front: np.ndarray) -> np.ndarray:
    """Leave out the members that gain next to nothing at a great price."""
    if len(front) <= 2 * front.shape[1]:
        return front
    some = np.arange(0, len(front), 1 + len(front) // _SAMPLE)
    front = front[np.concatenate([front.argmin(axis=0), front.argmax(axis=0), some])]
    width = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(width > 0, width, 1.0)
    return front[nondominated(scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True))]
