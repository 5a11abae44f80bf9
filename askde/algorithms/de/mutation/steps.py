"""The arithmetic that the mutations share."""

from __future__ import annotations

import numpy as np

from askde._base.kernels import kernel


@kernel
def moved(
    pool: np.ndarray, base: np.ndarray, f: np.ndarray, /, *terms: np.ndarray | None
) -> np.ndarray:
    """Return base + f (a - b + c - d + ...) for the `terms` a, b, c, d, as a new array.

    `f` is a column. Each of the others is a vector of rows of the `pool`, or the points themselves,
    or one point for all. The first term must be rows; any other may be None, to leave it out.
    """

    def points(term: np.ndarray) -> np.ndarray:
        term = np.asarray(term)
        return term if term.ndim == 2 or term.dtype.kind == "f" else pool.take(term, axis=0)

    assert terms[0] is not None
    step = pool.take(terms[0], axis=0)
    for position, term in enumerate(terms[1:]):
        if term is not None:
            (np.add if position % 2 else np.subtract)(step, points(term), out=step)
    step *= f
    step += points(base)
    return step
