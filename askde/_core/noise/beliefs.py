"""What the samples say: how large the noise is, and the true outputs of the contenders.

The outputs are the cost, then `width` constraints, then the equalities' residuals.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde._core.noise.samples import PointSamples, Summary
from askde._core.noise.smoothing import smooth
from askde.space import Space

#: Repeats are pooled from the best point upwards, until they have this many degrees of freedom.
#: Once they have the least, a worse point with far more noise is passed over.
_ENOUGH_FREEDOM, _LEAST_FREEDOM = 30, 3
#: The equal repeats that show no noise: few, unless ties suggest counts, which agree by chance.
_PROOF_OF_EXACTNESS = 2, 20
#: A point contends if it is within this many deviations of the best, and three or more for doubt
#: about their size. So wide a band is all but blind to luck, which the model needs, and still
#: keeps out the penalties that would swamp it.
_BAND = 7.0
#: The most contenders; the model's time grows with the cube. Of these, so many are taken for
#: having been repeated, and so many for their low results. The rest are blind to luck.
_MOST_CONTENDERS, _REPEATED, _LOWEST = 64, 12, 3
#: A constraint is safely met if it is by this many standard errors.
SAFETY = 2.0
#: In units of the noise, nothing counts as further off than this, so that squares stay finite.
_FARTHEST = 1e6


@dataclass(eq=False, slots=True)
class NoiseLevel(Saved):
    """Each output's standard deviation near the best points, and its degrees of freedom."""

    deviations: np.ndarray
    freedom: int = 0
    #: Whether enough repeats have all given the same results again.
    exact: bool = False

    @classmethod
    def pooled(cls, summary: Summary, ranking: np.ndarray) -> NoiseLevel:
        """Pool the repeats of the best points. Noise often grows with the value."""
        scatter, freedom = np.zeros(summary.means.shape[1]), 0
        for row in ranking[summary.freedom[ranking] > 0][:_ENOUGH_FREEDOM].tolist():
            more = int(summary.freedom[row])
            deviation = summary.scatter[row, 0] / math.sqrt(more)
            worse = summary.means[row, 0] - summary.means[ranking[0], 0] > 2 * deviation
            usual = scatter[0] / math.sqrt(freedom) if freedom >= _LEAST_FREEDOM else 0.0
            if worse and deviation > usual * _rare(freedom) > 0:
                continue
            scatter, freedom = np.hypot(scatter, summary.scatter[row]), freedom + more
            if freedom >= _ENOUGH_FREEDOM:
                break
        tied = len(ranking) > 1 and np.ptp(summary.means[ranking[:2], 0]) == 0
        exact = freedom >= _PROOF_OF_EXACTNESS[bool(tied)] and not scatter.any()
        return cls(scatter / np.sqrt(max(freedom, 1)), freedom, exact)


def _rare(freedom: int) -> float:
    """Return about the 99% point of |t|: how far so few repeats can understate the noise."""
    return 3 + 30 / max(freedom, 1) ** 2


@dataclass(eq=False)
class Beliefs:
    """The contenders' rows in the samples, their estimated outputs, and the standard errors."""

    rows: np.ndarray
    means: np.ndarray
    errors: np.ndarray
    noise: NoiseLevel
    width: int
    #: All rows, best first by their plain means, and which of them are within the band.
    ranking: np.ndarray
    in_band: np.ndarray

    @classmethod
    def of(cls, samples: PointSamples, width: int, held: list[int], space: Space | None) -> Beliefs:
        """Judge the samples. The rows `held` contend in any case; a `space` allows a model."""
        summary = samples.summary(slice(samples.size))
        counts, means = summary.counts, summary.means
        ranking = np.lexsort((means[:, 0], violations(means, width)))
        noise = NoiseLevel.pooled(summary, ranking)
        units = noise.deviations.copy()
        if not noise.freedom:
            # Constraints are taken as exact until a repeat says otherwise, but not the value.
            gaps = np.abs(means[ranking, 0] - means[ranking[0], 0])
            units[0] = np.sort(gaps)[len(gaps) // 2] or gaps.max()
        in_band, lowest = _band(summary, units, width, _BAND + _rare(noise.freedom))
        rows = _contenders(samples, in_band, ranking, [*held, lowest])
        means, counts = means[rows], counts[rows]
        errors = units / np.sqrt(counts)[:, None]
        noisy, close = np.flatnonzero(units), np.flatnonzero(in_band[rows])
        if len(noisy) and len(close) > 1:
            cells, unit = np.ix_(close, noisy), units[noisy]
            origin = summary.means[lowest, noisy]
            with np.errstate(over="ignore"):
                y = np.clip((means[cells] - origin) / unit, -_FARTHEST, _FARTHEST)
            z = None if space is None else space.encode(samples.x[rows[close]])
            smoothed = smooth(z, y, counts[close], noise.freedom)
            means[cells] += (smoothed.means - y) * unit
            errors[cells] = smoothed.errors * unit
            units[noisy] *= np.maximum(smoothed.noise, 1) if noise.freedom else smoothed.noise
        noise.deviations = units
        return cls(rows, means, errors, noise, width, ranking, in_band)

    def risks(self, margin: float) -> np.ndarray:
        """Return the violations, were each constraint worse by this many standard errors."""
        return violations(self.means + margin * self.errors, self.width)

    def best_first(self, margin: float, safety: float = SAFETY) -> np.ndarray:
        """Order the contenders' positions, were each cost worse by `margin` standard errors."""
        return np.lexsort((self.means[:, 0] + margin * self.errors[:, 0], self.risks(safety)))

    def position(self, row: int) -> int:
        return int(np.searchsorted(self.rows, row))

    def worth_keeping(self, samples: PointSamples, held: list[int]) -> np.ndarray:
        """Choose a third of the rows, in order. Keeping lucky ones would mislead later models."""
        count = samples.size // 3
        repeated = self.ranking[samples.repeats[self.ranking] > 0][: count // 8]
        newest = np.argsort(self.in_band, kind="stable")[-(count - count // 4) :]
        # Should the best prove a fluke, the band moves up to these.
        next_best = self.ranking[~self.in_band[self.ranking]][: count // 8]
        return np.unique(np.concatenate([held, repeated, newest, next_best]).astype(np.intp))


def violations(outputs: np.ndarray, width: int) -> np.ndarray:
    return np.maximum(outputs[..., 1 : 1 + width], 0).sum(axis=-1)


def _band(summary: Summary, units: np.ndarray, width: int, reach: float) -> tuple[np.ndarray, int]:
    """Tell which points noise could confuse with the best safe one, and return its row too."""
    counts, means = summary.counts, summary.means
    risks = violations(means + SAFETY * units / np.sqrt(counts)[:, None], width)
    lowest = int(np.lexsort((means[:, 0], risks))[0])
    near = violations(means - reach * units, width) <= violations(means[lowest], width)
    if not risks[lowest]:
        near &= means[:, 0] <= means[lowest, 0] + reach * units[0]
    return near, lowest


def _contenders(
    samples: PointSamples, in_band: np.ndarray, ranking: np.ndarray, held: list[int]
) -> np.ndarray:
    rows = np.flatnonzero(in_band)
    if len(rows) > _MOST_CONTENDERS:
        ranked = ranking[in_band[ranking]]
        held = [*held, *ranked[samples.repeats[ranked] > 0][:_REPEATED], *ranked[:_LOWEST]]
        rows = rows[len(held) - _MOST_CONTENDERS :]
    return np.union1d(rows, held)
