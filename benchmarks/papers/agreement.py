"""Whether an expected running time agrees with a published one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import fisher_exact

from benchmarks.bbob import Runs
from benchmarks.papers.cells import Row

_RESAMPLES = 4000
_CLOSE = 0.2
_LEVEL = 0.05


@dataclass(frozen=True)
class Cell:
    """Our ERT for one target of a row, and whether chance explains its distance from theirs."""

    row: Row
    target: float
    ours: float
    by_chance: bool
    #: How often two such experiments with one and the same algorithm agree within 20%.
    repeatable: float

    @classmethod
    def of(cls, row: Row, target: float, runs: Runs) -> Cell:
        hits = np.array([run.hits(np.array([target]))[0] for run in runs])
        solved, ours, theirs = np.isfinite(hits), runs.ert(target), row.published[target]
        spent = np.minimum(hits, [run.evaluations for run in runs])
        ratios = _chance_ratios(spent, solved, row.published_runs)
        if math.isinf(ours) or math.isinf(theirs):
            by_chance = _successes_agree(row, target, solved)
        else:
            both_solved = ratios[(ratios > 0) & (ratios < np.inf)]
            error = np.quantile(np.abs(np.log(both_solved)), 1 - _LEVEL)
            by_chance = bool(abs(math.log(ours / theirs)) <= error + row.rounding[target])
        return cls(row, target, ours, by_chance, float(np.mean(~(np.abs(ratios - 1) > _CLOSE))))

    @property
    def ratio(self) -> float:
        """Ours over theirs; 1 if neither reached the target."""
        theirs = self.row.published[self.target]
        return 1.0 if self.ours == theirs else self.ours / theirs

    @property
    def close(self) -> bool:
        """Whether it is within 20%."""
        return abs(self.ratio - 1) <= _CLOSE

    @property
    def agrees(self) -> bool:
        """Whether it is close, or no further off than chance explains."""
        return self.close or self.by_chance


def _chance_ratios(spent: np.ndarray, solved: np.ndarray, their_runs: int) -> np.ndarray:
    """Resample both experiments from our runs, and divide their ERT; NaN if neither succeeds."""
    rng = np.random.default_rng(0)
    picks = (rng.integers(len(spent), size=(_RESAMPLES, n)) for n in (len(spent), their_runs))
    with np.errstate(divide="ignore", invalid="ignore"):
        ours, theirs = (spent[rows].sum(axis=1) / solved[rows].sum(axis=1) for rows in picks)
        return ours / theirs


def _successes_agree(row: Row, target: float, solved: np.ndarray) -> bool:
    """Compare by Fisher's test. Theirs follow from the ERT, if a success takes half the budget."""
    runs, ours = row.published_runs, int(solved.sum())
    theirs = min(runs, round(runs * row.budget / (row.published[target] + row.budget / 2)))
    return fisher_exact([[ours, len(solved) - ours], [theirs, runs - theirs]]).pvalue >= _LEVEL
