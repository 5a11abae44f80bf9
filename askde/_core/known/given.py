"""The argument ``known_constraints``, for a new optimizer or for one that is loaded."""

from __future__ import annotations

from typing import Any

import numpy as np

from askde._core.known.constraints import KnownConstraints
from askde._state.document import StateError
from askde.space import Space


def read_known(
    given: Any, space: Space, tolerance: float | np.ndarray, x0: np.ndarray | None
) -> KnownConstraints | None:
    if not _any_given(given):
        return None
    return KnownConstraints(given, space, float(np.min(tolerance)), x0)


def _any_given(constraints: Any) -> bool:
    return constraints is not None and not (
        isinstance(constraints, list | tuple) and not constraints
    )


def restore_known(stored: Any, space: Space, given: Any) -> KnownConstraints | None:
    given = given if _any_given(given) else None
    if stored is None:
        if given is not None:
            raise StateError("the state was saved without known constraints")
        return None
    try:
        return KnownConstraints.restored(stored, space, given)
    except ValueError as error:
        raise StateError(str(error)) from None
