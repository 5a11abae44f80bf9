"""Recover the sign of an equality that was written as ``abs(h) - tolerance``.

Such a constraint has a kink just where it is met, which no quadratic can follow. The signs that
make its values smoothest are found as in phase retrieval: by flips, from several first guesses.
"""

from __future__ import annotations

import numpy as np

from askde.algorithms.trust_region.model import roughness

#: A constraint is suspect while no value is below zero by more than this share of the median.
_THIN = 0.05
#: The signs are believed if they leave at most this share of the roughness.
_SMOOTHER = 0.03
#: The first guesses: planes through the least value, each facing another point.
_GUESSES = 24


def unfold(
    steps: np.ndarray, outputs: np.ndarray, prior: np.ndarray, equalities: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the outputs with signs put back, and the tolerance of each that got them, or else NaN.

    Of the two equally smooth signs, that which agrees with the `prior` Hessian is taken.
    """
    count, dimension = steps.shape
    tolerances = np.full(outputs.shape[1], np.nan)
    inequalities = outputs[:, 1 : outputs.shape[1] - equalities]
    # With fewer points than the first design and two, some signs are always smooth by chance.
    if count < 2 * dimension + 3 or not inequalities.size:
        return outputs, tolerances
    middle = np.partition(inequalities, count // 2, axis=0)[count // 2]
    suspects = 1 + np.flatnonzero((middle > 0) & (inequalities.min(axis=0) > -_THIN * middle))
    if not len(suspects):
        return outputs, tolerances
    form, outputs = roughness(steps), outputs.copy()
    for column in suspects:
        values = outputs[:, column]
        least = max(0.0, -float(values.min()))
        signs = _smoothest_signs(steps, values + least, form)
        if abs(signs.sum()) == count:
            continue
        best = -(signs @ form @ (signs * values)) / (signs @ form @ signs)
        tolerance = max(least, min(best, _THIN * middle[column - 1]))
        signed = signs * (values + tolerance)
        if signed @ form @ signed < _SMOOTHER * (values @ form @ values):
            bends = ((steps @ prior[column]) * steps).sum(axis=1)
            outputs[:, column] = signed if signed @ form @ bends >= 0 else -signed
            tolerances[column] = tolerance
    return outputs, tolerances


def _smoothest_signs(steps: np.ndarray, sizes: np.ndarray, form: np.ndarray) -> np.ndarray:
    """Flip the sign that helps most until none does; all the guesses go at once, as columns."""
    offsets = steps - steps[sizes.argmin()]
    sides = np.column_stack([np.ones(len(sizes)), offsets @ offsets[-_GUESSES:].T])
    signed = np.where(sides < 0, -1.0, 1.0) * sizes[:, None]
    guesses, own = np.arange(signed.shape[1]), (form.diagonal() * sizes**2)[:, None]
    forces = form @ signed
    for _ in range(len(sizes)):
        gains = signed * forces - own
        rows = gains.argmax(axis=0)
        flipped = np.where(gains[rows, guesses] > 0, 2 * signed[rows, guesses], 0.0)
        if not flipped.any():
            break
        signed[rows, guesses] -= flipped
        forces -= form[:, rows] * flipped
    return np.where(signed[:, (signed * forces).sum(axis=0).argmin()] < 0, -1.0, 1.0)
