"""The incumbent: the result that the optimizer would recommend now."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from askde._base.saved import Saved
from askde._core.results import Told
from askde.space import Space


@dataclass(eq=False)
class Recommendation(Saved):
    """A point and what is believed of it, in the user's units."""

    _stored_as = "Leader"

    id: int | None
    x: np.ndarray
    value: float
    constraints: np.ndarray
    equalities: np.ndarray = field(default_factory=lambda: np.empty(0))
    std_error: float | None = None


class Progress(NamedTuple):
    """Where a run stands, in trials."""

    told: int
    #: Those told or pending.
    asked: int
    budget: int | None
    workers: int
    #: The count told at which patience will run out, and the target as a cost.
    patience_ends: int | None
    target: float | None


@dataclass(eq=False, slots=True)
class Incumbent(Saved, ABC):
    """Follows the results. Whoever needs the best so far reads it here."""

    #: The incumbent's outcome, as floats because they compare fastest.
    violation: float = math.inf
    cost: float = 0.0

    @property
    def outcome(self) -> np.complex128:
        return np.complex128(complex(self.violation, self.cost))

    @property
    def ignores_from(self) -> float:
        """The cost from which a feasible result need not be shown to `update`."""
        return math.inf

    def reaches(self, cost: float) -> bool:
        """Tell whether it is feasible and, beyond reasonable doubt, at least this good."""
        return self.violation == 0 and self.cost <= cost

    def take_routine(self, x: np.ndarray, id: int, cost: float) -> bool:
        """Take a result without constraints in place of `update`, if there is a quicker way."""
        return False

    def repeats_due(self, progress: Progress) -> np.ndarray | None:
        """Return points that it needs evaluated again, before the search's next generation."""
        return None

    def admit(self, count: int, suggestion: np.ndarray | None, progress: Progress) -> int:
        """Return how many of a generation's points leave it the trials that it needs.

        `suggestion` is the point that the search believes best, if it has said.
        """
        return count

    @abstractmethod
    def update(
        self,
        told: Told,
        ids: Sequence[int | None],
        point: Callable[[int], np.ndarray],
        space: Space,
    ) -> int | None:
        """Take results, whose points `point` gives by row. Return the last row that improved it."""

    @abstractmethod
    def recommend(self, space: Space) -> Recommendation | None:
        """Return the incumbent, or None until something has succeeded, changing nothing."""


@dataclass(eq=False, slots=True)
class BestPoint(Incumbent):
    """The best result told, which is right when a point always gives the same result."""

    best: Recommendation | None = None

    @property
    def ignores_from(self) -> float:
        return math.inf if self.violation else self.cost

    def update(
        self,
        told: Told,
        ids: Sequence[int | None],
        point: Callable[[int], np.ndarray],
        space: Space,
    ) -> int | None:
        row = int(told.outcomes.argmin())
        outcome = told.outcomes.item(row)
        if (outcome.real, outcome.imag) >= (self.violation, self.cost):
            return None
        self.violation, self.cost = outcome.real, outcome.imag
        limits = told.inequalities[row].copy(), told.residuals[row].copy()
        self.best = Recommendation(ids[row], point(row).copy(), told.values.item(row), *limits)
        return row

    def recommend(self, space: Space) -> Recommendation | None:
        return self.best
