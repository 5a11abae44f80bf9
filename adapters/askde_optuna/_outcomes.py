"""What the algorithm is told of a trial, a pruned one above all."""

from __future__ import annotations

import bisect
import math
import statistics

from optuna.trial import TrialState

from askde_optuna._log import Result

#: A cost, or None for a failure, and the constraints.
Outcome = tuple[float | None, list[float] | None]

#: The latest complete trials, this many, show how a learning curve goes on from a step.
_CURVES = 15


class Outcomes:
    """Puts pruned trials on the scale of the complete ones."""

    def __init__(self) -> None:
        self._complete: list[Result] = []
        self._feasible_costs: list[float] = []
        #: Whether a pruned trial came before any feasible complete one, and so had no such scale.
        self._provisional = False

    def observe(self, result: Result) -> bool:
        """Take a finished trial into account, and tell whether earlier outcomes are now wrong."""
        if result.state == TrialState.PRUNED and not self._feasible_costs:
            self._provisional |= self.of(result, sorted(result.constraints))[0] is not None
        if result.state != TrialState.COMPLETE or result.cost is None:
            return False
        self._complete.append(result)
        if is_infeasible(result):
            return False
        bisect.insort(self._feasible_costs, result.cost)
        outdated, self._provisional = self._provisional, False
        return outdated

    def of(self, result: Result, names: list[str]) -> Outcome:
        """Return the cost, and the constraints of these names."""
        cost = result.cost
        if result.state == TrialState.PRUNED:
            cost = None if names and not result.constraints else self._pruned_cost(result)
        if cost is None or math.isnan(cost):
            return None, None
        return cost, [result.constraints.get(name, 0.0) for name in names] or None

    def _pruned_cost(self, result: Result) -> float | None:
        costs = self._feasible_costs
        median = costs[len(costs) // 2] if costs else None
        if result.cost is None:
            # An infeasible point is ranked by its violation, so any usual cost will do.
            return (median or 0.0) if is_infeasible(result) else None
        cost = result.cost + self._change_to_come(result)
        # An estimate orders pruned trials, but must not outrank trials that ran to the end.
        return cost if median is None else max(cost, math.nextafter(median, math.inf))

    def _change_to_come(self, result: Result) -> float:
        """Return the median change of complete trials' costs after this one's last step."""
        step = max(result.reports, default=None)
        changes = [
            other.cost - other.sign * other.reports[step]
            for other in self._complete[-_CURVES:]
            if other.cost is not None and step in other.reports
        ]
        finite = [change for change in changes if math.isfinite(change)]
        return statistics.median(finite) if finite else 0.0


def is_infeasible(result: Result) -> bool:
    return any(each > 0 for each in result.constraints.values())
