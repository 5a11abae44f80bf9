"""The least point of the objective's surface within a ball, the bounds and the constraints."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from askde.algorithms.surface.regression import Surface

#: The price of breaking a constraint by its own spread, in spreads of the objective.
_PENALTY = 30.0
_MOST_ITERATIONS = 30


class Limit(NamedTuple):
    """A constraint's surface, which must be `margin` below 0, and its noise's deviation."""

    surface: Surface
    margin: float
    noise: float


class Step(NamedTuple):
    u: np.ndarray
    #: Each limit's Lagrange multiplier.
    prices: np.ndarray


def least_point(
    objective: Surface, limits: list[Limit], axes: np.ndarray, room: np.ndarray, radius: float
) -> Step:
    """Descend from the origin, keeping ``axes @ u`` between the two rows of `room`."""
    from scipy.optimize import minimize, nnls

    dimension = len(axes)
    lengths = np.linalg.norm(axes, axis=1)
    walls = np.vstack([axes, -axes]) / np.tile(lengths, 2)[:, None]
    gaps = np.append(-room[0], room[1]) / np.tile(lengths, 2)
    walls, gaps = walls[gaps < radius], gaps[gaps < radius]
    unit, units = _spread(objective), [_spread(limit.surface) for limit in limits]

    # The last variable is the worst violation, so that there is always a solution.
    def merit(v: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective.value_and_gradient(v[:-1])
        return value / unit + _PENALTY * v[-1], np.append(gradient / unit, _PENALTY)

    def slack(v: np.ndarray) -> np.ndarray:
        u, excess = v[:-1], v[-1]
        values = [limit.surface.value_and_gradient(u)[0] + limit.margin for limit in limits]
        rest = [excess, (radius**2 - u @ u) / (2 * radius)]
        return np.concatenate([excess - np.divide(values, units), gaps + walls @ u, rest])

    def slopes(v: np.ndarray) -> np.ndarray:
        u, rows = v[:-1], np.zeros((len(limits) + len(walls) + 2, dimension + 1))
        for row, limit in enumerate(limits):
            rows[row] = *(-limit.surface.value_and_gradient(u)[1] / units[row]), 1.0
        rows[len(limits) : -2, :-1], rows[-2, -1], rows[-1, :-1] = walls, 1.0, -u / radius
        return rows

    start = np.zeros(dimension + 1)
    start[-1] = -slack(start).min(initial=0.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = minimize(
            merit,
            start,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": slack, "jac": slopes},
            options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-7},
        ).x
    if not np.isfinite(found).all():
        found = start
    found[:-1] /= max(1.0, float(np.linalg.norm(found[:-1])) / radius)
    prices = np.zeros(len(limits))
    if limits:
        active = slack(found) < 1e-3
        prices = nnls(slopes(found).T * active, merit(found)[1], maxiter=1000)[0][: len(limits)]
    return Step(found[:-1], prices * unit / np.array(units))


def _spread(surface: Surface) -> float:
    """Return about how much it varies over the unit normal distribution; never 0."""
    gradient = surface.value_and_gradient(np.zeros(surface.terms.dimension))[1]
    return float(np.linalg.norm(gradient) + np.linalg.norm(surface.curvature()) + surface.residual)
