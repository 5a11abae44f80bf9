"""The bandit of DE-F-AUC, which chooses among mutations by the ranks of their successes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from askde._base.checks import check_count, check_number
from askde._base.kernels import kernel
from askde.algorithms.de.part import Feedback
from askde.algorithms.de.strategy.choices import StrategyChoice


@dataclass
class AucBandit(StrategyChoice):
    """The rank-based F-AUC bandit of Fialho, Schoenauer and Sebag (2010).

    The latest improving trials are ranked by outcome, and a mutation's credit q is the
    area under its curve against the others. The bandit takes the largest q + C √(2 ln W / n), n
    being its uses in the window. Here a whole generation is chosen at once, in the shares that
    this rule fills a window with.

    Parameters
    ----------
    window : int
        W, the number of improving trials remembered.
    exploration : float
        C.
    decay : float, optional
        Rank r weighs ``decay ** (r - 1) * (W - r + 1)``. By default it weighs
        ``(2 ** (W - r) - 1) / ln(1 + r)``, as in the authors' archived runs.
    """

    window: int = 50
    exploration: float = 0.5
    decay: float | None = None

    def __post_init__(self) -> None:
        self.window = check_count("window", self.window, 2)
        self.exploration = check_number("exploration", self.exploration, 0.0)
        if self.decay is not None:
            self.decay = check_number("decay", self.decay, high=1.0, above=0.0)

    def begin(self, count: int) -> None:
        super().begin(count)
        self.strategies = np.empty(0, dtype=np.intp)
        self.outcomes = np.empty(0, dtype=np.complex128)

    def credit(self) -> np.ndarray:
        """Return q: each mutation's area under the curve, as a share of all."""
        if not len(self.outcomes):
            return np.zeros(self.count)
        order = self.outcomes.argsort(kind="stable")
        weights = _rank_weights(len(order), self.window, self.decay)
        areas = _areas(self.outcomes[order], self.strategies[order], weights, self.count)
        return areas / (areas.sum() or 1.0)

    def shares(self) -> np.ndarray:
        # Each has a first use for free; the rest go to the best scores for a further one.
        further = max(self.window - self.count, 0)
        uses = _further_uses(_bonuses(further, self.window, self.exploration), self.credit())
        return (1 + uses) / (self.count + further)

    def learn(self, strategies: np.ndarray, feedback: Feedback) -> None:
        improved, kept = feedback.improved, slice(-self.window, None)
        self.strategies = np.concatenate([self.strategies, strategies[improved]])[kept]
        self.outcomes = np.concatenate([self.outcomes, feedback.outcomes[improved]])[kept]


@lru_cache(maxsize=64)
def _rank_weights(entries: int, window: int, decay: float | None) -> np.ndarray:
    ranks = np.arange(1.0, entries + 1)
    if decay is None:
        return (0.5**ranks - 0.5**window) / np.log1p(ranks)
    return decay ** (ranks - 1) * (window - ranks + 1)


@lru_cache(maxsize=8)
def _bonuses(uses: int, window: int, exploration: float) -> np.ndarray:
    return exploration * np.sqrt(2.0 * np.log(window) / np.arange(1, uses + 1))


@kernel
def _areas(
    outcomes: np.ndarray, strategies: np.ndarray, weights: np.ndarray, count: int, /
) -> np.ndarray:
    """Return the area under each of `count` curves, from the window's entries, best first."""
    # Tied entries form a level, share its weight equally, and count half against each other.
    levels = np.concatenate([[0], (outcomes[1:] != outcomes[:-1]).cumsum()])
    weights = (np.bincount(levels, weights) / np.bincount(levels))[levels]
    cells = levels * count + strategies
    own = np.bincount(cells, weights, (levels[-1] + 1) * count).reshape(-1, count)
    # Unlike `sum`, `cumsum` adds in an order that the C implementation can follow.
    others = own.cumsum(axis=1)[:, -1:] - own
    return (own * (others[::-1].cumsum(axis=0)[::-1] - 0.5 * others)).cumsum(axis=0)[-1]


@kernel
def _further_uses(bonuses: np.ndarray, credits: np.ndarray, /) -> np.ndarray:
    """Count each mutation's scores, bonus plus credit, among the best ``len(bonuses)`` of all."""
    best = (-(bonuses[:, None] + credits)).argsort(axis=None, kind="stable")[: len(bonuses)]
    return np.bincount(best % len(credits), minlength=len(credits))
