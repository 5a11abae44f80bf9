"""What a descent remembers, and how each result changes it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.trust_region.progress import DescentProgress
from askde.algorithms.trust_region.region import TrustEllipsoid
from askde.algorithms.trust_region.rules import Rules
from askde.algorithms.trust_region.samples import ModelSamples
from askde.algorithms.trust_region.scope import Scope

# The constants were set on BBOB, `benchmarks.design` and `benchmarks.cutest`.

#: Outputs are cut to this size, so that the models' products cannot overflow.
_LARGEST_OUTPUT = 1e100
#: A step succeeds if it gains this share of what was promised.
_LEAST_RATIO = 0.05
#: A step shorter than this share of the resolution calls for a finer one, even if it succeeds.
_SHORT_STEP = 0.1
#: The deviations of noise that a step may lose without shrinking the region (Sun and Nocedal 2023).
_NOISE_ALLOWANCE = 2
#: Only this many failed evaluations in a row count against the models: they may strike at random.
_FAILURES_TO_DOUBT = 3
#: Margins that cost this share of a step's gain show that the constraints' slopes are badly known.
#: Steps along a boundary never mend that, as they succeed, so the geometry is checked.
_DEAR_MARGINS = 0.3

#: Why a point was proposed: to inform the models, on their advice within the radius or beyond
#: it, or to measure the noise.
SAMPLE, STEP, LEAP, PROBE = range(4)


class DescentState(Saved, ABC):
    """The samples and the region, which follows the gain of each step against its promise.

    A proposal's note holds its purpose, its length, the resolution, and then the outputs at the
    centre and those that the models expect.
    """

    _stored_keys: ClassVar = {"designed": "opened"}

    #: The count of results at the last fit, and the length of the step that it recommended.
    fitted_at: int = 0
    step_length: float = np.inf

    def __init__(self, origin: np.ndarray, radius: float) -> None:
        dimension = len(origin)
        self.origin = origin
        self.region = TrustEllipsoid(dimension, radius)
        self.samples = ModelSamples(dimension)
        self.progress = DescentProgress()
        #: What each fit hands to the next. The Hessians are in the region's shape at radius 1.
        self.hessians = np.zeros((1, dimension, dimension))
        self.downhill = np.zeros(dimension)
        self.multipliers = np.zeros(0)
        #: Each constraint's recent error of prediction, over the squared length of the step.
        self.errors = np.zeros(0)
        #: The latest step, about which spare workers explore.
        self.lead = origin
        self.designed = False
        #: Whether results have come since the last fit, and whether that fit promised nothing.
        self.news = self.idle = False
        #: Whether the models have just disappointed, and did so with the radius at its floor.
        self.doubt = self.at_floor = False
        #: Counts of blind draws, of points to mend the geometry, and of failed steps in a row.
        self.draws = self.repairs = self.failures = 0

    @property
    def centre(self) -> np.ndarray:
        samples = self.samples
        return samples.x[samples.centre] if len(samples.x) else self.origin

    @abstractmethod
    def propose(
        self, scope: Scope, count: int, pending: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the initial design or `count` points, clear of `pending`, and a note for each."""

    def take(
        self, x: np.ndarray, y: np.ndarray | None, rules: Rules, note: np.ndarray | None = None
    ) -> None:
        """Take in one result; `note` is None for an outside one.

        For a failure `y` is None, or has NaN for the value beside constraints that it broke.
        """
        samples, purpose = self.samples, SAMPLE if note is None else note[0]
        samples.results += 1
        self.news = True
        if y is None:
            samples.add_failure(x)
            return self._fail(x, note, rules)
        y = np.minimum(np.maximum(y, -_LARGEST_OUTPUT), _LARGEST_OUTPUT)
        if np.isnan(y[0]):
            if samples.add_valueless(x, y) and note is not None and purpose in (STEP, LEAP):
                self._note_errors(y, note)
            return self._fail(x, note, rules)
        if rules.screens_outputs and len(samples.x):
            on_cliff, changed = samples.screen(x, y)
            if changed:
                self._forget_models(len(y))
                self.progress.changes, self.draws, note = [], 0, None
            if on_cliff:
                return self._fail(x, note, rules)
        if not len(samples.x):
            self._forget_models(len(y))
        elif note is not None and purpose == PROBE:
            self.progress.note_probe(float(y[0] - note[3]))
            if not self.progress.noise:
                return None
        else:
            self.progress.note_change(float(samples.gain(samples.y[samples.centre], y)))
            if note is not None and purpose != SAMPLE:
                self._judge(y, note, rules)
        return samples.add(x, y, self.region)

    def _forget_models(self, outputs: int) -> None:
        self.hessians = np.zeros((outputs, len(self.origin), len(self.origin)))
        self.multipliers, self.errors = np.zeros(outputs - 1), np.zeros(outputs - 1)

    def _fail(self, x: np.ndarray, note: np.ndarray | None, rules: Rules) -> None:
        samples = self.samples
        if note is not None and note[0] == STEP:
            self.failures += 1
            if self.failures >= _FAILURES_TO_DOUBT:
                self.doubt, self.at_floor = True, self.region.punish(float(note[1]))
        if (
            rules.finds_scale
            and 0 < len(samples.x) <= min(2, len(x))
            and samples.results > 2 * len(x)
        ):
            # A success or two amid failures: whatever else succeeds is nearer than they are.
            self.progress.over |= self.region.close_in(float(np.linalg.norm(x - self.centre)))
            self.draws = 0

    def _note_errors(self, y: np.ndarray, note: np.ndarray) -> None:
        before, change = note[3:].reshape(2, -1)
        if len(self.errors):
            self.errors = (self.errors + np.abs(y - before - change)[1:] / float(note[1]) ** 2) / 2

    def _judge(self, y: np.ndarray, note: np.ndarray, rules: Rules) -> None:
        purpose, length, resolution = note[:3].tolist()
        before, change = note[3:].reshape(2, -1)
        self.failures = 0
        self._note_errors(y, note)
        allowance = _NOISE_ALLOWANCE * self.progress.noise
        level = without_value(before)
        promised = float(self.samples.gain(level, level + change)) + allowance
        gained = float(self.samples.gain(before, y)) + allowance
        if gained > _LEAST_RATIO * promised > 0:
            self.region.reward(length, gained / promised)
            if length < _SHORT_STEP * self.region.resolution:
                self.doubt = self.at_floor = True
            elif rules.restores and len(self.errors) and not self.doubt:
                cost = rules.margin * length**2 * float(self.errors @ np.abs(self.multipliers))
                self.doubt, self.at_floor = cost > _DEAR_MARGINS * promised, False
        elif purpose == STEP and resolution <= self.region.resolution:
            self.doubt, self.at_floor = True, self.region.punish(length)

    def _begin_again(self) -> None:
        """Keep only the centre and the new radius: what was learned so far away would mislead."""
        old, smallest = self.samples, self.region.smallest
        DescentState.__init__(self, self.centre, self.region.resolution)
        self.samples.results, self.samples.equalities = old.results, old.equalities
        self.samples.add(self.origin, old.y[old.centre], self.region)
        self.region.smallest = smallest
        self._forget_models(old.y.shape[1])


def without_value(outputs: np.ndarray) -> np.ndarray:
    """Measure the objective from these outputs, so that its offset can round nothing."""
    level = outputs.copy()
    level[0] = 0.0
    return level
