"""What the log says up to some trial, whichever algorithm is searching."""

from __future__ import annotations

import math

from optuna.trial import TrialState

from askde_optuna._conditions import Conditions
from askde_optuna._distributions import is_linear
from askde_optuna._format import Entry
from askde_optuna._legacy import LegacyRepeats
from askde_optuna._log import Log, Result
from askde_optuna._outcomes import Outcome, Outcomes, violation
from askde_optuna._space import Space


class History:
    """The results in the order in which the entries saw them, which every worker agrees on."""

    def __init__(self, objectives: int) -> None:
        self.objectives = objectives
        #: The number of the first trial that is not yet accounted for.
        self.position = 0
        self.unfinished: set[int] = set()
        self.results: list[Result] = []
        #: The best complete trial; with several objectives, that end of the front which is best in
        #: the first.
        self.best: Result | None = None
        self._best_rank: tuple[float, ...] = ()
        self.space = Space()
        self.conditions = Conditions()
        #: Whether some trial has had intermediate values.
        self._has_reports = False
        #: The first entry's, so that workers with different seeds still share one search.
        self.seed = 0
        self.workers = 1
        self._workers_seen_at = 0
        self._outcomes = Outcomes(objectives)
        #: Only in a search that askde 0.1 began; and whether it wrote the latest entry.
        self.legacy_repeats: LegacyRepeats | None = None
        self.legacy = False

    def newly_finished(self, entry: Entry) -> list[int]:
        """Return the trials that `entry` is the first to have seen finished."""
        earlier = [*sorted(self.unfinished), *range(self.position, entry.trial)]
        return [number for number in earlier if not entry.saw_unfinished(number)]

    def advance(self, entry: Entry, log: Log) -> tuple[list[Result], bool]:
        """Move past the next entry; return its new results, and whether they outdate the rest.

        They do if they change the space, what earlier trials had inactive, the scale that pruned
        trials are put on, or `is_tuning`.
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

    @property
    def is_tuning(self) -> bool:
        """Whether the study shows signs of tuning a model, whose losses are rough."""
        ranges = (each for each in self.space.distributions.values() if not each.single())
        return not self.legacy and (self._has_reports or not all(map(is_linear, ranges)))

    def outcome(self, result: Result) -> Outcome:
        return self._outcomes.of(result, self.space.constraints)

    def inactive(self, result: Result) -> list[str] | None:
        return None if self.legacy else self.conditions.inactive(result) or None

    def rank(self, result: Result) -> tuple[float, ...]:
        """Return a key that sorts the best result first."""
        if (costs := self._outcomes.costs(result, self.space.constraints)) is None:
            return math.inf, math.inf
        return violation(result), *costs

    def _take(self, result: Result) -> bool:
        changed = self.space.observe(result, self.legacy)
        if self.legacy_repeats:
            self.legacy_repeats.observe(result, changed)
        changed |= self.conditions.observe(result) and not self.legacy
        if result.reports and not self._has_reports:
            changed |= not (self.legacy or self.is_tuning)
            self._has_reports = True
        self.results.append(result)
        if result.state == TrialState.COMPLETE:
            rank = self.rank(result)
            if self.best is None or rank < self._best_rank:
                self.best, self._best_rank = result, rank
        return self._outcomes.observe(result) or changed

    def _count_workers(self) -> None:
        """Follow the most trials that were pending at once lately, leaving out those long lost."""
        memory = 4 * max(self.workers, len(self.unfinished))
        pending = sum(number >= self.position - memory for number in self.unfinished)
        if pending >= self.workers or self.position - self._workers_seen_at > memory:
            self.workers, self._workers_seen_at = pending, self.position
