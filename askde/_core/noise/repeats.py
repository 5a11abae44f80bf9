"""The share of a noisy run that goes on evaluating the leader and its rivals again."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from askde._base.saved import Saved
from askde._core.incumbent import Progress

if TYPE_CHECKING:
    from askde._core.noise.estimate import NoisyEstimate

#: The repeats for each of the search's trials; fewer once the results have proved exact, and
#: more while the leader seems to have reached the target.
_SHARE, _SHARE_IF_EXACT, _SHARE_AT_TARGET = 0.06, 0.005, 0.3
#: They come at least in pairs, and in larger groups as the run grows, to spare overhead.
_PAIR, _LARGEST_GROUP, _GROUP_SHARE = 2, 32, 0.004
#: The first pair comes after this many trials, so that the noise is soon known.
_FIRST_AFTER = 12
#: The budget's last trials, this many times its root, all go to the leader: 9 of 300. They come
#: after the choice, so luck has no part in them.
_CLOSING_PER_ROOT = 0.5
#: A nominee gets so many trials at first. The next waits until the run has grown by this factor,
#: or no leader would gather repeats.
_NOMINEE_TRIALS, _NOMINEE_GROWTH = 3, 1.4


@dataclass(eq=False, slots=True)
class RepeatBooks(Saved):
    """Decides, each time that a generation is used up, whether some repeats come next."""

    owed: float = _PAIR - _SHARE * _FIRST_AFTER
    made: int = 0
    #: The point that the search last believed best, and the trials when one was last taken up.
    suggestion: np.ndarray | None = None
    nominated_at: int = 0

    def due(self, estimate: NoisyEstimate, progress: Progress) -> np.ndarray | None:
        """Return the points to ask before the search's next generation, if there are any."""
        reviews, budget, asked = estimate.reviews, progress.budget or 0, progress.asked
        closing, left = _closing(estimate, budget), budget - asked
        ends = [budget, budget - closing, progress.patience_ends or 0]
        reviews.deadlines = [reviews.seen + end - progress.told for end in ends if end]
        reviews.closing = 0 < left <= closing
        if estimate.leader is None:
            return None
        leader = estimate.samples.x[estimate.leader.row]
        if reviews.closing:
            if closing > _NOMINEE_TRIALS:
                self._nominate(estimate, asked)
            # In a few groups, so that the later ones follow a change of the lead.
            count = min(left, max(progress.workers, closing // 3, _NOMINEE_TRIALS))
            return np.tile(leader if estimate.nominee is None else estimate.nominee, (count, 1))
        if self.owed < min(max(_PAIR, _GROUP_SHARE * asked), _LARGEST_GROUP):
            return None
        count = _before_closing(int(self.owed), left - closing)
        if asked >= _NOMINEE_GROWTH * self.nominated_at and self._nominate(estimate, asked):
            assert estimate.nominee is not None
            x = np.tile(estimate.nominee, (max(count, _NOMINEE_TRIALS), 1))
        else:
            x = estimate.samples.x[self._by_turns(estimate, estimate.leader.row, count)]
        self.owed, self.made = self.owed - len(x), self.made + len(x)
        return x

    def _nominate(self, estimate: NoisyEstimate, asked: int) -> bool:
        if self.suggestion is None or estimate.noise.exact:
            return False
        estimate.nominee, self.suggestion, self.nominated_at = self.suggestion, None, asked
        return True

    def _by_turns(self, estimate: NoisyEstimate, leader: int, count: int) -> np.ndarray:
        """Give every other pair to a rival, a challenger going first, once the leader has one."""
        if not estimate.rivals or estimate.samples.repeats[leader] < _PAIR:
            return np.full(count, leader)
        pairs = np.arange(count) // _PAIR
        rivals = np.array(estimate.rivals)[pairs // 2 % len(estimate.rivals)]
        first = 1 if estimate.challenged else self.made // _PAIR
        return np.where((first + pairs) % 2, rivals, leader)

    def admit(self, estimate: NoisyEstimate, count: int, progress: Progress) -> int:
        """Return how many of a generation's `count` points to ask, and note what they earn."""
        budget, target = progress.budget or 0, progress.target
        if closing := _closing(estimate, budget):
            count = _before_closing(count, budget - closing - progress.asked)
        share = _SHARE_IF_EXACT if estimate.noise.exact else _SHARE
        if target is not None and not estimate.violation and estimate.cost <= target:
            share = share if estimate.reaches(target) else _SHARE_AT_TARGET
        # What cannot be spent, as while everything fails, is not saved up.
        self.owed = min(self.owed, _LARGEST_GROUP) + share * count
        return count


def _closing(estimate: NoisyEstimate, budget: int) -> int:
    exact = estimate.noise.exact
    return round(_CLOSING_PER_ROOT * math.sqrt(budget - 1)) if budget and not exact else 0


def _before_closing(count: int, room: int) -> int:
    return min(count, room) if room > 0 else count
