"""The default's plan: a few first stages, then restarts of several kinds that share what is left.

docs/guide/default.md gives the reason for each stage.
"""

from __future__ import annotations

from dataclasses import dataclass

from askde.algorithms.auto import stages
from askde.algorithms.auto.constrained import constrained_stage
from askde.algorithms.auto.legacy_plan import legacy_stage
from askde.algorithms.auto.noisy import noisy_stage, suits_noisy_stages
from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Context
from askde.algorithms.compose.stage import Plan, Stage, StageStatistics
from askde.algorithms.coordinate.search import Coordinates
from askde.algorithms.large.names import large_scale
from askde.algorithms.trust_region.search import TrustRegion


@dataclass(frozen=True)
class DefaultPlan(Plan):
    """Chooses by the space, the budget, and what the earlier stages found."""

    def next_stage(self, statistics: StageStatistics, context: Context) -> Stage:
        if context.legacy:
            return legacy_stage(statistics, context)
        if suits_noisy_stages(context):
            return noisy_stage(statistics, context)
        if context.domain.variables > S.many_variables:
            return Stage("large-scale", large_scale(), "best", S.warm_start)
        if context.problem.constrained:
            return constrained_stage(statistics, context)
        return _first_stage(statistics, context) or _restart(statistics, context)


def _first_stage(statistics: StageStatistics, context: Context) -> Stage | None:
    """Return the next of the stages that run once, if one is left."""
    n, budget = context.domain.dimension, context.budget
    if statistics.awaits("bayes") and stages.suits_bayes(context):
        return stages.bayes(context)
    if statistics.awaits("trust-region") and stages.is_expensive(context):
        small = S.small_budget if n <= S.few_coordinates else S.small_budget_in_more
        limit = None if budget and budget <= small * n else S.descent_evaluations * n
        return Stage("trust-region", TrustRegion(), "best", S.warm_start, limit)
    if statistics.awaits("coordinates") and not context.domain.is_choice.any():
        return Stage("coordinates", Coordinates(separable_only=True), "best", warm_start=1)
    if statistics.awaits("cma"):
        return stages.first_cma(statistics, context)
    return None


def _restart(statistics: StageStatistics, context: Context) -> Stage:
    n, expensive = context.domain.dimension, stages.is_expensive(context)
    few, longest = n <= S.few_coordinates, S.longest_descent * n
    shares = dict(S.expensive_shares if expensive and few else S.cheap_shares)
    if (expensive or not few) and not context.domain.has_grid:
        # JADE would need too long a run, and the test for separability has had its say.
        del shares["jade"]
    name = statistics.furthest_behind(shares)
    if name == "descents":
        descent = TrustRegion(S.descent_radius)
        return Stage(name, descent, "anywhere", 0, longest, longest, abandon_below=S.abandon_radius)
    return stages.restart(name, statistics, context)
