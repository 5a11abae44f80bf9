"""When to give a population up and start afresh.

The rules read positions and the order of outcomes, never their size, so the objective's offset
and scale do not matter.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_count, check_number
from askde._base.saved import Saved
from askde.algorithms.common.options import as_part
from askde.algorithms.common.outcomes import FAILED


@dataclass(eq=False)
class Stall(Saved):
    """Counts a run's results since it last made progress. Failures are not counted.

    Attributes
    ----------
    best : numpy.complex128
        The best outcome of the run.
    since_best : int
        The results since `best` improved.
    since_gain : int
        The results since any member improved.
    """

    best: np.complex128 = FAILED
    since_best: int = 0
    since_gain: int = 0

    def observe(self, outcomes: np.ndarray, gained: bool) -> None:
        """Count `outcomes`, at least one; `gained` tells whether any of them improved a member."""
        if gained and (best := outcomes[outcomes.argmin()]) < self.best:
            self.best, self.since_best, self.since_gain = best, 0, 0
            return
        count = len(outcomes)
        if outcomes.item(outcomes.argmax()).real == np.inf:
            count = int(np.count_nonzero(outcomes.real < np.inf))
        self.since_best += count
        self.since_gain = 0 if gained else self.since_gain + count


class RestartRule(Saved, ABC):
    """Decides when a run is over."""

    @abstractmethod
    def due(self, x: np.ndarray, outcomes: np.ndarray, stall: Stall) -> bool:
        """Judge the members `x` (n, d) with their `outcomes`; n results make a generation."""


@dataclass(frozen=True)
class Converged(RestartRule):
    """Restart once the population has nothing more to give.

    That is when it has shrunk to a point; when all members have been level for three
    generations; when its better half is narrow and its best has stalled; or when no member has
    improved for a long time.

    Parameters
    ----------
    generations : int
        How long the best of a narrow population may stall.
    spread : float
        The root mean variance, as a share of the start range, below which it is narrow.
    patience : int
        The generations that may pass without any member improving.
    """

    generations: int = 30
    spread: float = 1e-6
    patience: int = 100

    def __post_init__(self) -> None:
        check_count("generations", self.generations)
        check_number("spread", self.spread, 0.0)
        check_count("patience", self.patience)

    def due(self, x: np.ndarray, outcomes: np.ndarray, stall: Stall) -> bool:
        size = len(x)
        if stall.best == FAILED:
            return False
        if _is_point(x) or stall.since_gain > self.patience * size:
            return True
        if stall.since_best >= 3 * size and (outcomes == outcomes[0]).all():
            return True
        if stall.since_best <= self.generations * size:
            return False
        # Only the better half: a straggler can crawl after the rest for ever.
        return _is_narrow(x[outcomes.argsort(kind="stable")[: size // 2 + 1]], self.spread)


@dataclass(frozen=True)
class Stalled(RestartRule):
    """Restart after more than `generations` without a new best.

    Boks (2019) waits 100. Pošík and Klemš (2012) wait 30, and also require a `spread` (the root
    mean variance, as a share of the start range) below 1e-6.
    """

    generations: int = 100
    spread: float | None = None

    def __post_init__(self) -> None:
        check_count("generations", self.generations)
        if self.spread is not None:
            check_number("spread", self.spread, 0.0)

    def due(self, x: np.ndarray, outcomes: np.ndarray, stall: Stall) -> bool:
        if stall.since_best <= self.generations * len(x):
            return False
        return self.spread is None or _is_narrow(x, self.spread)


@dataclass(frozen=True)
class NeverRestart(RestartRule):
    """One run, however long."""

    def due(self, x: np.ndarray, outcomes: np.ndarray, stall: Stall) -> bool:
        return False


def _is_point(x: np.ndarray) -> bool:
    # Two numbers nearly always settle it, which saves a pass over the population.
    first = x.item(0, 0)
    if abs(first - x.item(-1, 0)) > 1e-14 * max(1.0, abs(first)):
        return False
    return bool((np.abs(x - x[0]) <= 1e-14 * np.maximum(1.0, np.abs(x[0]))).all())


def _is_narrow(x: np.ndarray, spread: float) -> bool:
    limit = spread**2 * x.size  # on the sum of squared deviations, which two members can exceed
    gap = x[0] - x[-1]
    return bool(gap @ gap < 2.0 * limit and np.square(x - x.mean(axis=0)).sum() < limit)


RESTART_RULES: dict[str, type[RestartRule]] = {
    "converged": Converged,
    "stalled": Stalled,
    "never": NeverRestart,
}


def as_restart_rule(restart: bool | str | RestartRule) -> RestartRule:
    """Read the option ``restart``; True is "converged" and False is "never"."""
    if isinstance(restart, bool | np.bool_):
        return Converged() if restart else NeverRestart()
    return as_part("restart", restart, RestartRule, RESTART_RULES)
