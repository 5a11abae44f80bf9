"""The shortest steps into polyhedra within boxes, for many points at once.

Newton's method on the dual, with an exact line search. Bounds need no multipliers, because the
step for given multipliers is a clipped one; so the cost is linear in the number of variables.
A `jacobian` is one matrix for all points, dense or sparse, or a stack with one for each.
"""

from __future__ import annotations

from typing import Any

import numpy as np

#: Added to the dual Hessian's diagonal, relative to it, since rows may be dependent.
_RIDGE = 1e-11
#: Multipliers this many times the first violation show that the polyhedron is empty.
_DIVERGED = 1e13
_EPSILON = float(np.finfo(np.float64).eps)


def times(jacobian: Any, steps: np.ndarray) -> np.ndarray:
    """Multiply each point's matrix by its vector."""
    if jacobian.ndim == 3:
        return (jacobian @ steps[:, :, None])[:, :, 0]
    return (jacobian @ steps.T).T


def dense(jacobian: Any) -> np.ndarray:
    """Return the matrix as a NumPy array."""
    return jacobian if isinstance(jacobian, np.ndarray) else jacobian.toarray()


def of_points(jacobian: Any, points: np.ndarray) -> Any:
    """Select the matrices of some points."""
    return jacobian[points] if jacobian.ndim == 3 else jacobian


def row_norms(jacobian: Any, scale: np.ndarray) -> np.ndarray:
    """The slope of each row in normalised coordinates; 1 for a row that has none."""
    norms = np.sqrt(times(jacobian * jacobian, scale * scale))
    return np.where(norms > 0, norms, 1.0)


def project(
    jacobian: Any,
    residuals: np.ndarray,
    equal: np.ndarray,
    precision: np.ndarray,
    scale: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """Minimise ``|step / scale|`` within `low` and `high`, which must enclose 0.

    ``residuals + jacobian @ step`` must be 0 in the `equal` rows and at most 0 in the others, to
    within `precision`. Where that cannot be, return the least violating step that was seen.
    """
    transposed = jacobian.swapaxes(1, 2) if jacobian.ndim == 3 else jacobian.T
    weights, norms = scale * scale, row_norms(jacobian, scale)
    first = (np.where(equal, np.abs(residuals), residuals) / norms).max(axis=1)
    precision = precision + 4 * _EPSILON * np.abs(first)[:, None] * norms
    best, least = np.zeros(scale.shape), np.full(len(scale), np.inf)
    points = np.arange(len(scale))
    multipliers, unclipped = np.zeros(residuals.shape), np.zeros(scale.shape)
    moving = np.ones(len(scale), dtype=bool)
    for _ in range(30 + 3 * min(len(equal), 100)):
        step = np.minimum(np.maximum(unclipped, low), high)
        gradient = residuals + times(jacobian, step)
        excess = np.where(equal, np.abs(gradient), gradient) - precision
        violation = (np.maximum(excess, 0.0) / norms).sum(axis=1)
        better = violation <= least[points]
        best[points[better]], least[points[better]] = step[better], violation[better]
        working = equal | (multipliers > 0) | (excess > 0)
        moving &= (working & (np.abs(gradient) > precision)).any(axis=1)
        if not moving.any():
            break
        if not moving.all():
            jacobian, transposed = of_points(jacobian, moving), of_points(transposed, moving)
            points, residuals, precision, weights, norms, first, low, high = (
                each[moving]
                for each in (points, residuals, precision, weights, norms, first, low, high)
            )
            multipliers, unclipped, gradient, working = (
                each[moving] for each in (multipliers, unclipped, gradient, working)
            )
        free = weights * ((unclipped >= low) & (unclipped <= high))
        at_zero = ~equal & (multipliers <= 0)
        direction = _direction(jacobian, free, norms, gradient, working, at_zero)
        velocity = -weights * times(transposed, direction)
        ascent = (direction * gradient).sum(axis=1)
        length, bounded = _line_search(unclipped, velocity, weights, low, high, ascent)
        room = np.where(~equal & (direction < 0), multipliers / -direction, np.inf)
        limit = room.min(axis=1)
        blocked = np.isfinite(limit) & (~bounded | (limit < length))
        length = np.where(blocked, limit, length)[:, None]
        multipliers = np.where(room <= length, 0.0, multipliers + length * direction)
        unclipped = unclipped + length * velocity
        gone = np.where(weights > 0, (length * velocity) ** 2 / weights, 0.0).sum(axis=1)
        moving = blocked | (bounded & (np.sqrt(gone) > _EPSILON * first))
        # Farkas's lemma: no step within the box meets this combination of the rows.
        slopes = times(transposed, multipliers) * (weights > 0)
        lowest = (slopes * np.where(slopes > 0, low, high)).sum(axis=1)
        moving &= lowest + (multipliers * residuals - np.abs(multipliers) * precision).sum(1) <= 0
        moving &= (np.abs(multipliers) * norms).max(axis=1) < _DIVERGED * first
    return best


def _direction(
    jacobian: Any,
    free: np.ndarray,
    norms: np.ndarray,
    gradient: np.ndarray,
    working: np.ndarray,
    at_zero: np.ndarray,
) -> np.ndarray:
    """Newton's direction, without the rows whose multiplier it would take below zero at once."""
    solve = _solve_dense if isinstance(jacobian, np.ndarray) else _solve_sparse
    direction = solve(jacobian, free, norms, gradient, working)
    while (leaving := at_zero & (direction < 0)).any():
        working = working & ~leaving
        again = leaving.any(axis=1)
        direction[again] = solve(
            of_points(jacobian, again), free[again], norms[again], gradient[again], working[again]
        )
    return direction


def _solve_dense(
    jacobian: Any, free: np.ndarray, norms: np.ndarray, gradient: np.ndarray, working: np.ndarray
) -> np.ndarray:
    if working.shape[1] == 1:  # the line search finds the length
        return np.where(working, gradient / norms**2, 0.0)
    size = working.sum(axis=1).max()
    points = np.arange(len(working))[:, None]
    chosen = np.argsort(~working, axis=1, kind="stable")[:, :size]
    factor = (working / norms)[points, chosen]
    rows = jacobian[points, chosen] if jacobian.ndim == 3 else jacobian[chosen]
    rows *= factor[:, :, None]
    hessian = (rows * free[:, None, :]) @ rows.swapaxes(1, 2)
    diagonal = np.einsum("pii->pi", hessian)
    diagonal += _RIDGE * np.where(diagonal > 1e-200, diagonal, 1.0)
    right = np.where(factor > 0, gradient[points, chosen] * factor, 0.0)
    direction = np.zeros(gradient.shape)
    direction[points, chosen] = np.linalg.solve(hessian, right[:, :, None])[:, :, 0] * factor
    return direction


def _solve_sparse(
    jacobian: Any, free: np.ndarray, norms: np.ndarray, gradient: np.ndarray, working: np.ndarray
) -> np.ndarray:
    """Solve all the points' systems as one that is block diagonal."""
    from scipy.sparse import csr_array, diags_array
    from scipy.sparse.linalg import spsolve

    direction = np.zeros(gradient.shape)
    points, chosen = np.nonzero(working)
    if not len(points):
        return direction
    rows, norms = jacobian[chosen], norms[working]
    counts = np.diff(rows.indptr)
    columns = rows.indices + np.repeat(points * free.shape[1], counts)
    entries = rows.data * np.sqrt(free.ravel()[columns]) / np.repeat(norms, counts)
    rows = csr_array((entries, columns, rows.indptr), shape=(len(points), free.size))
    hessian = rows @ rows.T
    diagonal = hessian.diagonal()
    hessian = (hessian + diags_array(_RIDGE * np.where(diagonal > 1e-200, diagonal, 1.0))).tocsc()
    hessian.indices, hessian.indptr = (a.astype(np.intc) for a in (hessian.indices, hessian.indptr))
    direction[working] = spsolve(hessian, gradient[working] / norms) / norms
    return direction


def _line_search(
    start: np.ndarray,
    velocity: np.ndarray,
    weights: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    ascent: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Find where the dual stops rising, and whether it does; if not, give its last kink.

    Its slope is `ascent` at first, and falls linearly for each variable that is between its bounds.
    """
    still = velocity == 0
    to_low = np.where(still, 0.0, (low - start) / velocity)
    to_high = np.where(still, 0.0, (high - start) / velocity)
    enter, leave = (np.maximum(pick(to_low, to_high), 0.0) for pick in (np.minimum, np.maximum))
    curvature = np.where(leave > enter, velocity * velocity / weights, 0.0)
    kinks = np.concatenate([enter, leave], axis=1)
    points = np.arange(len(start))
    order = points[:, None], np.argsort(kinks, axis=1, kind="stable")
    kinks = kinks[order]
    changes = np.concatenate([curvature, -curvature], axis=1)[order][:, :-1]
    # Counting the free variables keeps rounding from leaving a curvature where there are none.
    curvature = np.maximum(changes.cumsum(axis=1), 0.0) * (np.sign(changes).cumsum(axis=1) > 0)
    fallen = np.zeros(kinks.shape)
    np.cumsum(curvature * np.diff(kinks, axis=1), axis=1, out=fallen[:, 1:])
    reached = fallen[:, 1:] >= ascent[:, None]
    piece = points, reached.argmax(axis=1)
    length = kinks[piece] + (ascent - fallen[piece]) / curvature[piece]
    bounded = reached[piece]
    return np.where(ascent > 0, np.where(bounded, length, kinks[:, -1]), 0.0), bounded
