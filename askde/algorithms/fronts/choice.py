"""Choosing among candidates by the gain in hypervolume that their models expect."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from askde.algorithms.bayes.data import fingerprints
from askde.algorithms.fronts.gains import Gains

#: A candidate that no draw puts on the front ranks as the logarithm of a gain below any other,
#: less so much for each width of the front by which it is dominated.
_NO_GAIN, _PER_WIDTH = -60.0, 100.0
#: The picks are made from this many candidates, and so many more for each.
_SHORTLIST, _PER_PICK = 16, 6
#: Picking ends when the logarithm of the merit has fallen by this: the rest wait for another fit.
_LONGEST_FALL = 2.0


class Candidates(NamedTuple):
    """Points, their predicted values, draws (n, k, m) of those, and the log chance to count."""

    x: np.ndarray
    mean: np.ndarray
    draws: np.ndarray
    log_chance: np.ndarray

    def take(self, rows: np.ndarray) -> Candidates:
        return Candidates(*(array[rows] for array in self))


def normal_draws(count: int, outputs: int, rng: np.random.Generator) -> np.ndarray:
    """Return a Latin hypercube of standard normal numbers; a single row is all 0."""
    from scipy.special import ndtri

    levels = np.tile((np.arange(count)[:, None] + 0.5) / count, outputs)
    return ndtri(rng.permuted(levels, axis=0))


class Pool:
    """The candidates of one fit. Until something is feasible, their chance alone ranks them."""

    def __init__(
        self, assess: Callable[[np.ndarray], Candidates], gains: Gains | None, taken: np.ndarray
    ) -> None:
        self._assess, self._gains, self._taken = assess, gains, fingerprints(taken)
        self._parts: list[Candidates] = []
        self._merits = np.empty(0)

    def offer(self, x: np.ndarray) -> None:
        """Assess those of the points that are new."""
        known = len(self._taken)
        self._taken, first = np.unique(np.append(self._taken, fingerprints(x)), return_index=True)
        if len(rows := first[first >= known] - known):
            self._parts.append(more := self._assess(x[rows]))
            self._merits = np.append(self._merits, _merits(more, self._gains, roughly=True))

    def __len__(self) -> int:
        return len(self._merits)

    def best(self, count: int) -> Candidates:
        candidates = Candidates(*map(np.concatenate, zip(*self._parts, strict=True)))
        return candidates.take(np.argsort(-self._merits, kind="stable")[:count])

    def pick(self, count: int, clearance: float) -> Candidates:
        """Pick up to `count`, each believed to give its prediction (Ginsbourger et al. 2010)."""
        candidates = self.best(_SHORTLIST + _PER_PICK * count)
        every_draw = candidates.draws.reshape(-1, candidates.mean.shape[1])
        gains = self._gains and self._gains.about(every_draw)
        merits = _merits(candidates, gains)
        picks, least, free = [], merits.max() - _LONGEST_FALL, np.ones(len(merits), dtype=bool)
        while merits.max() >= least:
            picks.append(row := merits.argmax())
            if len(picks) == count:
                break
            free &= np.abs(candidates.x - candidates.x[row]).max(axis=1) > clearance
            if gains is not None:
                gains.expect(candidates.mean[row, None])
            merits = np.where(free, _merits(candidates, gains), -np.inf)
        return candidates.take(np.array(picks))


def _merits(candidates: Candidates, gains: Gains | None, roughly: bool = False) -> np.ndarray:
    """Return the logarithm of the expected gain times the chance to count."""
    if gains is None:
        return candidates.log_chance
    count, draws, objectives = candidates.draws.shape
    values = np.maximum(candidates.draws.reshape(-1, objectives), gains.frame.floor)
    gained = (gains.roughly if roughly else gains.of)(values).reshape(count, draws)
    expected = np.log(np.maximum(gained, 0).sum(axis=1) + np.exp(_NO_GAIN))
    return expected + _PER_WIDTH * np.minimum(gained.max(axis=1), 0) + candidates.log_chance
