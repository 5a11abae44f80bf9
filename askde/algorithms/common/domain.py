"""The search space as algorithms see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

#: The share of draws that go beyond a guessed start range, in case the bounds were meant.
_BEYOND_A_GUESS = 0.3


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
        for the winner and -0.5 for the rest; an inactive parameter goes to one fixed value.
        Algorithms need not snap what they propose.
    start_asked : bool
        Whether `start` is the user's ``x0``, which is evaluated without being proposed.
    guessed : ndarray of bool, shape (d,), or None
        The coordinates whose start range was guessed from ``x0``, within far wider bounds.
    """

    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    step: np.ndarray
    variable: np.ndarray
    snap: Callable[[np.ndarray], np.ndarray] = _unchanged
    start_asked: bool = False
    guessed: np.ndarray | None = None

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
    def variables(self) -> int:
        """The number of the user's variables that have coordinates, that is, are not pinned."""
        return len(np.unique(self.variable))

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
        """Draw `count` points uniformly from the start range; if it is a guess, some beyond it."""
        points = rng.random((count, self.dimension))
        if self.guessed is None:
            points -= 0.5
            return points
        # Evenly in the logarithm up to the whole box, which half of these points get.
        powers = np.clip(2 * (1 - rng.random((count, 1)) / _BEYOND_A_GUESS), 0, 1) * self.guessed
        lower, upper = (np.abs(2 * bound) ** powers / 2 for bound in (self.lower, self.upper))
        return self.clip(points * (lower + upper) - lower)

    def clip(self, x: np.ndarray) -> np.ndarray:
        """Return the nearest points within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)
