"""What the log says up to some trial, whichever algorithm is searching."""

from __future__ import annotations

import math

from optuna.trial import TrialState

from askde_optuna._conditions import Conditions
from askde_optuna._format import Entry
from askde_optuna._legacy import LegacyRepeats
from askde_optuna._log import Log, Result
from askde_optuna._outcomes import Outcome, Outcomes
from askde_optuna._space import Space


class History:
    """The results in the order in which the entries saw them, which every worker agrees on."""

    def __init__(self) -> None:
        #: The number of the first trial that is not yet accounted for.
        self.position = 0
        self.unfinished: set[int] = set()
        self.results: list[Result] = []
        #: The best complete trial.
        self.best: Result | None = None
        self.space = Space()
        self.conditions = Conditions()
        #: The first entry's, so that workers with different seeds still share one search.
        self.seed = 0
        self.workers = 1
        self._workers_seen_at = 0
        self._outcomes = Outcomes()
        #: Only in a search that askde 0.1 began; and whether it wrote the latest entry.
        self.legacy_repeats: LegacyRepeats | None = None
        self.legacy = False

    def newly_finished(self, entry: Entry) -> list[int]:
        """Return the trials that `entry` is the first to have seen finished."""
        earlier = [*sorted(self.unfinished), *range(self.position, entry.trial)]
        return [number for number in earlier if not entry.saw_unfinished(number)]

    def advance(self, entry: Entry, log: Log) -> tuple[list[Result], bool]:
        """Move past the next entry; return its new results, and whether they outdate the rest.

        They do if they change the space, what earlier trials had inactive, or the scale that pruned
        trials are put on.
        """
        if self.position == 0:
            self.seed = entry.seed
            self.legacy_repeats = LegacyRepeats(self.space) if entry.legacy else None
        self.legacy = entry.legacy
        new = [log.results[n] for n in self.newly_finished(entry) if n in log.results]
        self.unfinished.update(range(self.position, entry.trial + 1))
        self.position = entry.trial + 1
        changed = False
        for result in new:
            self.unfinished.remove(result.number)
            changed |= self._take(result)
        self._count_workers()
        return new, changed

    def outcome(self, result: Result) -> Outcome:
        return self._outcomes.of(result, self.space.constraints)

    def inactive(self, result: Result) -> list[str] | None:
        return None if self.legacy else self.conditions.inactive(result) or None

    def rank(self, result: Result) -> tuple[float, float]:
        """Return a key that sorts the best result first."""
        cost, constraints = self.outcome(result)
        if cost is None:
            return math.inf, math.inf
        return sum(max(0.0, each) for each in constraints or ()), cost

    def _take(self, result: Result) -> bool:
        changed = self.space.observe(result, self.legacy)
        if self.legacy_repeats:
            self.legacy_repeats.observe(result, changed)
        changed |= self.conditions.observe(result) and not self.legacy
        self.results.append(result)
        if result.state == TrialState.COMPLETE:
            self.best = min(self.best or result, result, key=self.rank)
        return self._outcomes.observe(result) or changed

    def _count_workers(self) -> None:
        """Follow the most trials that were pending at once lately, leaving out those long lost."""
        memory = 4 * max(self.workers, len(self.unfinished))
        pending = sum(number >= self.position - memory for number in self.unfinished)
        if pending >= self.workers or self.position - self._workers_seen_at > memory:
            self.workers, self._workers_seen_at = pending, self.position
