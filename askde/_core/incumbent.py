"""The incumbent: the result that the optimizer would recommend now."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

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
        outcome = complex(told.outcomes[row])
        if (outcome.real, outcome.imag) >= (self.violation, self.cost):
            return None
        self.violation, self.cost = outcome.real, outcome.imag
        limits = told.inequalities[row].copy(), told.residuals[row].copy()
        self.best = Recommendation(ids[row], point(row).copy(), float(told.values[row]), *limits)
        return row

    def recommend(self, space: Space) -> Recommendation | None:
        return self.best
