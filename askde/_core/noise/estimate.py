"""The incumbent of a noisy objective: the point believed best, and a fair estimate of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from askde._core.incumbent import Incumbent, Progress, Recommendation
from askde._core.noise import contest
from askde._core.noise.beliefs import Beliefs, NoiseLevel, violations
from askde._core.noise.leader import NoisyLeader
from askde._core.noise.repeats import RepeatBooks
from askde._core.noise.samples import PointSamples
from askde._core.noise.schedule import ReviewSchedule
from askde._core.results import Told
from askde.algorithms.common.outcomes import LARGEST, succeeded
from askde.space import Space

#: A result this many deviations better than the leader brings a review soon, or leads at once.
_SURPRISE, _DECISIVE = 3.0, 8.0
#: A target is reached when the estimate is this many standard errors past it, on so many repeats.
_CONFIDENCE, _CONFIRMING_REPEATS = 2.0, 4
#: The search's nominee is judged after this many repeats.
_NOMINEE_REPEATS = 2
#: Ordinary results are taken at most this many at a time, since a repeat ends the stride.
_LONGEST_STRIDE = 128


@dataclass(eq=False, slots=True)
class NoisyEstimate(Incumbent):
    """Follows a leader, which a model chooses at each review, and averages its results.

    Results are taken in their order, and reviews fall on their count, so batches change nothing.
    """

    sign: float = 1.0
    #: Whether the points' places may be used, which takes matrices.
    modelled: bool = True
    samples: PointSamples = field(default_factory=lambda: PointSamples.empty(0, 1))
    noise: NoiseLevel = field(default_factory=lambda: NoiseLevel(np.zeros(1)))
    #: The columns of `Told.table`, and how many of them are inequalities.
    width: int = 0
    inequalities: int = 0
    leader: NoisyLeader | None = None
    best: Recommendation | None = None
    #: Rows of the samples that deserve repeats, and whether the one would lead if it had them.
    rivals: list[int] = field(default_factory=list)
    challenged: bool = False
    #: A point that the search has put forward, while its first results are awaited.
    nominee: np.ndarray | None = None
    reviews: ReviewSchedule = field(default_factory=ReviewSchedule)
    books: RepeatBooks = field(default_factory=RepeatBooks)

    @cached_property
    def steps(self) -> list[tuple[int, float, float]]:
        """The row, violation and cost after each change that the last `update` made."""
        return []

    def recommend(self, space: Space) -> Recommendation | None:
        return self.best

    def reaches(self, cost: float) -> bool:
        if self.violation or self.cost > cost:
            return False
        assert self.leader and self.best and self.best.std_error is not None
        repeats = self.samples.repeats.item(self.leader.row)
        confirmed = self.noise.exact or repeats >= _CONFIRMING_REPEATS
        return confirmed and self.cost + _CONFIDENCE * self.best.std_error <= cost

    def repeats_due(self, progress: Progress) -> np.ndarray | None:
        return self.books.due(self, progress)

    def admit(self, count: int, suggestion: np.ndarray | None, progress: Progress) -> int:
        if suggestion is not None:
            self.books.suggestion = suggestion
        return self.books.admit(self, count, progress)

    def update(
        self,
        told: Told,
        ids: Sequence[int | None],
        point: Callable[[int], np.ndarray],
        space: Space,
    ) -> int | None:
        outputs, reviews = told.outcomes.imag[:, None], self.reviews
        if told.table.size:
            limits = np.clip(np.hstack([told.table, told.residuals]), -LARGEST, LARGEST)
            outputs = np.hstack([outputs, limits])
        if self.leader is None:
            self.width, self.inequalities = told.table.shape[1], told.counts[0]
        self.steps.clear()
        row, improving, outcomes = 0, None, told.outcomes.tolist()
        while row < len(outcomes):
            if count := self._take_ordinary(row, told.outcomes, ids, point, outputs):
                row += count
                continue
            reviews.seen += 1
            before, improved = self.best, False
            if outcomes[row].real < math.inf:
                improved = self._take(point(row), ids[row], outputs[row], outcomes[row])
            if self.leader is not None and reviews.wait() <= 0:
                improved |= self._review(self.leader, space)
            if improved:
                improving = row
            if self.best is not before:
                self.steps.append((row, self.violation, self.cost))
            row += 1
        return improving

    def take_routine(self, x: np.ndarray, id: int, cost: float) -> bool:
        """Take a result without constraints quickly, if it changes nothing but the samples."""
        routine = self._surprising() <= cost <= LARGEST and self._calm() > 0
        if not routine or self.samples.find(x) is not None:
            return False
        self.samples.record(x, id, cost)
        self.reviews.seen += 1
        return True

    def _take_ordinary(
        self,
        row: int,
        outcomes: np.ndarray,
        ids: Sequence[int | None],
        point: Callable[[int], np.ndarray],
        outputs: np.ndarray,
    ) -> int:
        """Take the results from `row` on that change nothing but the samples; count them."""
        end = min(row + min(self._calm(), _LONGEST_STRIDE), len(outcomes))
        if end < row + 2 or self.samples.find(point(row)) is not None:
            return 0
        outcomes = outcomes[row:end]
        plain = (outcomes >= complex(self.violation, self._surprising())) & succeeded(outcomes)
        end = end if plain.all() else row + int(plain.argmin())
        if end == row:
            return 0
        x = np.array([point(each) for each in range(row, end)])
        count = self.samples.record_new(x, ids[row:end], outputs[row:end])
        self.reviews.seen += count
        return count

    def _calm(self) -> int:
        """Count the new points that can come before one that brings a review."""
        return 0 if self.leader is None else min(self.reviews.wait(), self.samples.room) - 1

    def _surprising(self) -> float:
        return self.cost - _SURPRISE * self.noise.deviations.item(0)

    def _take(self, x: np.ndarray, id: int | None, outputs: np.ndarray, outcome: complex) -> bool:
        """Record a success, and tell whether it leads beyond doubt."""
        if id is None and outcome.real > min(float(violations(outputs, self.width)), LARGEST):
            # It breaks a known constraint, so it must never be repeated.
            if better := self.leader is None and outcome.real < self.violation:
                self._publish(id, x, outputs, math.inf, outcome.real)
            return better
        if self.leader is None:
            self.samples = PointSamples.empty(len(x), len(outputs))
            self.noise = NoiseLevel(np.zeros(len(outputs)))
            self._lead(NoisyLeader.chosen(self.samples, self.samples.record(x, id, outputs), None))
            return True
        row, deviations = self.samples.record(x, id, outputs), self.noise.deviations
        if not self.samples.room or self._awaited(row, self.leader):
            self.reviews.now()
        if row == self.leader.row:
            violation, cost = self.violation, self.cost
            self._lead(self.leader)
            if self.violation > violation == 0 or (self.cost != cost and not deviations[0]):
                self.reviews.now()
            elif self.cost - cost > deviations[0]:
                self.reviews.soon()
        elif (outcome.real, outcome.imag) < (self.violation, self._surprising()):
            far_ahead = outcome.imag < self.cost - _DECISIVE * deviations[0]
            safe = violations(outputs + _DECISIVE * deviations, self.width) == outcome.real
            is_new = self.noise.freedom and not self.samples.repeats[row]
            if is_new and safe and (far_ahead or outcome.real < self.violation):
                self.challenged = False
                self._lead(NoisyLeader.chosen(self.samples, row, None))
                return True
            self.reviews.soon()
        return False

    def _awaited(self, row: int, leader: NoisyLeader) -> bool:
        """Tell whether this is the challenger or the nominee, and has the repeats to be judged."""
        repeats = self.samples.repeats.item(row)
        if self.challenged and row in self.rivals and repeats >= self._repeats_needed(leader):
            return True
        return row == self._nominee_row()

    def _nominee_row(self) -> int | None:
        row = None if self.nominee is None else self.samples.find(self.nominee)
        return row if row is not None and self.samples.repeats[row] >= _NOMINEE_REPEATS else None

    def _repeats_needed(self, leader: NoisyLeader) -> int:
        return contest.repeats_needed(self.samples.repeats.item(leader.row), self.reviews.seen)

    def _review(self, leader: NoisyLeader, space: Space) -> bool:
        """Compare all points, and tell whether a better one leads."""
        samples, nominee = self.samples, self._nominee_row()
        held = [leader.row] if nominee is None else [leader.row, nominee]
        beliefs = Beliefs.of(samples, self.width, held, space if self.modelled else None)
        self.noise = beliefs.noise
        self._lead(leader)
        margin = (
            contest.CLEAR_MARGIN if self.reviews.closing or leader.nominated else contest.MARGIN
        )
        row = contest.winner(beliefs, leader.row, margin, not self.violation)
        self.challenged = row != leader.row and self._must_wait(row, leader, beliefs)
        improved = row != leader.row and not self.challenged
        if nominee is not None and nominee == contest.winner(
            beliefs, nominee, contest.CLEAR_MARGIN
        ):
            # The search's model has seen more than these beliefs, so only evidence overrules it.
            improved |= contest.winner(beliefs, leader.row, contest.MARGIN) != leader.row
            self.challenged, leader = False, NoisyLeader.chosen(samples, nominee, None)
            leader.nominated = True
        elif improved:
            leader = NoisyLeader.chosen(samples, row, beliefs.means[beliefs.position(row)])
        elif samples.repeats[leader.row] == leader.chosen_with and not leader.nominated:
            believed = beliefs.means[beliefs.position(leader.row)]
            leader = NoisyLeader.chosen(samples, leader.row, believed)
        self._lead(leader)
        self.nominee = self.nominee if nominee is None else None
        self.rivals = [row] if self.challenged else contest.rivals(beliefs, leader.row)
        if not samples.room:
            held = [leader.row, *self.rivals]
            samples.keep(kept := beliefs.worth_keeping(samples, held))
            leader.row, *self.rivals = np.searchsorted(kept, held).tolist()
        self.reviews.done()
        return improved

    def _must_wait(self, row: int, leader: NoisyLeader, beliefs: Beliefs) -> bool:
        """Tell whether a point that seems better needs more repeats before it leads."""
        if self.noise.exact or self.violation or self.samples.id_of(row) is None:
            return False
        repeats, last_chance = self.samples.repeats.item(row), self.reviews.is_deadline
        if last_chance and not self.reviews.closing:
            return False
        far_ahead = beliefs.means[beliefs.position(row), 0] < self._surprising()
        return not (far_ahead and (repeats or last_chance)) and repeats < self._repeats_needed(
            leader
        )

    def _lead(self, leader: NoisyLeader) -> None:
        self.leader, row = leader, leader.row
        outputs, error = leader.estimate(self.samples, self.noise)
        violation = min(float(violations(outputs, self.width)), LARGEST)
        self._publish(self.samples.id_of(row), self.samples.x[row], outputs, error, violation)

    def _publish(
        self, id: int | None, x: np.ndarray, outputs: np.ndarray, error: float, violation: float
    ) -> None:
        self.violation, self.cost = violation, float(outputs[0])
        limits = outputs[1 : 1 + self.inequalities].copy(), outputs[1 + self.width :].copy()
        self.best = Recommendation(id, x.copy(), self.sign * self.cost, *limits, error)
