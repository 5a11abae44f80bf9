"""Find the variables that interact with one, as in differential grouping (Omidvar et al. 2014)."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.large.batches import EvaluatedPoint, LocalSearch, PointBatch, towards_room

_PROBE = 0.01
#: A second difference below this share of the values is rounding.
_ROUNDING = 2e-14
#: Coordinates that met a failure are probed again, half as far, up to this many passes in all.
_PASSES = 4


class DifferentialGrouping(LocalSearch):
    """Probes every coordinate before and after moving the `seed`: one column of the Hessian.

    Afterwards `partners` tells which of `columns` changed their slope, the seed among them.
    """

    _stored_as = "InteractionSurvey"

    #: The passes that have ended, and the positions in `columns` that this one probes, if not all.
    passes: int = 0
    unsettled: np.ndarray | None = None

    def __init__(self, columns: np.ndarray, seed: int) -> None:
        self.columns, self.seed = columns, seed
        self.before: np.ndarray | None = None
        self.partners = np.arange(len(columns)) == seed

    def begin(self, best: EvaluatedPoint, context: Context) -> PointBatch:
        self.origin, self.before = best, None
        columns = self.columns[self._probed()]
        length = _PROBE * self.stretch(best, context) / 2**self.passes
        values = towards_room(best.x, columns, length, context.domain)
        return PointBatch.along_axes(best.x, columns, values, insist=context.legacy)

    def advance(self, last: PointBatch, context: Context) -> PointBatch | None:
        probed = self._probed()
        seed = int(np.searchsorted(probed, self.seed))
        if self.before is None:
            self.before, moved = last.outcomes, last.points(np.array([seed]))[0]
            return PointBatch(moved, last.columns, last.values, insist=context.legacy)
        rises = self.origin.rises(np.array([self.before, last.outcomes]))
        level = abs(self.origin.outcome.real or self.origin.outcome.imag)
        mixed = rises[1] - rises[0] - rises[0, seed]
        self.partners[probed] |= np.abs(mixed) > _ROUNDING * (2 * level + np.abs(rises).sum(axis=0))
        self.passes += 1
        self.unsettled = probed[np.isnan(mixed) | (probed == self.seed)]
        if len(self.unsettled) == 1 or self.passes == _PASSES or context.legacy:
            return None
        return self.begin(self.origin, context)

    def _probed(self) -> np.ndarray:
        return np.arange(len(self.columns)) if self.unsettled is None else self.unsettled
