"""The point that leads a noisy run, and a fair estimate of its outputs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde._core.noise.beliefs import NoiseLevel
from askde._core.noise.samples import PointSamples

#: Beside the leader's own repeats, those of other points count for this many degrees of freedom.
_BORROWED_FREEDOM = 8
#: The most standard errors that are put down to luck.
_MOST_LUCK = 4.0


@dataclass(eq=False, slots=True)
class NoisyLeader(Saved):
    """A row of the samples.

    The results that got it chosen were lucky, so the model's estimate stands in for them. Later
    ones are fair as they are, and as they gather the model's part fades.
    """

    row: int
    #: Its repeats when it was chosen, and what luck had taken off its outputs' sums.
    chosen_with: int
    luck: np.ndarray
    #: Whether those sums held its first result. Once that is left out, so is the luck.
    with_first: bool
    #: Whether the search put it forward, from a model of its own.
    nominated: bool = False

    @classmethod
    def chosen(cls, samples: PointSamples, row: int, believed: np.ndarray | None) -> NoisyLeader:
        """Make one whose outputs are `believed`, or else the plain means of its results."""
        (count,), (means,), _, _ = samples.summary(slice(row, row + 1))
        luck = np.zeros_like(means) if believed is None else (believed - means) * count
        return cls(row, int(samples.repeats[row]), luck, bool(samples.counts_first(row)))

    def estimate(self, samples: PointSamples, noise: NoiseLevel) -> tuple[np.ndarray, float]:
        """Return its outputs, and the standard error of the cost: infinite from one result."""
        (count,), (outputs,), (scatter,), (own,) = samples.summary(slice(self.row, self.row + 1))
        if samples.counts_first(self.row) or not self.with_first:
            # The noise may have turned out smaller than it seemed at the choice.
            most = _MOST_LUCK * noise.deviations / math.sqrt(count)
            outputs = outputs + np.minimum(np.maximum(self.luck / count, -most), most)
        borrowed = min(max(noise.freedom, 1), _BORROWED_FREEDOM)
        pooled = math.hypot(scatter[0], noise.deviations[0] * math.sqrt(borrowed))
        if not (pooled or noise.freedom or own):
            return outputs, math.inf
        # A deviation that few repeats have shown is widened, about as Student's t would have it.
        widening = 1 + 1.5 / max(own, noise.freedom, 1)
        return outputs, float(widening * pooled / math.sqrt((own + borrowed) * count))
