"""What a descent is told when it proposes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde.algorithms.base import Context, Domain
from askde.algorithms.trust_region.rules import Rules

#: A centre may stay slightly infeasible all along a curved boundary, and then none of its gains
#: count. After the first of these times D + 2 rounds without a feasible gain it gets up to the
#: second number of rounds of Newton's method, which needs two or three; also as the budget ends.
_RESTORING_INTERVAL, _RESTORING_ROUNDS = 4, 4


class Scope(NamedTuple):
    """The problem in the descent's own coordinates. It is not part of the state.

    Attributes
    ----------
    normals : ndarray of shape (e, d)
        The directions in which known equalities let no point move.
    restoring : bool
        Whether a feasible point near the centre is wanted more than a further step.
    """

    domain: Domain
    rng: np.random.Generator
    rules: Rules
    normals: np.ndarray
    restoring: bool


def restoration_is_due(waited: int, dimension: int, context: Context) -> bool:
    """Tell whether it is time, `waited` results after the last feasible gain."""
    interval = _RESTORING_INTERVAL * (dimension + 2)
    if waited // context.workers % (interval + _RESTORING_ROUNDS) >= interval:
        return True
    left = (context.budget or 0) - context.evaluations
    return 0 < left < (_RESTORING_ROUNDS + 1) * context.workers
