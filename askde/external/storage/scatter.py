"""Look all over the space while every trial fails, since an optimizer stays near its start."""

from __future__ import annotations

from typing import Any

import numpy as np

from askde.algorithms.designs.search import Design
from askde.external.problem.problem import Problem
from askde.external.records import Status
from askde.external.storage.store import Store

#: One or two failures may be bad luck near a sound start.
_FAILURES_BEFORE = 3
#: The farthest of this many points lies near the edge of the space, but is seldom a corner.
_CANDIDATES = 30
_MOST_AVOIDED = 200


def needs_scattering(problem: Problem, status: Status) -> bool:
    """A design of experiments covers the space by itself."""
    failing = status.best is None and status.failed >= _FAILURES_BEFORE
    return failing and not isinstance(problem.algorithm, Design)


def scattered_point(store: Store) -> dict[str, Any] | None:
    """Return an untried point: in turn one far from all trials so far, and one at random.

    The first kind leaves a bad region however large; the second finds a good one in the interior.
    """
    problem = store.problem
    recent = store.select("WHERE inside ORDER BY id DESC LIMIT ?", _MOST_AVOIDED)
    if not recent:
        return None
    id = recent[0].id + 1
    rng = np.random.default_rng(None if problem.seed is None else [problem.seed, id])
    candidates = problem.scatter(rng, _CANDIDATES)
    if id % 2:
        tried = problem.coordinates(trial.params for trial in recent)
        gaps = [np.linalg.norm(tried - z, axis=1).min() for z in problem.coordinates(candidates)]
        candidates = [candidates[index] for index in np.argsort(gaps)[::-1]]
    return next((point for point in candidates if not store.has_tried(point)), None)
