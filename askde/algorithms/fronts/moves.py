"""The ways to make a point, and the share of the evaluations that each gets."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context

#: A model of a near, a middling or the widest neighbourhood; the models of the whole space;
#: offspring of the front; and a population of its own.
MOVES = NEAR, MIDDLING, WIDE, SURVEY, OFFSPRING, EXPLORER = range(6)
#: The share that each gets whatever it gains. The rest follows the gains for each evaluation.
_LEAST_SHARES = np.array([0.15, 0.07, 0.04, 0.15, 0.2, 0.05])
#: Those are remembered for this many results, and this share of all so far.
_WINDOW, _WINDOW_SHARE = 20, 1 / 8
#: The survey fades beyond this many evaluations, as its models hold only half as many.
_SURVEY_EVALUATIONS = 300
#: The explorer gains nothing until it finds a better basin, so over this share of the budget it
#: gets this share more. With no budget it gets the product throughout.
_EXPLORING_UNTIL, _EXPLORING_SHARE = 0.5, 0.5
#: It needs many generations to get anywhere, and so fades for budgets below this.
_EXPLORER_BUDGET = 1500
#: Models take about a millisecond an evaluation, so unless the user has said they are used for
#: this many. A larger budget shows a cheap objective, and cuts that in proportion, down to a share.
_MODEL_ALLOWANCE, _LEAST_ALLOWANCE = 20_000, 0.1
#: The most coordinates for the survey, which learns a length for each, and for any model.
_MOST_FOR_SURVEY, _MOST_FOR_MODELS = 100, 200
#: A neighbourhood is trusted as far as makes this share of its points gain. That many radii
#: change at this rate, within these limits.
_WANTED_SUCCESS, _TRUST_RATE, _TRUSTS = 0.5, 0.3, (0.15, 3.0)


def uses_models(evaluations: int, context: Context) -> bool:
    if context.domain.dimension > _MOST_FOR_MODELS:
        return False
    if context.problem.expensive is not None:
        return context.problem.expensive
    share = min(1.0, _MODEL_ALLOWANCE / (context.budget or _MODEL_ALLOWANCE))
    return evaluations < _MODEL_ALLOWANCE * max(share, _LEAST_ALLOWANCE)


def _zeros() -> np.ndarray:
    return np.zeros(len(MOVES))


@dataclass(eq=False)
class MoveAccounts(Saved):
    """For each move its recent worth and results, the points that it is owed, and its trust."""

    worth: np.ndarray = field(default_factory=_zeros)
    results: np.ndarray = field(default_factory=_zeros)
    owed: np.ndarray = field(default_factory=_zeros)
    trust: np.ndarray = field(default_factory=lambda: np.ones(len(MOVES)))

    def shares(self, evaluations: int, context: Context) -> np.ndarray:
        early = 1 / (1 + (evaluations / _SURVEY_EVALUATIONS) ** 4)
        allowed = np.ones(len(MOVES))
        allowed[SURVEY] = early if not context.problem.expensive else max(early, 0.5)
        allowed[SURVEY] *= context.domain.dimension <= _MOST_FOR_SURVEY
        horizon = max(context.budget or 0, evaluations, 1)
        allowed[EXPLORER] = (1 - early) / (1 + (_EXPLORER_BUDGET / horizon) ** 4)
        allowed[OFFSPRING] = 1 - 0.75 * early
        allowed[:OFFSPRING] *= uses_models(evaluations, context)
        least, rates = allowed * _LEAST_SHARES, allowed * self.worth / (self.results + 1)
        rates = rates if rates.any() else least
        shares = least + (1 - least.sum()) * rates / rates.sum()
        span = (
            evaluations < _EXPLORING_UNTIL * context.budget if context.budget else _EXPLORING_UNTIL
        )
        exploring = _EXPLORING_SHARE * span * allowed[EXPLORER]
        shares *= 1 - exploring
        shares[EXPLORER] += exploring
        return shares

    def most_owed(self, shares: np.ndarray) -> int:
        """Choose among the moves that make a few points at a time, so all but the explorer."""
        return int(np.where(shares > 0, self.owed, -np.inf)[:EXPLORER].argmax())

    def spend(self, move: int, count: int, shares: np.ndarray) -> None:
        self.owed = np.where(shares > 0, self.owed + count * shares, 0.0)
        self.owed[move] -= count

    def credit(self, moves: np.ndarray, worth: np.ndarray, evaluations: int) -> None:
        """Take what results of these moves were worth."""
        decay = (1 - 1 / (_WINDOW + _WINDOW_SHARE * evaluations)) ** len(moves)
        counts = np.bincount(moves, minlength=len(MOVES))
        self.worth = decay * self.worth + np.bincount(moves, worth, len(MOVES))
        self.results = decay * self.results + counts
        surplus = np.bincount(moves, (worth > 0) - _WANTED_SUCCESS, len(MOVES))
        self.trust = np.clip(
            self.trust * np.exp(_TRUST_RATE * surplus / np.maximum(counts, 1)), *_TRUSTS
        )
