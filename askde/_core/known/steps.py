"""One step to a near point of the space that meets a linear model of the constraints."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from askde._core.known.box import Box
from askde._core.known.projection import dense, of_points, project, row_norms, times

#: Moves on the grids that may bring no gain; an equality in whole numbers needs detours.
_DETOURS = 40
#: How often the continuous and the discrete variables take turns to make up for rounding.
_TURNS = 3


class Model(NamedTuple):
    """Residuals near the points `x`: ``residuals + jacobian @ (y - x)``."""

    x: np.ndarray
    residuals: np.ndarray
    jacobian: Any
    equal: np.ndarray
    #: The error of each residual through rounding.
    precision: np.ndarray
    #: How far inside each inequality to aim.
    margin: np.ndarray

    def at(self, y: np.ndarray) -> np.ndarray:
        """Predict the residuals at `y`."""
        return self.residuals + times(self.jacobian, y - self.x)

    def of(self, points: np.ndarray) -> Model:
        """Select some of the points."""
        x, residuals, jacobian, equal, precision, margin = self
        jacobian = of_points(jacobian, points)
        return Model(
            x[points], residuals[points], jacobian, equal, precision[points], margin[points]
        )

    def broken(self, y: np.ndarray) -> np.ndarray:
        """Tell which of the points `y` break the model by more than rounding."""
        residuals = self.at(y)
        excess = np.where(self.equal, np.abs(residuals), residuals)
        return np.asarray((excess > 4 * self.precision).any(axis=1))


def step(
    model: Model, box: Box, movable: np.ndarray, rng: np.random.Generator, shrink: float = np.inf
) -> np.ndarray:
    """Move the `movable` variables; one on a log scale may fall by the factor `shrink`."""
    low = np.where(box.log & ~box.grid, np.maximum(box.low, model.x / shrink), box.low)
    grid = movable & box.grid
    if not grid.any():
        return box.place(_projected(model, model.x, box, movable, low, model.margin))
    # A margin would exclude the points of the grid that lie on a boundary.
    relaxed = _projected(model, model.x, box, movable, low, 0.0)
    # One threshold for all of a point's variables keeps their order and their least gaps.
    y = box.place(relaxed + rng.uniform(-0.25, 0.25, (len(relaxed), 1)) * box.step * grid)
    if not box.continuous.any():
        return _walked(model, y, relaxed, box, grid, rng, _DETOURS)
    points = np.arange(len(y))
    for turn in range(_TURNS):
        if turn:
            y[points] = _walked(model, y[points], relaxed[points], box, grid, rng, 2 * turn)
        moved = _projected(model, y[points], box, box.continuous, low[points], model.margin)
        y[points] = box.place(moved)
        broken = model.broken(y[points])
        if not broken.any():
            break
        model, points = model.of(broken), points[broken]
    return y


def _projected(
    model: Model, y: np.ndarray, box: Box, movable: np.ndarray, low: np.ndarray, margin: Any
) -> np.ndarray:
    residuals = model.at(y) + margin * ~model.equal
    down, up = np.minimum(low - y, 0.0), np.maximum(box.high - y, 0.0)
    scale = box.scale(y) * movable
    move = project(model.jacobian, residuals, model.equal, model.precision, scale, down, up)
    # Adding the way to a bound may miss the bound by rounding.
    moved = np.where(move == down, low, np.where(move == up, box.high, y + move))
    return np.where(np.isfinite(moved) & (move != 0), moved, y)


def _walked(
    model: Model,
    y: np.ndarray,
    relaxed: np.ndarray,
    box: Box,
    grid: np.ndarray,
    rng: np.random.Generator,
    detours: int,
) -> np.ndarray:
    """Move a cell at a time, to lower the violation most while staying near `relaxed`."""
    best = y.copy()
    points = np.flatnonzero(model.broken(y))
    if not len(points):
        return best
    model, y, relaxed = model.of(points), y[points], relaxed[points]
    variables = np.tile(np.flatnonzero(grid), 2)
    moves = box.step[variables] * np.repeat([1.0, -1.0], len(variables) // 2)
    slopes = dense(model.jacobian)[..., variables]
    norms = row_norms(model.jacobian, np.broadcast_to(box.step * grid, y.shape))
    effects = slopes * moves / norms[:, :, None]
    residuals, allowed = model.at(y) / norms, 4 * model.precision / norms

    def violation(residuals: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        excess = np.where(model.equal[:, None], np.abs(residuals), residuals)
        return np.maximum(excess - allowed[:, :, None], 0.0).sum(axis=1)

    least = violation(residuals[:, :, None], allowed)[:, 0]
    useless = ~effects.any(axis=1)
    idle = np.zeros(len(y), dtype=int)
    barred_until = np.zeros(useless.shape, dtype=int)
    live = np.arange(len(y))
    for turn in range(len(variables) + 2 * detours):
        after = violation(residuals[live, :, None] + effects[live], allowed[live])
        target = y[live][:, variables] + moves
        slack = np.abs(moves) / 2
        outside = (target < box.low[variables] - slack) | (target > box.high[variables] + slack)
        # Of the moves that gain, the one least far from the relaxed point; else the least loss.
        away = np.abs(target - relaxed[live][:, variables]) / np.abs(moves)
        away += 0.1 * rng.random(away.shape)
        gain = least[live, None] - after
        cost = np.where(gain > 1e-9 * after, -gain / away**2, after * (1 + rng.random(away.shape)))
        cost[outside | useless[live] | (barred_until[live] > turn)] = np.inf
        pick = cost.argmin(axis=1)
        each = np.arange(len(live)), pick
        possible = np.isfinite(cost[each])
        live, pick, after = live[possible], pick[possible], after[each][possible]
        y[live, variables[pick]] += moves[pick]
        residuals[live] += effects[live, :, pick]
        barred_until[live, (pick + len(moves) // 2) % len(moves)] = turn + 3
        better = after < least[live] * (1 - 1e-9)
        best[points[live[better]]], least[live[better]] = y[live[better]], after[better]
        idle[live] = np.where(better, 0, idle[live] + 1)
        live = live[(least[live] > 0) & (idle[live] < detours)]
        if not len(live):
            break
    return box.place(best)
