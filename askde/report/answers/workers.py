"""Were the workers busy?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from askde.report.answers.answer import Answer
from askde.report.table import Table, Timing
from askde.report.wording import counted, duration, percent

#: From this share of their time on, workers count as busy.
_BUSY = 0.8
#: Where runs were not recorded, nothing running for this long and for ten trials' time ends one.
_PAUSE_SECONDS = 60.0


class Stretch(NamedTuple):
    """One run: the workers' time that it has used, from 0, at each of some rising times."""

    times: np.ndarray
    used: np.ndarray
    workers: int

    @property
    def length(self) -> float:
        return float(self.times[-1] - self.times[0])

    def idle(self, start: float, stop: float) -> float:
        """Return the workers' time that went unused between two moments."""
        return self.workers * (stop - start) - np.ptp(np.interp([start, stop], *self[:2]))


@dataclass(frozen=True, eq=False)
class Workers(Answer):
    stretches: list[Stretch] = field(default_factory=list)
    #: The share of the workers' time that was used.
    busy: float | None = None


def measure_workers(table: Table) -> Workers:
    """Compare the time in evaluations with what the workers had, between runs excepted."""
    timed = np.isfinite(table.timing.seconds) & (table.timing.ended >= table.timing.began)
    # Times tell nothing where the evaluations between them are missing.
    unbroken = np.logical_and.accumulate(np.diff(table.numbers, prepend=0) == 1)
    timing = Timing(*(column[timed & unbroken] for column in table.timing))
    stretches = [_stretch(Timing(*(column[rows] for column in timing))) for rows in _runs(timing)]
    if not (stretches := [each for each in stretches if each.length]):
        return Workers("That is not known: no evaluation was timed.")
    available = sum(each.workers * each.length for each in stretches)
    used = sum(each.used[-1] for each in stretches)
    busy, counts = min(1.0, used / available), sorted({each.workers for each in stretches})
    who = f"the {counts[0]} to {counts[-1]} workers were"
    if len(counts) == 1:
        who = "the one worker was" if counts == [1] else f"the {counts[0]} workers were"
    length = duration(sum(each.length for each in stretches))
    sentences = [f"{'Yes' if busy >= _BUSY else 'No'}: {who} busy for {percent(busy)} of {length}."]
    if busy < _BUSY:
        sentences.append(_cause(timing, stretches, available - used))
    if len(stretches) > 1:
        between = stretches[-1].times[-1] - stretches[0].times[0]
        between -= sum(each.length for each in stretches)
        runs = counted(len(stretches), "run")
        sentences.append(f"The {duration(max(between, 0))} between the {runs} are left out.")
    if np.isnan(timing.workers).any():
        sentences.append("The number of workers was not recorded, and is the most seen at once.")
    if not unbroken.all():
        sentences.append(f"This is for the first {counted(int(unbroken.sum()), 'evaluation')}.")
    return Workers(" ".join(sentences), stretches, busy)


def _runs(timing: Timing) -> list[np.ndarray]:
    """Split the rows by the run that evaluated them, or else at long pauses."""
    order = np.argsort(timing.began, kind="stable")
    if not len(order):
        return []
    run = np.nan_to_num(timing.run_began[order])
    pauses = timing.began[order[1:]] - np.maximum.accumulate(timing.ended[order])[:-1]
    is_long = pauses > max(_PAUSE_SECONDS, 10 * np.median(timing.seconds))
    return np.split(order, 1 + np.flatnonzero((np.diff(run) != 0) | (is_long & (run[1:] == 0))))


def _stretch(timing: Timing) -> Stretch:
    """Spread each trial's seconds evenly over its span, and add up."""
    origin = timing.began.min()
    began, ended = timing.began - origin, timing.ended - origin
    # The first wait, in a queue or for the first design, is part of the run.
    start = np.fmin(0.0, timing.run_began[0] - origin)
    times, places = np.unique(np.concatenate([began, ended, [start]]), return_inverse=True)
    loads = np.divide(timing.seconds, ended - began, out=np.zeros(len(began)), where=ended > began)
    running = np.bincount(places, np.concatenate([loads, -loads, [0]])).cumsum()[:-1]
    spans = np.diff(times)
    count = timing.workers.max()
    count = _most_at_once(running, spans) if np.isnan(count) else count
    return Stretch(times + origin, np.append(0, (running * spans).cumsum()), max(1, round(count)))


def _most_at_once(running: np.ndarray, spans: np.ndarray) -> float:
    """Pass over the moments in which trials seem to overlap, because results are stored late."""
    order = np.argsort(-running)
    work = (running * spans)[order].cumsum()
    return float(running[order[np.searchsorted(work, 0.1 * work[-1])]]) if len(work) else 1.0


def _cause(timing: Timing, stretches: list[Stretch], idle: float) -> str:
    """Tell the wait for a run's last trials from waits all along."""
    at_end = 0.0
    for each in stretches:
        last_start = timing.began[timing.began <= each.times[-1]].max()
        at_end += each.idle(max(last_start, each.times[0]), each.times[-1])
    if at_end > idle / 2:
        return "Most of the idle time was at the end, with the last trials still running."
    typical, between = np.median(timing.seconds), (idle - at_end) / len(timing.seconds)
    return (
        f"An evaluation typically took {duration(typical)}, and a worker waited "
        f"{duration(between)} for each: for the optimizer, or in a queue."
    )
