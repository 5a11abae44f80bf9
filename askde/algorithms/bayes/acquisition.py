"""Choosing points by expected improvement (Jones, Schonlau and Welch 1998)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from askde.algorithms.bayes.data import fingerprints
from askde.algorithms.bayes.posterior import Posterior
from askde.algorithms.bayes.process import JITTER, Process, unexplained
from askde.algorithms.bayes.sampling import Sampler

#: The first candidates: so many anywhere, and so many near elite of this mean rank.
_GLOBAL, _LOCAL, _MEAN_RANK = 40, 160, 5
_REACH = 0.4
#: The best few candidates then get neighbours, in a round for each reach. Searching no harder
#: than this keeps trials off the corners, where the variance alone is largest.
_REFINING_REACHES = (0.2,)
_REFINED, _NEIGHBOURS = 5, 20
#: New points keep a random clearance from old ones, of up to this many length scales. A score
#: with steps in it gives next to a point what it gave there, and the trial is wasted.
_CLEARANCE = 0.4
#: A rival differs by this share of a variable's range; a choice is so many times likelier to be it.
_RIVAL_DISTANCE, _CHOICE_ODDS = 0.25, 4.0
#: A batch is picked from this many more candidates than it needs.
_SHORTLIST = 100
_EVEN_ODDS = np.log(0.5)

#: Tells which of some points (n, d) may be chosen.
Region = Callable[[np.ndarray], np.ndarray]


def everywhere(x: np.ndarray) -> np.ndarray:
    return np.ones(len(x), dtype=bool)


def rival_region(posterior: Posterior, sampler: Sampler, rng: np.random.Generator) -> Region:
    """Rule out the best point's setting of one variable, most often of a choice.

    Each kernel or solver wants the other parameters set its own way. The first to be tuned looks
    better than the untuned rest, which expected improvement alone would not come back to.
    """
    odds = np.ones(sampler.variables)
    odds[sampler.switches] = _CHOICE_ODDS
    columns = sampler.variable == rng.choice(len(odds), p=odds / odds.sum())
    best, distance = posterior.elite[0, columns], _RIVAL_DISTANCE * posterior.width[columns]
    return lambda x: (np.abs(x[:, columns] - best) > distance).any(axis=1)


def log_expected_improvement(
    mean: np.ndarray, deviation: np.ndarray, threshold: float
) -> np.ndarray:
    """Return log E[max(threshold - y, 0)] for normal y. Where that underflows, it still falls."""
    from scipy.special import ndtr

    z = (threshold - mean) / deviation
    near = np.maximum(z, -30.0)
    gain = near * ndtr(near) + np.exp(-0.5 * near**2) / np.sqrt(2 * np.pi)
    return np.log(deviation * gain) + (z - near)


@dataclass
class _Candidates:
    x: np.ndarray
    mean: np.ndarray
    rows: np.ndarray
    log_chance: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, posterior: Posterior) -> _Candidates:
        return cls(x, *posterior.value.predict(posterior.framed(x)), posterior.log_chance(x))

    def __add__(self, other: _Candidates) -> _Candidates:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Candidates(*map(np.concatenate, pairs))

    def merits(self, variance: np.ndarray, threshold: float) -> np.ndarray:
        """Weigh improvement by chance; with no feasible point to beat, any would be a gain."""
        if threshold == np.inf:
            return self.log_chance + 0.5 * np.log(variance)
        return self.log_chance + log_expected_improvement(self.mean, np.sqrt(variance), threshold)

    def best(self, count: int, process: Process, threshold: float) -> _Candidates:
        merits = self.merits(process.variance * unexplained(self.rows), threshold)
        chosen = np.argsort(-merits, kind="stable")[:count]
        return _Candidates(*(array[chosen] for array in vars(self).values()))


def choose(
    count: int,
    region: Region,
    posterior: Posterior,
    pending: np.ndarray,
    tried: np.ndarray,
    sampler: Sampler,
    rng: np.random.Generator,
) -> np.ndarray:
    """Pick up to `count` new points in `region`, to improve on the best that is known there."""
    inside = np.flatnonzero(region(posterior.elite))
    elite = posterior.elite[inside] if len(inside) else posterior.elite
    threshold = posterior.thresholds[inside[0] if len(inside) else 0]
    taken = fingerprints(np.vstack([tried, pending]))
    if len(pending) and threshold < np.inf:
        awaited = _Candidates.of(pending[region(pending)], posterior)
        threshold = awaited.mean[awaited.log_chance > _EVEN_ODDS].min(initial=threshold)

    # A batch spreads itself out, and needs all the candidates that it can get.
    clearance = _CLEARANCE * rng.random() / count

    def assess(x: np.ndarray) -> _Candidates:
        nonlocal taken
        known, x = len(taken), x[region(x)]
        if len(x):
            clearances = posterior.value.clearance(posterior.framed(x))
            x = x[clearances >= min(clearance, np.sort(clearances)[len(x) * 2 // 3])]
        taken, first = np.unique(np.append(taken, fingerprints(x)), return_index=True)
        return _Candidates.of(x[first[first >= known] - known], posterior)

    ranks = np.minimum(rng.geometric(1 / _MEAN_RANK, _LOCAL + 2 * count), len(elite)) - 1
    local = sampler.near(elite[ranks], _REACH * posterior.width)
    candidates = assess(np.vstack([local, sampler.uniform(_GLOBAL)]))
    for reach in _REFINING_REACHES:
        parents = candidates.best(_REFINED, posterior.value, threshold).x
        candidates += assess(sampler.near(parents.repeat(_NEIGHBOURS, 0), reach * posterior.width))
    return _pick_apart(count, candidates, posterior, threshold)


def _pick_apart(
    count: int, candidates: _Candidates, posterior: Posterior, threshold: float
) -> np.ndarray:
    """Pick one by one, each believed to give its predicted value (Ginsbourger et al. 2010)."""
    process = posterior.value
    if count <= 1:
        return candidates.best(count, process, threshold).x
    candidates = candidates.best(_SHORTLIST + count, process, threshold)
    framed, left = posterior.framed(candidates.x), unexplained(candidates.rows)
    covariance = process.correlation(framed, framed) - candidates.rows @ candidates.rows.T
    picks = np.zeros(min(count, len(framed)), dtype=int)
    factor = np.zeros((len(picks), len(framed)))
    for step in range(len(picks)):
        merits = candidates.merits(process.variance * left, threshold)
        merits[picks[:step]] = -np.inf
        picks[step] = pick = merits.argmax()
        # One more step of a Cholesky factorisation, kept in range where rounding is all there is.
        shared = covariance[pick] - factor[:step, pick] @ factor[:step]
        factor[step] = np.minimum(np.maximum(shared / np.sqrt(left[pick] + JITTER), -1), 1)
        left = np.maximum(left - factor[step] ** 2, 1e-12)
        if threshold < np.inf and candidates.log_chance[pick] > _EVEN_ODDS:
            threshold = min(threshold, candidates.mean[pick])
    return candidates.x[picks]
