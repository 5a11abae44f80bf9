"""What an algorithm is: a frozen configuration that starts a state machine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.common.outcomes import FAILED

#: A schedule with no budget to follow spans this many evaluations per coordinate.
_UNPLANNED_HORIZON = 2000


def _unchanged(x: np.ndarray) -> np.ndarray:
    return x


@dataclass(frozen=True, eq=False)
class Domain:
    """The search space in normalised coordinates, each with the start range [-0.5, 0.5].

    Attributes
    ----------
    lower, upper : ndarray of shape (d,)
        The bounds, at or beyond the start range. An open side has its bound some 1e30 away, which
        keeps every point finite and needs no special case.
    start : ndarray of shape (d,)
        Where a search from one point begins: the user's start, or else the centre.
    step : ndarray of shape (d,)
        The mean width of a cell of a discrete coordinate; 0 for a continuous one.
    variable : ndarray of int, shape (d,)
        The user's variable that each coordinate belongs to. A choice among three or more has one
        coordinate for each option, and the largest wins, so no order is implied.
    snap : callable
        Moves points (n, d) to the centres of their cells, and a choice's coordinates to +0.5
        for the winner and -0.5 for the rest. Algorithms need not snap what they propose.
    start_asked : bool
        Whether `start` is the user's ``x0``, which is evaluated without being proposed.
    """

    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    step: np.ndarray
    variable: np.ndarray
    snap: Callable[[np.ndarray], np.ndarray] = _unchanged
    start_asked: bool = False

    @classmethod
    def box(cls, dimension: int, wall: float = 0.5) -> Domain:
        """Make a continuous domain with bounds at ``±wall``, for trying a part by itself."""
        upper = np.full(dimension, wall)
        return cls(-upper, upper, np.zeros(dimension), np.zeros(dimension), np.arange(dimension))

    @cached_property
    def dimension(self) -> int:
        """The number of coordinates, at least 1."""
        return len(self.lower)

    @cached_property
    def inner_wall(self) -> float:
        """The distance of the nearest bound: a point no larger than this needs no repair."""
        return float(min(-self.lower.max(), self.upper.min()))

    @cached_property
    def has_grid(self) -> bool:
        """Whether some coordinate is discrete."""
        return bool(self.step.any())

    @cached_property
    def is_discrete(self) -> bool:
        """Whether every coordinate is."""
        return bool(self.step.all())

    @cached_property
    def is_choice(self) -> np.ndarray:
        """Which coordinates stand for one option of a choice among three or more."""
        return np.bincount(self.variable)[self.variable] > 1

    def uniform(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw `count` points uniformly from the start range."""
        points = rng.random((count, self.dimension))
        points -= 0.5
        return points

    def clip(self, x: np.ndarray) -> np.ndarray:
        """Return the nearest points within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)


@dataclass(slots=True)
class Context:
    """What a search is told on every call. A search must not keep it.

    Attributes
    ----------
    domain : Domain
    rng : numpy.random.Generator
        The only source of randomness.
    budget : int or None
        The evaluations planned for this run, that is, those left when it started. It may grow,
        and a run may go past it.
    evaluations : int
        The results that this run has been given.
    workers : int
        How many trials the user means to have out at once; a hint.
    restarts : int
        How many runs came before this one.
    record : numpy.complex128
        The best outcome of all runs so far.
    """

    domain: Domain
    rng: np.random.Generator
    budget: int | None = None
    evaluations: int = 0
    workers: int = 1
    restarts: int = 0
    record: np.complex128 = FAILED

    @property
    def horizon(self) -> int:
        """The evaluations that a schedule spans: the budget, or a default that grows by run."""
        return self.budget or _UNPLANNED_HORIZON * self.domain.dimension * (1 + self.restarts)

    @property
    def progress(self) -> float:
        """The share of the horizon that is spent, at most 1."""
        return min(1.0, self.evaluations / self.horizon)


@dataclass(eq=False)
class Proposals(Saved):
    """A generation on its way out.

    Attributes
    ----------
    x : ndarray of shape (n, d)
        At least one point, all finite and within the bounds. The search gives the array away and
        must not change it afterwards; the same goes for the notes.
    notes : dict of ndarray
        What the search must remember about each point, one row each: its slot, F, CR.
    route : tuple of int
        The return address, for searches that hold other searches: each puts its own mark in
        front, and takes it off the results.
    """

    x: np.ndarray
    notes: dict[str, np.ndarray] = field(default_factory=dict)
    route: tuple[int, ...] = ()


@dataclass(eq=False)
class Results(Saved):
    """Evaluated points on their way back. A search may keep the arrays but not change them.

    Attributes
    ----------
    x : ndarray of shape (n, d)
        The points. In a discrete space a repeated proposal comes back as the untried neighbour
        that was evaluated in its place.
    outcomes : ndarray of complex, shape (n,)
        ``violation + 1j * value``, which NumPy sorts and compares best first.
    constraints : ndarray of shape (n, m)
        Satisfied at or below 0, and meaningless for a failure. Until the first success m is 0.
    notes, route
        As proposed.
    """

    x: np.ndarray
    outcomes: np.ndarray
    constraints: np.ndarray
    notes: dict[str, np.ndarray] = field(default_factory=dict)
    route: tuple[int, ...] = ()


class Search(Saved, ABC):
    """One run of an algorithm: a state machine whose attributes are plain data."""

    @abstractmethod
    def propose(self, context: Context) -> Proposals:
        """Make the next generation, however many earlier proposals are still unanswered."""

    @abstractmethod
    def learn(self, results: Results, context: Context) -> None:
        """Take in results of this run's own proposals.

        Each call brings some rows of a single generation, in the order proposed. The others may
        come later, after results of newer generations, or never. When nothing is late, a whole
        generation comes in one call just before the next `propose`.
        """

    @abstractmethod
    def adopt(self, results: Results, context: Context) -> None:
        """Take in outside results. They have no notes, and may be failures or repeats."""

    @abstractmethod
    def finished(self, context: Context) -> bool:
        """Tell whether to replace this run by a fresh one; asked before each `propose`.

        The answer must not depend on the objective's offset or scale.
        """

    def diagnostics(self, context: Context) -> dict[str, float]:
        """Report adapted quantities such as F, CR or the step size, changing nothing."""
        return {}


class Algorithm(Saved, ABC):
    """A frozen configuration, as `askde.get_algorithm` returns it."""

    @abstractmethod
    def start(self, context: Context) -> Search:
        """Begin a run: the first, or a restart if ``context.restarts`` is positive."""
