"""What the log says up to some trial, whichever algorithm is searching."""

from __future__ import annotations

import bisect
import math

from optuna.trial import TrialState

from askde_optuna._format import Entry
from askde_optuna._log import Log, Result
from askde_optuna._space import Point, Space

#: A cost, or None for a failure, and the constraints.
Outcome = tuple[float | None, list[float] | None]


class History:
    """The results in the order in which the entries saw them, which every worker agrees on."""

    def __init__(self) -> None:
        #: The number of the first trial that is not yet accounted for.
        self.position = 0
        self.unfinished: set[int] = set()
        self.results: list[Result] = []
        self.space = Space()
        #: The first entry's, so that workers with different seeds still share one search.
        self.seed = 0
        self.workers = 1
        self._workers_seen_at = 0
        self._complete_costs: list[float] = []
        #: Results from this index on were obtained with every parameter known.
        self._settled = 0
        #: Results by the names that they used, and then by their settings; made when needed.
        self._tried: dict[tuple[str, ...], dict[tuple[float, ...], Result]] | None = None

    def newly_finished(self, entry: Entry) -> list[int]:
        """Return the trials that `entry` is the first to have seen finished."""
        earlier = [*sorted(self.unfinished), *range(self.position, entry.trial)]
        return [number for number in earlier if not entry.saw_unfinished(number)]

    def advance(self, entry: Entry, log: Log) -> tuple[list[Result], bool]:
        """Move past the next entry; return its new results, and whether the space changed."""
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
        cost, names = result.cost, self.space.constraints
        if cost is None or math.isnan(cost):
            return None, None
        if result.state == TrialState.PRUNED:
            costs = self._complete_costs
            if not costs or (names and not result.constraints):
                return None, None
            # An early value orders pruned trials, but must not outrank trials that ran to the end.
            cost = max(cost, math.nextafter(costs[len(costs) // 2], math.inf))
        return cost, [result.constraints.get(name, 0.0) for name in names] or None

    def repeated_by(self, point: Point) -> Result | None:
        """Return the result that a point would repeat: it agrees in every parameter used."""
        if self._tried is None:
            self._tried = {}
            for index in range(len(self.results)):
                self._remember(index)
        for names, tried in self._tried.items():
            if (result := tried.get(tuple([point[name] for name in names]))) is not None:
                return result
        return None

    def _take(self, result: Result) -> bool:
        known = len(self.space.distributions)
        changed = self.space.observe(result)
        if len(self.space.distributions) > known:
            self._settled = len(self.results)
        self.results.append(result)
        if result.state == TrialState.COMPLETE and result.cost is not None:
            bisect.insort(self._complete_costs, result.cost)
        if changed:
            self._tried = None
        self._remember(len(self.results) - 1)
        return changed

    def _remember(self, index: int) -> None:
        result = self.results[index]
        if self._tried is None or (point := self.space.locate(result)) is None:
            return
        # A parameter may be missing, not by a condition, but because the trial broke off before
        # it or the objective did not have it yet.
        conditional = index >= self._settled and result.state != TrialState.FAIL
        if conditional or len(point) == len(self.space.distributions):
            self._tried.setdefault(tuple(point), {})[tuple(point.values())] = result

    def _count_workers(self) -> None:
        """Follow the most trials that were pending at once lately, leaving out those long lost."""
        memory = 4 * max(self.workers, len(self.unfinished))
        pending = sum(number >= self.position - memory for number in self.unfinished)
        if pending >= self.workers or self.position - self._workers_seen_at > memory:
            self.workers, self._workers_seen_at = pending, self.position
