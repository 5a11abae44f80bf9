"""What the search remembers, both bounded: results, and proposals that are still out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Results

#: No more proposals than this are made at once, or remembered as pending.
MOST_PENDING = 128


def fingerprints(x: np.ndarray) -> np.ndarray:
    """Give each point a number that equal points share, and others almost never."""
    return (x * np.sin(np.arange(1, x.shape[1] + 1))).sum(axis=1)


@dataclass(eq=False)
class Observations(Saved):
    """Distinct evaluated points, oldest first."""

    x: np.ndarray
    outcomes: np.ndarray
    constraints: np.ndarray

    @classmethod
    def none(cls, dimension: int) -> Observations:
        return cls(np.zeros((0, dimension)), np.zeros(0, dtype=np.complex128), np.zeros((0, 0)))

    def add(self, results: Results, capacity: int) -> None:
        """Keep the better of two repeats; when full, the best half and the newest of the rest."""
        x = np.vstack([self.x, results.x])
        outcomes = np.append(self.outcomes, results.outcomes)
        # Failures from before the first success come with no constraints.
        parts = (self.constraints, results.constraints)
        constraints = np.zeros((len(x), max(part.shape[1] for part in parts)))
        constraints[: len(self.x), : parts[0].shape[1]] = parts[0]
        constraints[len(self.x) :, : parts[1].shape[1]] = parts[1]

        order = np.argsort(outcomes, kind="stable")
        order = order[np.sort(np.unique(fingerprints(x)[order], return_index=True)[1])]
        best, rest = order[: capacity // 2], np.sort(order[capacity // 2 :])
        kept = np.sort(np.append(best, rest[len(best) - capacity :]))
        self.x, self.outcomes, self.constraints = x[kept], outcomes[kept], constraints[kept]


@dataclass(eq=False)
class Pending(Saved):
    """Proposals without a result. A search is not told of a cancellation, so they expire."""

    x: np.ndarray
    tickets: np.ndarray
    #: For each, how many more results may come before it is given up.
    patience: np.ndarray
    issued: int = 0

    @classmethod
    def none(cls, dimension: int) -> Pending:
        return cls(np.zeros((0, dimension)), np.zeros(0, dtype=int), np.zeros(0, dtype=int))

    def add(self, x: np.ndarray) -> np.ndarray:
        """Remember new proposals and return their tickets."""
        tickets = np.arange(self.issued, self.issued + len(x))
        self.issued += len(x)
        self.x, self.tickets = np.vstack([self.x, x]), np.append(self.tickets, tickets)
        self.patience = np.append(self.patience, np.full(len(x), 10 + 3 * len(self.x)))
        self._keep(slice(-MOST_PENDING, None))
        return tickets

    def settle(self, tickets: np.ndarray) -> None:
        """Forget the proposals that are answered, and those that are overdue."""
        self.patience = self.patience - len(tickets)
        self._keep((self.tickets[:, None] != tickets).all(axis=1) & (self.patience > 0))

    def _keep(self, rows: slice | np.ndarray) -> None:
        self.x, self.tickets, self.patience = self.x[rows], self.tickets[rows], self.patience[rows]
