"""How noisy the objective is, and whether a descent can still gain."""

from __future__ import annotations

import statistics
from typing import ClassVar

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.trust_region.samples import ModelSamples

# The constants were set on `benchmarks.design`, with rounded and with noisy outputs.

#: The changes in merit whose median is taken, and the resolutions for which it is remembered.
_CHANGES_KEPT, _LEVELS_KEPT = 5, 8
#: A descent has stalled if a resolution finer by the first gives no changes smaller by the second.
_FINER, _SMALLER = 30, 3
#: Under noise, a probe follows after this many results, or D if that is more.
_PROBE_INTERVAL = 8
#: A probe's difference below this share of the recent changes is slope or rounding, not noise.
_SILENT = 1e-4
#: The mean absolute difference of two normal draws is 2 / sqrt(pi) deviations.
_DEVIATIONS = 0.9
#: The estimate averages about this many probes, to follow noise that falls with the value.
_PROBES_AVERAGED = 3
#: Under noise, a clear gain in deviations, and the results for each coordinate and two more that
#: may pass without one.
_CLEAR_GAIN, _NOISY_PATIENCE = 0.5, 10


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
        self.changes = [*self.changes, abs(change)][-_CHANGES_KEPT:]

    def note_refinement(self, resolution: float, smallest: float) -> None:
        """End once a much smaller region no longer gives smaller changes, or gives none."""
        spread = statistics.median(self.changes or [0.0])
        coarse = [earlier for size, earlier in self.levels if size > _FINER * resolution]
        stalled = bool(coarse) and not _SMALLER * spread < coarse[-1]
        flat = bool(self.levels) and not spread and not self.levels[-1][1]
        self.over |= stalled or flat or resolution <= smallest
        if not self.levels:
            self.next_probe = 0
        self.levels = [*self.levels, (resolution, spread)][-_LEVELS_KEPT:]

    def rescale(self, factor: float) -> None:
        """Expect changes this much smaller, after a fall in resolution that skipped some levels."""
        self.changes = [factor * change for change in self.changes]

    def take_probe(self, samples: ModelSamples, pending: int) -> bool:
        """Tell whether a probe is due, and if so count it as sent."""
        if samples.results < self.next_probe:
            return False
        # The later date stands if the probe fails or is lost.
        self.next_probe = samples.results + max(_PROBE_INTERVAL, samples.x.shape[1]) + pending
        return True

    def note_probe(self, difference: float) -> None:
        """Take the difference between two values of all but the same point."""
        if not self.noise and abs(difference) <= _SILENT * max(self.changes, default=0.0):
            self.next_probe = np.inf
            return
        self.probes += 1
        self.noise += (_DEVIATIONS * abs(difference) - self.noise) / min(
            self.probes, _PROBES_AVERAGED
        )

    def watch_noisy(self, samples: ModelSamples) -> None:
        """Under noise the radius stays large, so end when gains no longer stand out from it."""
        outputs = samples.centre_outputs()
        if (
            self.last_gain is None
            or samples.gain(self.last_gain, outputs) > _CLEAR_GAIN * self.noise
        ):
            self.last_gain, self.last_gain_at = outputs, samples.results
        self.over |= samples.results - self.last_gain_at > _NOISY_PATIENCE * (
            samples.x.shape[1] + 2
        )
