"""How noisy the objective is, and whether a descent can still gain."""

from __future__ import annotations

import statistics
from typing import ClassVar

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.trust_region.region import SMALLEST
from askde.algorithms.trust_region.samples import ModelSamples

#: Under noise, the results for each coordinate that may pass without a clear gain.
_NOISY_PATIENCE = 10


class DescentProgress(Saved):
    """Judges by ratios of differences in merit, so the objective's offset and scale drop out.

    Attributes
    ----------
    noise : float
        The objective's standard deviation. It is measured by a probe, a point next to the
        centre, when the resolution first falls; and again and again only if there is noise.
    over : bool
        Whether the descent has ended.
    """

    _stored_keys: ClassVar = {"last_gain": "mark", "last_gain_at": "marked"}

    def __init__(self) -> None:
        self.over = False
        self.noise = 0.0
        self.probes = 0
        self.next_probe = np.inf
        #: The sizes of the latest changes in merit, and their median at the latest resolutions.
        self.changes: list[float] = []
        self.levels: list[tuple[float, float]] = []
        #: The outputs at the last gain that stood out from the noise, and when that was.
        self.last_gain: np.ndarray | None = None
        self.last_gain_at = 0

    def note_change(self, change: float) -> None:
        self.changes = [*self.changes[-4:], abs(change)]

    def note_refinement(self, resolution: float) -> None:
        """End once a much smaller region no longer gives smaller changes, or gives none."""
        spread = statistics.median(self.changes or [0.0])
        coarse = [earlier for size, earlier in self.levels if size > 30 * resolution]
        stalled = bool(coarse) and not 3 * spread < coarse[-1]
        flat = bool(self.levels) and not spread and not self.levels[-1][1]
        self.over |= stalled or flat or resolution <= SMALLEST
        if not self.levels:
            self.next_probe = 0
        self.levels = [*self.levels[-7:], (resolution, spread)]

    def take_probe(self, samples: ModelSamples, pending: int) -> bool:
        """Tell whether a probe is due, and if so count it as sent."""
        if samples.results < self.next_probe:
            return False
        # The later date stands if the probe fails or is lost.
        self.next_probe = samples.results + max(8, samples.x.shape[1]) + pending
        return True

    def note_probe(self, difference: float) -> None:
        """Take the difference between two values of all but the same point."""
        if not self.noise and abs(difference) <= 1e-4 * max(self.changes, default=0.0):
            self.next_probe = np.inf
            return
        self.probes += 1
        self.noise += (0.9 * abs(difference) - self.noise) / min(self.probes, 3)

    def watch_noisy(self, samples: ModelSamples) -> None:
        """Under noise the radius stays large, so end when gains no longer stand out from it."""
        outputs = samples.centre_outputs()
        if self.last_gain is None or samples.gain(self.last_gain, outputs) > 0.5 * self.noise:
            self.last_gain, self.last_gain_at = outputs, samples.results
        self.over |= samples.results - self.last_gain_at > _NOISY_PATIENCE * (
            samples.x.shape[1] + 2
        )
