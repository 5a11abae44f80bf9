"""Whether an expected running time agrees with a published one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import fisher_exact

from benchmarks.bbob import Runs
from benchmarks.papers.cells import Row

_RESAMPLES = 2000
_LEVEL = 0.05


@dataclass(frozen=True)
class Cell:
    """Our ERT for one target of a row, and whether chance explains its distance from theirs."""

    row: Row
    target: float
    ours: float
    successes: int
    by_chance: bool

    @classmethod
    def of(cls, row: Row, target: float, runs: Runs) -> Cell:
        hits = np.array([run.hits(np.array([target]))[0] for run in runs])
        solved, ours = np.isfinite(hits), runs.ert(target)
        if math.isinf(ours) or math.isinf(row.published[target]):
            by_chance = _successes_agree(row, target, solved)
        else:
            spent = np.minimum(hits, [run.evaluations for run in runs])
            by_chance = abs(math.log(ours / row.published[target])) <= (
                _sampling_error(spent, solved, row.published_runs) + row.rounding[target]
            )
        return cls(row, target, ours, int(solved.sum()), by_chance)

    @property
    def ratio(self) -> float:
        """Ours over theirs; 1 if neither reached the target."""
        theirs = self.row.published[self.target]
        return 1.0 if self.ours == theirs else self.ours / theirs

    @property
    def close(self) -> bool:
        """Whether it is within 20%."""
        return abs(self.ratio - 1) <= 0.2


def _sampling_error(spent: np.ndarray, solved: np.ndarray, their_runs: int) -> float:
    """Return the log ratio that two experiments of these sizes exceed one time in twenty.

    Both are resampled from our runs, given that each has a success, as both did.
    """
    rng, logs = np.random.default_rng(0), []
    for count in (len(spent), their_runs):
        picks = rng.integers(len(spent), size=(4 * _RESAMPLES, count))
        picks = picks[solved[picks].any(axis=1)][:_RESAMPLES]
        logs.append(np.log(spent[picks].sum(axis=1) / solved[picks].sum(axis=1)))
    return float(np.quantile(np.abs(logs[0] - logs[1]), 1 - _LEVEL))


def _successes_agree(row: Row, target: float, solved: np.ndarray) -> bool:
    """Compare by Fisher's test. Theirs follow from the ERT, if a success takes half the budget."""
    runs, ours = row.published_runs, int(solved.sum())
    theirs = min(runs, round(runs * row.budget / (row.published[target] + row.budget / 2)))
    return fisher_exact([[ours, len(solved) - ours], [theirs, runs - theirs]]).pvalue >= _LEVEL
