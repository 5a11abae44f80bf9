"""Limited-memory BFGS on finite differences, over all the variables or a group of them."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.large.batches import EvaluatedPoint, LocalSearch, PointBatch, towards_room

#: The pairs of a move and its change of gradient that are remembered.
MEMORY = 60
#: The difference step as a share of the recent moves, which spares it any use of the values' size.
_DIFFERENCE = 1e-5
_FIRST_MOVE, _SHORTEST_MOVE = 1e-2, 1e-14
_LINE_POINTS, _LINE_BATCHES = 7, 3


def bfgs_direction(gradient: np.ndarray, moves: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Return -H g for the L-BFGS matrix H of the pairs (s, y), given as rows, oldest first.

    This is the compact form of Byrd, Nocedal and Schnabel (1994). The first matrix is the
    identity times ‖s‖ / ‖y‖ of the last pair, which is bolder than the usual sᵀy / yᵀy.
    """
    products = np.triu(moves @ changes.T)
    weights = np.linalg.solve(products, moves @ gradient)
    step = gradient - weights @ changes
    step *= np.linalg.norm(moves[-1]) / np.linalg.norm(changes[-1])
    corrections = np.linalg.solve(products.T, products.diagonal() * weights - changes @ step)
    return -(step + corrections @ moves)


class QuasiNewtonSearch(LocalSearch):
    """A step is a gradient and then a line search, whose lengths are all tried at once."""

    _stored_keys: ClassVar = {"line_batches": "line_rounds"}

    def __init__(self, columns: np.ndarray) -> None:
        self.columns = columns
        self.moves, self.changes = np.empty((2, 0, len(columns)))
        self.gradient = np.zeros(len(columns))
        #: The typical recent move of a coordinate.
        self.reach = _FIRST_MOVE
        #: The difference step grows by this when a step fails, in case the values are rounded.
        self.coarseness = 1.0
        self.last_origin: np.ndarray | None = None
        self.last_end: np.ndarray | None = None
        self.line_batches = 0

    def begin(self, best: EvaluatedPoint, context: Context) -> PointBatch:
        self.origin, self.line_batches = best, 0
        lengths = min(_DIFFERENCE * self.coarseness * self.reach, 0.1)
        lengths = np.maximum(lengths, 8 * np.spacing(0.1 + np.abs(best.x[self.columns])))
        lengths = lengths * self.stretch(best, context)
        values = towards_room(best.x, self.columns, lengths, context.domain)
        return PointBatch.along_axes(best.x, self.columns, values, insist=True)

    def advance(self, last: PointBatch, context: Context) -> PointBatch | None:
        here = self.origin.x[self.columns]
        if not self.line_batches:
            with np.errstate(all="ignore"):
                gradient = self.origin.rises(last.outcomes) / (last.values[:, 0] - here)
                self.direction = self._descend(np.nan_to_num(gradient), here, context)
        elif last.outcomes.min() < self.origin.outcome:
            self.last_origin, self.last_end = here, last.values[last.outcomes.argmin()].copy()
            moved = np.sqrt(np.mean((self.last_end - here) ** 2))
            self.reach = max(float(np.sqrt(self.reach * moved)), _SHORTEST_MOVE)
            self.coarseness = max(1.0, 0.8 * self.coarseness)
            return None
        if self.line_batches == _LINE_BATCHES or not self.direction.any():
            self._forget()
            return None
        count, domain = max(_LINE_POINTS, min(context.workers, 64)), context.domain
        lengths = np.geomspace(1 / 8, 8, count)[:, None] / 128**self.line_batches
        self.line_batches += 1
        bounds = domain.lower[self.columns], domain.upper[self.columns]
        values = np.clip(here + lengths * self.direction, *bounds)
        return PointBatch(self.origin.x, self.columns[None], values)

    def _descend(self, gradient: np.ndarray, here: np.ndarray, context: Context) -> np.ndarray:
        """Remember the last move, and return a direction; zero if there is none."""
        domain = context.domain
        bounds = np.where(gradient > 0, domain.lower[self.columns], domain.upper[self.columns])
        free = here != bounds
        # A move counts only if no other search has changed these coordinates since.
        if self.last_end is not None and np.array_equal(here, self.last_end):
            move, change = here - self.last_origin, (gradient - self.gradient) * free
            if 0 < move @ change < np.inf:
                self.moves = np.vstack([self.moves[1 - MEMORY :], move])
                self.changes = np.vstack([self.changes[1 - MEMORY :], change])
        self.gradient, self.last_end = gradient, None
        gradient = gradient * free
        if len(self.moves):
            try:
                direction = bfgs_direction(gradient, self.moves, self.changes) * free
            except np.linalg.LinAlgError:
                direction = gradient
            if -np.inf < direction @ gradient < 0:
                return direction
        gradient /= np.abs(gradient).max()
        return np.nan_to_num(-self.reach * gradient / np.sqrt(np.mean(gradient**2)))

    def _forget(self) -> None:
        self.moves, self.changes = self.moves[:0], self.changes[:0]
        self.coarseness = self.coarseness * 100 if self.coarseness < 1e5 else 1.0
        self.reach = max(self.reach / 2, _SHORTEST_MOVE)
