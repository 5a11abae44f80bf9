"""A line search on values alone, which ends near the bottom of a curve or just beyond a kink."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved

#: A step is good if it gains between these shares of what the slope promises.
#: The bottom of a parabola gains half.
_LEAST_RATIO, _MOST_RATIO = 0.1, 0.75
#: The limits of a change of length from one try to the next.
_SHRINKAGE, _GROWTH = (0.1, 0.5), 4.0
#: Beyond a kink, this share of the gain is given up for a gradient that is surely the far side's.
_OVERSHOOT = 0.5
#: A try between two others keeps these shares of their distance from each.
_MARGINS = (0.02, 0.1)
_MOST_TRIES = 9


@dataclass(eq=False)
class Line(Saved):
    """Tries along `direction`, in multiples of it up to `longest`; `slope` is the fall over one."""

    direction: np.ndarray
    slope: float
    longest: float
    #: The tries by length, from 0, and their values; infinite for a failure.
    lengths: np.ndarray
    values: np.ndarray

    @property
    def rises(self) -> np.ndarray:
        return (self.values - self.values[0]) / self.slope

    def record(self, lengths: np.ndarray, values: np.ndarray) -> None:
        self.lengths, rows = np.unique(np.append(self.lengths, lengths), return_index=True)
        self.values = np.append(self.values, np.where(np.isnan(values), np.inf, values))[rows]

    def end(self) -> int:
        """Return the try to go on from, which is 0 if nothing gained."""
        best = int(self.values.argmin())
        beyond = best and self._is_short(best) and (self.rises[best + 1 : best + 2] < 0).any()
        return best + bool(beyond)

    def next_length(self) -> float | None:
        """Return the length to try, or None once the search is over."""
        t, rises, best = self.lengths, self.rises, int(self.rises.argmin())
        if self.is_exhausted():
            return None
        if not best:
            return float(t[1] * np.clip(self._vertex(1), *_SHRINKAGE))
        if not self._is_short(best):
            overshot = -rises[best] < _LEAST_RATIO * t[best]
            return float(t[best] * self._vertex(best)) if overshot and len(t) == 2 else None
        if best == len(t) - 1:
            longer = min(self.longest, t[best] * min(self._vertex(best), _GROWTH))
            return float(longer) if longer > t[best] else None
        return None if rises[best + 1] < 0 else self._beyond_kink(best)

    def is_exhausted(self) -> bool:
        return len(self.lengths) > _MOST_TRIES

    def has_ridge(self) -> bool:
        """Tell whether the values rise and then fall again."""
        changes = np.diff(self.values[self.values < np.inf])
        return bool((np.maximum.accumulate(changes > 0) & (changes < 0)).any())

    def _is_short(self, row: int) -> bool:
        return bool(-self.rises[row] >= _MOST_RATIO * self.lengths[row])

    def _vertex(self, row: int) -> float:
        """Place the bottom of the parabola through a try, as a multiple of its length."""
        return 0.5 / max(1 + float(self.rises[row] / self.lengths[row]), 1e-9)

    def _beyond_kink(self, best: int) -> float:
        """Aim past where the straight lines from either side cross, or else halve the interval."""
        t, rises = self.lengths[best - 1 : best + 3], self.rises[best - 1 : best + 3]
        slopes, width = np.diff(rises) / np.diff(t), t[2] - t[1]
        if len(t) < 4 or not 0 < slopes[2] < np.inf:
            return float(t[1] + width / 2)
        kink = t[1] + width * (slopes[2] - slopes[1]) / (slopes[2] - slopes[0])
        aim = kink * (1 + _OVERSHOOT / slopes[2])
        return float(np.clip(aim, t[1] + _MARGINS[0] * width, t[2] - _MARGINS[1] * width))
