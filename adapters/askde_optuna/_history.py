"""What the log says up to some trial, whichever algorithm is searching."""

from __future__ import annotations

import math

from optuna.trial import TrialState

from askde_optuna._format import Entry
from askde_optuna._log import Log, Result
from askde_optuna._outcomes import Outcome, Outcomes
from askde_optuna._space import Point, Space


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
        #: The first entry's, so that workers with different seeds still share one search.
        self.seed = 0
        self.workers = 1
        self._workers_seen_at = 0
        self._outcomes = Outcomes()
        #: Results from this index on were obtained with every parameter known.
        self._settled = 0
        #: Results by the names that they used, and then by their settings; made when needed.
        self._tried: dict[tuple[str, ...], dict[tuple[float, ...], Result]] | None = None

    def newly_finished(self, entry: Entry) -> list[int]:
        """Return the trials that `entry` is the first to have seen finished."""
        earlier = [*sorted(self.unfinished), *range(self.position, entry.trial)]
        return [number for number in earlier if not entry.saw_unfinished(number)]

    def advance(self, entry: Entry, log: Log) -> tuple[list[Result], bool]:
        """Move past the next entry; return its new results, and whether they outdate the rest.

        They do if they change the space, or the scale that pruned trials are put on.
        """
        if self.position == 0:
            self.seed = entry.seed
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

    def rank(self, result: Result) -> tuple[float, float]:
        """Return a key that sorts the best result first."""
        cost, constraints = self.outcome(result)
        if cost is None:
            return math.inf, math.inf
        return sum(max(0.0, each) for each in constraints or ()), cost

    def repeated_by(self, point: Point) -> Result | None:
        """Return the result that a point would repeat: it agrees in every parameter used."""
        if self._tried is None:
            self._tried = {}
            for index in range(len(self.results)):
                self._remember(index)
        for names, tried in self._tried.items():
            if (result := tried.get(tuple([point[name] for name in names]))) is None:
                continue
            # A pruned trial may not have reached the parameters that others went on to.
            if result.state == TrialState.COMPLETE or not any(
                set(names) < set(others) for others in self._tried
            ):
                return result
        return None

    def _take(self, result: Result) -> bool:
        known = len(self.space.distributions)
        changed = self.space.observe(result)
        if len(self.space.distributions) > known:
            self._settled = len(self.results)
        self.results.append(result)
        if result.state == TrialState.COMPLETE:
            self.best = min(self.best or result, result, key=self.rank)
        if changed:
            self._tried = None
        self._remember(len(self.results) - 1)
        return self._outcomes.observe(result) or changed

    def _remember(self, index: int) -> None:
        result = self.results[index]
        if self._tried is None or (point := self.space.locate(result)) is None:
            return
        # A parameter may be missing, not by a condition, but because the trial broke off before
        # it or the objective did not have it yet.
        conditional = index >= self._settled and result.cost is not None
        if conditional or len(point) == len(self.space.distributions):
            self._tried.setdefault(tuple(point), {})[tuple(point.values())] = result

    def _count_workers(self) -> None:
        """Follow the most trials that were pending at once lately, leaving out those long lost."""
        memory = 4 * max(self.workers, len(self.unfinished))
        pending = sum(number >= self.position - memory for number in self.unfinished)
        if pending >= self.workers or self.position - self._workers_seen_at > memory:
            self.workers, self._workers_seen_at = pending, self.position
