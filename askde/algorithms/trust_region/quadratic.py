"""The least value of a quadratic in the unit ball, with or without linear limits."""

from __future__ import annotations

import numpy as np

#: A step this close to the ball's surface counts as on it.
_SLACK = 0.05
#: The same where Newton's method makes exactness cheap.
_NEWTON_SLACK = 0.01
#: Stands in for a norm of 0 in a quotient.
TINY_NORM = 1e-100
#: A limit this many times farther off than the worst is violated cannot become active.
_FARTHEST_LIMIT = 1e8
#: The iterations of NNLS for each row, and for three more. SciPy's 3 fall short on degenerate rows.
_NNLS_ITERATIONS = 10
#: A smaller residual of NNLS means that the limits contradict each other, or all but do.
_INCONSISTENT = 1e-6
#: The most steps of Newton's method on the secular equation; it needs about five.
_NEWTON_STEPS = 20
#: The most dampings tried under limits. Each costs an NNLS, and a rough length is enough.
_DAMPINGS = 12
#: Under limits the damping exceeds the least that is convex by this share, and is no smaller than
#: the second, which keeps the rows that it scales well conditioned.
_ABOVE_CONVEX, _LEAST_LIMITED_DAMPING = 1e-3, 1e-7
#: The same without limits, where only a division by zero is to be feared.
_ABOVE_SINGULAR, _LEAST_DAMPING = 1e-9, 1e-14
#: Until it is bracketed, a damping moves this many times more than the length asks: up, and down.
#: An excess over the floor below the third counts as none.
_RAISING, _LOWERING, _LEAST_EXCESS = 3, 4, 1e-3


def eigen(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Do as `numpy.linalg.eigh`, whose checks cost more than a small matrix does."""
    from scipy.linalg.lapack import dsyevd

    values, vectors, _ = dsyevd(matrix)
    return values, vectors


def least_distance(rows: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the shortest z with ``rows @ z <= limits`` and its multipliers, if there is one.

    Lawson and Hanson (1974), chapter 23.
    """
    from scipy.optimize import nnls

    norms = np.maximum(np.sqrt((rows * rows).sum(axis=1)), TINY_NORM)
    limits = limits / norms
    size = -limits.min()
    if size <= 0:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    system = np.concatenate(
        [rows.T / -norms, np.minimum(limits, _FARTHEST_LIMIT * size)[None] / -size]
    )
    if not np.isfinite(system).all():
        return None
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        weights, residual = nnls(system, target, maxiter=_NNLS_ITERATIONS * (len(rows) + 3))
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    if residual < _INCONSISTENT:
        return None
    weights *= size / residual**2
    return system[:-1] @ weights, weights / norms


def in_ball(gradient: np.ndarray, curvatures: np.ndarray) -> tuple[np.ndarray, float]:
    """Minimize along the axes of a Hessian; return the step and the damping that gives it.

    Newton's method on the secular equation (Moré and Sorensen 1983).
    """
    damping = max(float((np.abs(gradient) - curvatures).max()), _least_damping(curvatures))
    for _ in range(_NEWTON_STEPS):
        damped = curvatures + damping
        step = -gradient / damped
        length = float(step @ step) ** 0.5
        if length < 1 + _NEWTON_SLACK:
            break
        damping += (length - 1) * length**2 / float(step @ (step / damped))
    return step, damping


def in_ball_within(
    gradient: np.ndarray,
    curvatures: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
    damping: float,
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Do as `in_ball` with ``rows @ step <= limits``; return step, multipliers and damping.

    Each damping gives a convex problem, and the length of its solution falls as it grows.
    """
    floor = max((1 + _ABOVE_CONVEX) * _least_damping(curvatures), _LEAST_LIMITED_DAMPING)
    low, high, damping = 0.0, np.inf, max(damping, floor)
    found = None
    for _ in range(_DAMPINGS):
        root = np.sqrt(curvatures + damping)
        free = -gradient / root
        scaled = rows / root
        solved = least_distance(scaled, limits - scaled @ free)
        if solved is None:
            break
        step = (free + solved[0]) / root
        length = float(step @ step) ** 0.5
        if length <= 1 + _SLACK or high == np.inf:
            found = step, solved[1], damping
        if abs(length - 1) <= _SLACK or (length < 1 and damping <= floor):
            break
        low, high = (damping, high) if length > 1 else (low, damping)
        if low and high < np.inf:
            damping = floor + ((low - (1 - _ABOVE_CONVEX) * floor) * (high - floor)) ** 0.5
        elif length > 1:
            damping = floor + max(_RAISING * length * (damping - floor), _LEAST_EXCESS)
        else:
            damping = floor + (damping - floor) * length / _LOWERING
            damping = floor if damping - floor < _LEAST_EXCESS else damping
    if found is not None and curvatures[0] < 0 and found[0] @ found[0] < (1 - 2 * _SLACK) ** 2:
        return _slide(gradient, curvatures, rows, limits, found[0], found[1] > 0), *found[1:]
    return found


def _slide(
    gradient: np.ndarray,
    curvatures: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
    step: np.ndarray,
    active: np.ndarray,
) -> np.ndarray:
    """Go on along the active limits: negative curvature across them has damped `step` in vain."""
    count = int(active.sum())
    if not 0 < count < len(step):
        return step
    span = np.linalg.qr(rows[active].T, mode="complete")[0][:, count:]
    across = step - span @ (step @ span)
    room = (1 - across @ across) ** 0.5
    bends, axes = eigen((span.T * curvatures) @ span)
    span = span @ axes
    along = in_ball((gradient + curvatures * across) @ span, bends * room)[0]
    move = across + room * (span @ along) - step
    rises, slack = rows[~active] @ move, np.maximum(limits - rows @ step, 0)[~active]
    blocked = rises > slack
    return step + move * (slack[blocked] / rises[blocked]).min(initial=1.0)


def _least_damping(curvatures: np.ndarray) -> float:
    return max(0.0, -float(curvatures[0])) * (1 + _ABOVE_SINGULAR) + _LEAST_DAMPING
