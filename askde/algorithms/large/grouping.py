"""Find the variables that interact with one, as in differential grouping (Omidvar et al. 2014)."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.large.batches import EvaluatedPoint, LocalSearch, PointBatch, towards_room

_PROBE = 0.01
#: A second difference below this share of the values is rounding.
_ROUNDING = 2e-14


class DifferentialGrouping(LocalSearch):
    """Probes every coordinate before and after moving the `seed`: one column of the Hessian.

    Afterwards `partners` tells which of `columns` changed their slope, the seed among them.
    """

    _stored_as = "InteractionSurvey"

    def __init__(self, columns: np.ndarray, seed: int) -> None:
        self.columns, self.seed = columns, seed
        self.before: np.ndarray | None = None
        self.partners = np.arange(len(columns)) == seed

    def begin(self, best: EvaluatedPoint, context: Context) -> PointBatch:
        self.origin = best
        values = towards_room(best.x, self.columns, _PROBE, context.domain)
        return PointBatch.along_axes(best.x, self.columns, values, insist=True)

    def advance(self, last: PointBatch, context: Context) -> PointBatch | None:
        if self.before is None:
            self.before, moved = last.outcomes, last.points(np.array([self.seed]))[0]
            return PointBatch(moved, last.columns, last.values, insist=True)
        rises = self.origin.rises(np.array([self.before, last.outcomes]))
        level = abs(self.origin.outcome.real or self.origin.outcome.imag)
        mixed = rises[1] - rises[0] - rises[0, self.seed]
        self.partners |= np.abs(mixed) > _ROUNDING * (2 * level + np.abs(rises).sum(axis=0))
        return None
