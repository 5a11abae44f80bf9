"""When the points of a noisy run are compared again. It goes by the count of results alone."""

from __future__ import annotations

from dataclasses import dataclass, field

from askde._base.saved import Saved

#: A review comes each time that the results have grown by this share.
_GROWTH = 0.08
#: A surprise cuts the wait to this share, which bounds what a stream of outliers can cost.
_HASTE, _LONGEST_IN_HASTE = 0.125, 64


@dataclass(eq=False, slots=True)
class ReviewSchedule(Saved):
    """Counts of results: so far, at the last review, and at the next."""

    seen: int = 0
    last: int = 0
    due: int = 0
    #: Those at which the run may end, or begin to close, so that a review must not be missed.
    deadlines: list[int] = field(default_factory=list)
    #: Whether the budget's last evaluations are being spent on the leader.
    closing: bool = False

    @property
    def is_deadline(self) -> bool:
        return self.seen in self.deadlines

    def wait(self) -> int:
        """Count the further results up to the one that brings a review; 0 or less if it is due."""
        due = self.due
        for deadline in self.deadlines:
            if self.last < deadline < due and deadline >= self.seen:
                due = deadline
        return due - self.seen

    def now(self) -> None:
        self.due = self.seen

    def soon(self) -> None:
        wait = min(int(_HASTE * _GROWTH * self.last), _LONGEST_IN_HASTE)
        self.due = min(self.due, self.last + wait)

    def done(self) -> None:
        self.last, self.due = self.seen, self.seen + 1 + int(_GROWTH * self.seen)
