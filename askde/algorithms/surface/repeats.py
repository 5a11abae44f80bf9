"""The size of the noise, from the points that the engine has had evaluated again."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.common.outcomes import has_value

#: Only the latest pairs count, since noise often shrinks with the value.
_RESULTS, _PAIRS = 400, 16
#: Outputs are cut to this size, so that their squares are finite.
LARGEST_OUTPUT = 1e150


def noise_deviations(context: Context) -> np.ndarray | None:
    """Return the deviation of the value and of each constraint; None until there is a repeat."""
    if context.archive is None:
        return None
    results = context.archive.latest(_RESULTS)
    results = results.take(has_value(results.outcomes))
    places = (results.x * np.sin(np.arange(1, results.x.shape[1] + 1))).sum(axis=1)
    order = np.argsort(places, kind="stable")
    # A repeat's coordinates come back from the user's units, and may be an ulp off.
    same = np.flatnonzero(np.diff(places[order]) < 1e-15)
    same = same[np.argsort(order[same + 1])][-_PAIRS:]
    if not len(same):
        return None
    outputs = np.column_stack([results.outcomes.imag, results.constraints])[order]
    outputs = np.clip(outputs, -LARGEST_OUTPUT, LARGEST_OUTPUT)
    return np.sqrt(((outputs[same + 1] - outputs[same]) ** 2).mean(axis=0) / 2)
