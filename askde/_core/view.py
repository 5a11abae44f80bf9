"""The problem as searches see it: its `Domain` and its `ProblemSpec`."""

from __future__ import annotations

from functools import partial

import numpy as np

from askde._core.results import ResultReader
from askde._core.screen import Screen
from askde._core.settings import Settings
from askde.algorithms.base import Domain, ProblemSpec
from askde.space.conditions import active_under


def domain_of(screen: Screen, x0: np.ndarray | None) -> Domain:
    space = screen.space
    start = space.start if x0 is None else space.encode(x0[None])[0]
    arrays = (space.lower, space.upper, start, space.step, space.variable)
    snap = partial(_snap, screen) if _has_conditions(screen) else space.snap
    named = np.array([name in space.start_ranges for name in space.parameters])
    guessed = (named & np.isfinite(space.axes.high - space.axes.low))[space.variable]
    return Domain(*arrays, snap, x0 is not None, guessed if guessed.any() else None)


def problem_of(screen: Screen, reader: ResultReader, settings: Settings) -> ProblemSpec:
    reference = settings.reference
    inequalities, equalities = reader.counts or (None, 0)
    return ProblemSpec(
        objectives=reader.objectives,
        noisy=settings.noisy,
        expensive=settings.expensive,
        reference=None if reference is None else tuple(reader.as_costs(reference).tolist()),
        inequalities=inequalities,
        equalities=equalities,
        known=None if screen.known is None else partial(_known, screen),
        active=partial(_active, screen) if _has_conditions(screen) else None,
    )


def _has_conditions(screen: Screen) -> bool:
    return bool(screen.space.conditions) or screen.inactive is not None


def _known(screen: Screen, z: np.ndarray) -> np.ndarray:
    assert screen.known is not None
    return screen.known.values(screen.space.decode(z))


def _active(screen: Screen, z: np.ndarray) -> np.ndarray:
    space, guessed = screen.space, screen.inactive.conditions if screen.inactive else []
    return active_under([*space.conditions, *guessed], space.decode(z))[:, space.variable]


def _snap(screen: Screen, z: np.ndarray) -> np.ndarray:
    """Also give inactive coordinates one value, so that to a model equal points are equal."""
    space = screen.space
    return np.where(_active(screen, z), space.snap(z), space.encode(space.idle_values[None]))
