"""What the algorithm is told of a trial, a pruned one above all."""

from __future__ import annotations

import bisect
import math
import statistics

from optuna.trial import TrialState

from askde_optuna._log import Result

#: A cost, or a tuple of several, or None for a failure; and the constraints.
Outcome = tuple[float | tuple[float, ...] | None, list[float] | None]

#: The latest complete trials, this many, show how a learning curve goes on from a step.
_CURVES = 15


class Outcomes:
    """Puts pruned trials on the scale of the complete ones."""

    def __init__(self, objectives: int) -> None:
        self._complete: list[Result] = []
        #: Of the feasible complete trials, in order, for each objective.
        self._feasible_costs: list[list[float]] = [[] for _ in range(objectives)]
        #: Whether a pruned trial came before any feasible complete one, and so had no such scale.
        self._provisional = False

    def observe(self, result: Result) -> bool:
        """Take a finished trial into account, and tell whether earlier outcomes are now wrong."""
        if result.state == TrialState.PRUNED and not self._feasible_costs[0]:
            self._provisional |= self.costs(result, sorted(result.constraints)) is not None
        if result.state != TrialState.COMPLETE or result.costs is None:
            return False
        self._complete.append(result)
        if violation(result):
            return False
        for costs, cost in zip(self._feasible_costs, result.costs, strict=True):
            bisect.insort(costs, cost)
        outdated, self._provisional = self._provisional, False
        return outdated

    def of(self, result: Result, names: list[str]) -> Outcome:
        """Return what is told of a trial in a study whose constraints have these names."""
        if (costs := self.costs(result, names)) is None:
            return None, None
        constraints = [result.constraints.get(name, 0.0) for name in names]
        return costs if len(costs) > 1 else costs[0], constraints or None

    def costs(self, result: Result, names: list[str]) -> tuple[float, ...] | None:
        costs = result.costs
        if result.state == TrialState.PRUNED:
            costs = None if names and not result.constraints else self._pruned_costs(result)
        return None if costs is None or any(map(math.isnan, costs)) else costs

    def _pruned_costs(self, result: Result) -> tuple[float, ...] | None:
        medians = [costs[len(costs) // 2] if costs else None for costs in self._feasible_costs]
        if result.costs is None:
            # An infeasible point is ranked by its violation, so any usual cost will do.
            return tuple(median or 0.0 for median in medians) if violation(result) else None
        change = self._change_to_come(result)
        # An estimate orders pruned trials, but must not outrank trials that ran to the end.
        return tuple(
            cost + change
            if median is None
            else max(cost + change, math.nextafter(median, math.inf))
            for cost, median in zip(result.costs, medians, strict=True)
        )

    def _change_to_come(self, result: Result) -> float:
        """Return the median change of complete trials' costs after this one's last step."""
        step = max(result.reports, default=None)
        changes = [
            other.costs[0] - other.sign * other.reports[step]
            for other in self._complete[-_CURVES:]
            if other.costs is not None and step in other.reports
        ]
        finite = [change for change in changes if math.isfinite(change)]
        return statistics.median(finite) if finite else 0.0


def violation(result: Result) -> float:
    return (
        sum(each for each in result.constraints.values() if each > 0) if result.constraints else 0
    )
