"""The members of a run of differential evolution, and the archive of those they displaced."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.population.draws import below
from askde.algorithms.population.slots import copy_rows, ranked


@dataclass(eq=False)
class Population(Saved):
    """The members, each in a numbered slot. Parts may fill `traits`; a `Selection` the rest.

    Attributes
    ----------
    pool : ndarray of shape (rows, d)
        The members, then the archive, then spare rows; one array, so that one index reaches both.
    outcomes : ndarray of complex, shape (size,)
        A member that has no result yet counts as failed.
    archive_share : float
        The most points that the archive holds, as a share of the members.
    archived : int
        The points in the archive.
    traits : dict of ndarray
        What each member carries, one row each. A trial that wins a slot brings its note of the
        same name with it.
    """

    pool: np.ndarray
    outcomes: np.ndarray
    archive_share: float = 0.0
    archived: int = 0
    traits: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, x: np.ndarray, archive_share: float = 0.0) -> Population:
        """Make a population of the points `x`, none of them evaluated."""
        spare = np.zeros((round(archive_share * len(x)), x.shape[1]))
        pool = np.ascontiguousarray(np.concatenate([x, spare]))
        return cls(pool, np.full(len(x), FAILED), archive_share)

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self.outcomes)

    @property
    def x(self) -> np.ndarray:
        """The members' points, a view of shape (size, d)."""
        return self.pool[: len(self.outcomes)]

    def ranking(self) -> np.ndarray:
        """Return the slots, best member first."""
        return ranked(self.outcomes)

    def replace(self, slots: np.ndarray, x: np.ndarray, outcomes: np.ndarray) -> None:
        """Put new members into `slots`."""
        copy_rows(self.pool, slots, x, None)
        self.outcomes[slots] = outcomes

    def seat(
        self, slots: np.ndarray, x: np.ndarray, notes: dict[str, np.ndarray], rows: np.ndarray
    ) -> None:
        """Put these `rows` of the trials into `slots`, with their traits but not their outcomes."""
        copy_rows(self.pool, slots, x, rows)
        for name, trait in self.traits.items():
            if name in notes:
                trait[slots] = notes[name][rows]

    def admit(self, x: np.ndarray, outcomes: np.ndarray) -> bool:
        """Keep the best of the members and these points; tell whether any of them got in."""
        entering = outcomes.argsort(kind="stable")[: self.size]
        leaving = self.ranking()[::-1][: len(entering)]
        count = np.count_nonzero(outcomes[entering] < self.outcomes[leaving])
        # In the order given, so that a member's slot says nothing about its rank.
        entering = np.sort(entering[:count])
        self.replace(np.sort(leaving[:count]), x[entering], outcomes[entering])
        return bool(count)

    def strangers(self, x: np.ndarray) -> np.ndarray:
        """Return the rows of `x` that repeat neither a member nor an earlier row."""
        # Adding zero gives -0.0 the bytes of 0.0.
        points = np.add(np.concatenate([self.x, x]), 0.0, order="C")
        first = np.unique(points.view(f"V{points[0].nbytes}").ravel(), return_index=True)[1]
        return np.sort(first[first >= self.size]) - self.size

    def archive(self, slots: np.ndarray, rng: np.random.Generator) -> None:
        """Copy members to the archive, over random entries once it is full."""
        size = self.size
        capacity = round(self.archive_share * size)
        if not capacity:
            return
        places = below(rng, capacity, len(slots))
        if free := min(capacity - self.archived, len(slots)):
            places[:free] = np.arange(self.archived, self.archived + free)
            self.archived += free
        copy_rows(self.pool[size:], places, self.pool[:size], slots)

    def shrink(self, size: int) -> None:
        """Drop the worst members. The last move into their slots, so most slots stay valid."""
        ranking = self.ranking()
        kept, dropped = ranking[:size], ranking[size:]
        movers, holes = kept[kept >= size], dropped[dropped < size]
        for rows in (self.pool, self.outcomes, *self.traits.values()):
            rows[holes] = rows[movers]
        end = self.size + self.archived
        moved = min(len(dropped), self.archived)
        self.pool[size : size + moved] = self.pool[end - moved : end]
        self.archived = min(self.archived, round(self.archive_share * size))
        self.outcomes = self.outcomes[:size]
        self.traits = {name: rows[:size] for name, rows in self.traits.items()}
