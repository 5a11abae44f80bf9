"""Moving points into the feasible set by local information alone, which may fail."""

from __future__ import annotations

import numpy as np

from askde._core.known.box import Box
from askde._core.known.projection import dense, row_norms, times
from askde._core.known.rows import Rows
from askde._core.known.segments import last_feasible
from askde._core.known.steps import Model, step

_ROUNDING = 2 * float(np.finfo(np.float64).eps)
#: The margin of each projection on the linear rows, in rounding errors. None at all is what
#: works where inequalities leave no room between them.
_MARGINS = (4, 4, 0, 64, 0)
#: Tries at landing exactly on such inequalities; about half of them succeed.
_NUDGES = 12
#: The factors by which a variable on a log scale may fall in the first projections. Its scale
#: changes as it falls, and one long step would put the largest variables on their bounds.
_SHRINKS = (2.0, 2.0, 3.0, 4.0, 8.0, 16.0, 256.0)
#: The margin of a function's rows, as a share of the way gone. Newton's steps approach a convex
#: set from outside, and without one would never arrive.
_OVERSHOOT = 1e-10
#: The step of a finite difference, about the square root of the rounding error.
_DIFFERENCE = 3e-8
#: Limits on the work for one point: Jacobians, steps for each, and halvings of one step.
_JACOBIANS, _STEPS, _HALVINGS = 6, 15, 4
#: A step that leaves more than this share of the violation shows that the Jacobian is stale.
_PROGRESS = 0.8
#: The most options tried for one choice, and the most choices changed in one point.
_OPTIONS, _CHANGES = 16, 3
#: The most entries in the matrices of one batch of points.
_BATCH_ENTRIES = 2**21


def descend(
    x: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return near points that violate less, and which of them are feasible."""
    x, good = x.copy(), np.zeros(len(x), dtype=bool)
    sparse = not (isinstance(rows.matrix, np.ndarray) or rows.curved or box.gridded)
    entries = rows.matrix.nnz if sparse else len(rows.equal) * max(x.shape[1], len(rows.equal))
    size = max(1, _BATCH_ENTRIES // max(entries, 8 * x.shape[1]))
    for start in range(0, len(x), size):
        batch = slice(start, start + size)
        x[batch], good[batch] = _onto_linear(x[batch], rows, box, rng)
        if rows.curved:
            x[batch], good[batch] = _onto_curved(x[batch], rows, box, rng)
    return x, good


def _onto_linear(
    x: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    equal, sizes = rows.equal[: rows.linear], abs(rows.matrix)
    plan = [(margin, np.inf) for margin in _MARGINS]
    if (box.log & box.continuous).any():
        plan = [(_MARGINS[0], shrink) for shrink in _SHRINKS] + plan
    points = np.arange(len(x))
    for turn, (margin, shrink) in enumerate(plan):
        y = x[points]
        residuals = rows.linear_residuals(y)
        precision = _ROUNDING * (times(sizes, np.abs(y)) + np.abs(rows.limit))
        left = ~rows.met(residuals)
        if turn < len(plan) - 2 and box.continuous.any():  # aim at rounding, not the tolerance
            left |= (equal & (np.abs(residuals) > 4 * precision)).any(axis=1)
        if not left.any():
            break
        model = Model(y, residuals, rows.matrix, equal, precision, margin * precision).of(left)
        points = points[left]
        x[points] = step(model, box, box.continuous | box.grid, rng, shrink)
    return _nudged(x, rows, box, rng)


def _nudged(
    x: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Mend what rounding alone breaks, one variable at a time: a shared step would be lost."""
    residuals = rows.linear_residuals(x)
    good = rows.met(residuals)
    for _ in range(_NUDGES if box.continuous.any() else 0):
        points = np.flatnonzero(~good)
        if not len(points):
            break
        y, each = x[points], np.arange(len(points))
        row = rows.violations(residuals[points]).argmax(axis=1)
        slopes = dense(rows.matrix[row])
        movable = box.continuous & (slopes != 0) & (y > box.low) & (y < box.high)
        variable = (movable * rng.random(y.shape)).argmax(axis=1)
        move = residuals[points, row] / slopes[each, variable]
        small = np.abs(move) < _OVERSHOOT * box.scale(y)[each, variable]
        y[each, variable] -= np.where(small & movable[each, variable], move, 0.0)
        x[points] = box.place(y)
        residuals[points] = rows.linear_residuals(x[points])
        good[points] = rows.met(residuals[points])
    return x, good


def _onto_curved(
    x: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    residuals = rows.residuals(x)
    _newton(x, residuals, rows, box, rng)
    for point in np.flatnonzero(~rows.met(residuals) & box.choice.any()):
        one = slice(point, point + 1)
        for _ in range(_CHANGES):
            if rows.met(residuals[point]) or not _rechoose(x[one], residuals[one], rows, box, rng):
                break
            _newton(x[one], residuals[one], rows, box, rng)
    return x, rows.met(residuals)


def _rechoose(
    x: np.ndarray, residuals: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator
) -> bool:
    """Change one point's choices in place, each if that lowers the violation; tell if any did."""
    changed = False
    for variable in rng.permutation(np.flatnonzero(box.choice)):
        for option in rng.permutation(int(box.high[variable]) + 1)[:_OPTIONS]:
            if option == x[0, variable]:
                continue
            y = x.copy()
            y[0, variable] = option
            after = rows.residuals(y)
            if rows.violations(after).sum() < rows.violations(residuals).sum():
                x[:], residuals[:], changed = y, after, True
                if rows.met(after[0]):
                    return True
    return changed


def _newton(
    x: np.ndarray, residuals: np.ndarray, rows: Rows, box: Box, rng: np.random.Generator
) -> None:
    """Project on linearisations, in place. Between Jacobians a step costs one call."""
    start = x.copy()
    hopeful = np.ones(len(x), dtype=bool)
    for _ in range(_JACOBIANS):
        points = np.flatnonzero(hopeful & ~rows.met(residuals) & (residuals < np.inf).all(axis=1))
        if not len(points):
            return
        jacobian = _jacobian(x[points], residuals[points], rows, box)
        norms = row_norms(jacobian, box.scale(x[points]))
        hopeful[points] = False
        for turn in range(_STEPS):
            here, before = x[points], residuals[points]
            y = _aim(here, before, start[points], jacobian, rows, box, rng)
            violation = np.linalg.norm(rows.violations(before) / norms, axis=1)
            after, left = before.copy(), np.ones(len(y))
            trying = (y != here).any(axis=1)
            for _ in range(1 if turn else 1 + _HALVINGS):
                after[trying] = rows.residuals(y[trying])
                left = np.linalg.norm(rows.violations(after) / norms, axis=1) / violation
                trying &= ~(left < 1)
                y[trying] = box.place((here[trying] + y[trying]) / 2)
                trying &= (y != here).any(axis=1)
                if not trying.any():
                    break
            better, arrived = left < 1, rows.met(after)
            if arrived.any() and not rows.equal[rows.linear :].any():
                # The step may have gone well past the boundary.
                y[arrived], after[arrived] = last_feasible(
                    here[arrived], y[arrived], rows, box, rng, (before[arrived], after[arrived])
                )
            x[points[better]], residuals[points[better]] = y[better], after[better]
            hopeful[points[better]] = True
            going = (left < _PROGRESS) & ~arrived
            if not going.any():
                break
            points, jacobian, norms = points[going], jacobian[going], norms[going]
            _update(jacobian, (y - here)[going], (after - before)[going], box.scale(y[going]), rows)


def _aim(
    x: np.ndarray,
    residuals: np.ndarray,
    start: np.ndarray,
    jacobian: np.ndarray,
    rows: Rows,
    box: Box,
    rng: np.random.Generator,
) -> np.ndarray:
    sizes = np.abs(jacobian)
    precision = _ROUNDING * times(sizes, np.abs(x))
    margin = 4 * precision
    overshoot = _OVERSHOOT * (times(sizes, np.abs(x - start)) + np.maximum(residuals, 0.0))
    margin[:, rows.linear :] += (64 * precision + overshoot)[:, rows.linear :]
    # No step helps a row that has no slope, and it must not keep the others from being met.
    residuals = np.where(sizes.any(axis=2) & np.isfinite(residuals), residuals, 0.0)
    model = Model(x, residuals, jacobian, rows.equal, precision, margin)
    return step(model, box, (box.continuous | box.grid) & ~box.choice, rng, _SHRINKS[-3])


def _jacobian(x: np.ndarray, residuals: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
    """Take one-sided differences, between points of the space only."""
    size = np.abs(x)
    lengths = _DIFFERENCE * np.minimum(box.scale(x), np.maximum(size, 1.0))
    lengths = np.where(box.grid, box.step, np.maximum(lengths, 1e-12 * size))
    lengths = np.where(x + lengths * np.where(box.grid, 0.5, 1.0) > box.high, -lengths, lengths)
    jacobian = np.zeros((*residuals.shape, x.shape[1]))
    for variable in np.flatnonzero((box.continuous | box.grid) & ~box.choice):
        y = x.copy()
        y[:, variable] += lengths[:, variable]
        y = box.place(y)
        jacobian[:, :, variable] = (rows.residuals(y) - residuals) / (y - x)[:, [variable]]
    jacobian[~np.isfinite(jacobian)] = 0.0
    jacobian[:, : rows.linear] = dense(rows.matrix)
    return jacobian


def _update(
    jacobian: np.ndarray, move: np.ndarray, change: np.ndarray, scale: np.ndarray, rows: Rows
) -> None:
    """Apply the secant update of Broyden (1965) in place; zeros stay, as in Schubert (1970)."""
    curved = jacobian[:, rows.linear :]
    error = change[:, rows.linear :] - times(curved, move)
    along = np.where(scale > 0, move / scale**2, 0.0)[:, None, :] * (curved != 0)
    update = along * (error / times(along, move))[:, :, None]
    curved += np.where(np.isfinite(update), update, 0.0)
