"""The results that the model is fitted to, chosen from the archive."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context, Results
from askde.algorithms.common.evaluations import best_and_newest
from askde.algorithms.common.outcomes import FAILED, succeeded
from askde.algorithms.common.penalties import beyond_cliff
from askde.algorithms.compose.own_archive import archive_of


def fingerprints(x: np.ndarray) -> np.ndarray:
    """Give each point a number that equal points share, and others almost never."""
    return (x * np.sin(np.arange(1, x.shape[1] + 1))).sum(axis=1)


def training_set(context: Context, capacity: int) -> Results:
    """Return up to `capacity` results, oldest first: the best half, and the newest of the rest.

    Unless the objective is noisy, the better of two results for one point stands for both.
    """
    results = archive_of(context).results
    x = results.x if context.legacy else context.domain.snap(results.x)
    ranking = np.argsort(results.outcomes, kind="stable")
    if not context.problem.noisy:
        ranking = ranking[np.sort(np.unique(fingerprints(x)[ranking], return_index=True)[1])]
    rows = best_and_newest(ranking, capacity)
    outcomes = results.outcomes[rows]
    if not (context.legacy or context.problem.constrained):
        _fail_penalties(outcomes)
    return Results(x[rows], outcomes, results.constraints[rows])


def _fail_penalties(outcomes: np.ndarray) -> None:
    """Make failures of huge penalties, in place, if they are so many as to set the unit."""
    rows = np.flatnonzero(succeeded(outcomes))
    values = outcomes.imag[rows]
    if 2 * np.count_nonzero(huge := beyond_cliff(values)) > len(values):
        outcomes[rows[huge]] = FAILED
