"""A parametrization's cheap constraints as one known constraint of askde."""

from __future__ import annotations

import nevergrad as ng
import numpy as np

from askde_nevergrad._host import cheap_constraints, excess
from askde_nevergrad._layout import Layout


class CheapConstraints:
    """Gives each constraint's excess at a point of the layout; it is satisfied at or below 0.

    A constraint that only passes or fails is left out: there is no slope to project along, and
    the default algorithm does better when Nevergrad rejects its candidates.

    It is called many times for each candidate, so it moves one copy of the parametrization about,
    which takes a fraction of the time that spawning does.
    """

    def __init__(self, parametrization: ng.p.Parameter, layout: Layout) -> None:
        self._layout = layout
        self._copy = parametrization.spawn_child()
        # Reading a choice draws numbers, which must not come from the run's stream.
        self._copy.random_state = np.random.RandomState(0)
        self._at: np.ndarray | None = None
        self._checks = [
            (parameter, check)
            for parameter, check in cheap_constraints(self._copy)
            if isinstance(check(parameter.value), float)
        ]

    @property
    def count(self) -> int:
        return len(self._checks)

    def __call__(self, x: np.ndarray) -> list[float]:
        at, self._at = self._at, None  # an interrupted move leaves the copy anywhere
        self._layout.move(self._copy, x, at)
        self._at = x.copy()
        return [excess(check(parameter.value)) for parameter, check in self._checks]
