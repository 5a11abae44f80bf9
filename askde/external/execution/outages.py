"""Tell an outage from a bad region, by running a design that has succeeded: the control."""

from __future__ import annotations

import logging
import textwrap
import time

from askde.external.errors import StudyError
from askde.external.records import Outcome

#: Failures in a row that call for a control. Where a third of the designs fail, chance gives such
#: a streak once in about 360 trials.
STREAK = 5
#: Each control that succeeds doubles the streak, up to this, so that a bad region costs few.
_LONGEST_STREAK = 40
#: Seconds between controls during an outage; each wait is twice the last.
_FIRST_WAIT, _LONGEST_WAIT = 2.0, 300.0
#: Half an hour outlasts a licence server's restart, and wastes little of a batch job. If nothing
#: has succeeded in this run, the likelier cause is an edit, whose author is waiting.
_OUTAGE, _OUTAGE_AT_START = 1800.0, 10.0
#: A solver that fails at random fails controls too, and must not have a trial run for ever.
_MOST_REFUNDS = 3

_log = logging.getLogger("askde")


class OutageWatch:
    """Follows a run's results, and says when to start trials, a control, or nothing.

    Parameters
    ----------
    longest : float or None
        The seconds for which an outage is waited out, if the problem file says.
    suspects : list of int
        The failures with which the last run ended.
    """

    def __init__(self, longest: float | None, suspects: list[int]) -> None:
        self._longest = _OUTAGE_AT_START if longest is None else longest
        self._longest_once_working = _OUTAGE if longest is None else longest
        self._needed, self._streak = STREAK, 0
        #: When each failed trial started, if no trial that started later has succeeded.
        self._suspects = dict.fromkeys(suspects, 0.0)
        self._refunds: dict[int, int] = {}
        self._began: float | None = None
        self._ended = self._next_control = self._wait = 0.0

    @property
    def alarmed(self) -> bool:
        """Whether no trial may start until a control has succeeded."""
        return self._began is not None or self._streak >= self._needed

    @property
    def seconds_to_control(self) -> float:
        return max(0.0, self._next_control - time.monotonic())

    @property
    def unverified(self) -> int:
        """How many failures in a row no control has yet cleared."""
        return self._streak

    def excuses(self, started: float) -> bool:
        """Tell whether a trial that started then, and failed, met a known outage."""
        return self._began is not None or started < self._ended

    def note(self, id: int, started: float, failed: bool) -> None:
        """Take in a result that was stored."""
        self._streak = self._streak + 1 if failed else 0
        if failed:
            self._suspects[id] = started
        else:
            self._longest = self._longest_once_working
            self._suspects = {i: since for i, since in self._suspects.items() if since > started}

    def ask_last_control(self) -> None:
        """At the end of a run, have even a streak that is short for its bad region checked."""
        self._needed = STREAK

    def control_succeeded(self) -> None:
        if self._began is None:
            self._needed = min(2 * self._needed, _LONGEST_STREAK)
        else:
            _log.warning("the solver works again, and the run goes on")
            self._needed, self._ended = STREAK, time.monotonic()
        self._began, self._streak, self._suspects = None, 0, {}

    def take_refunds(self) -> list[int]:
        """After a control has failed: return the failed trials that are to be run again."""
        ids = [id for id in self._suspects if self._refunds.get(id, 0) < _MOST_REFUNDS]
        self._refunds |= {id: self._refunds.get(id, 0) + 1 for id in ids}
        self._suspects = {}
        return ids

    def control_failed(self, design: int, outcome: Outcome) -> None:
        """Set the next control's time, or raise if the outage has lasted too long."""
        now, first = time.monotonic(), self._began is None
        self._began = now if self._began is None else self._began
        left = self._began + self._longest - now
        what = f"the design of trial {design} succeeded before and fails now"
        evidence = describe_failure(outcome.reason, outcome.detail)
        if left <= 0:
            lasted = f"after {now - self._began:.0f} s " if not first else ""
            raise StudyError(
                f"the solver is out of order: {lasted}{what}: {evidence}\nIts files are in "
                f"{outcome.directory}. The trials that failed meanwhile are pending, and cost no "
                "budget; run again once the cause is mended."
            )
        self._wait = _FIRST_WAIT if first else min(2 * self._wait, _LONGEST_WAIT)
        self._next_control = now + min(self._wait, left)
        if first:
            _log.warning(
                "the solver is out of order: %s: %s\nThe trials that failed meanwhile cost no "
                "budget. Trying again for up to %g s; Ctrl-C stops.",
                what,
                evidence,
                self._longest,
            )


def describe_failure(reason: str | None, detail: str | None) -> str:
    """Word a failure, with what the solver printed."""
    if not detail:
        return str(reason)
    joint = "\nIt" if "\n" in str(reason) else "; it"
    return f"{reason}{joint} printed:\n{textwrap.indent(detail, '    ')}"
