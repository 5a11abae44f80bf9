"""The default's stages once the problem is known to have constraints.

The trust region models each constraint, which nothing else here does as well, so it leads.
"""

from __future__ import annotations

from askde.algorithms.auto import stages
from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Context
from askde.algorithms.compose.stage import Stage, StageStatistics
from askde.algorithms.trust_region.search import TrustRegion


def constrained_stage(statistics: StageStatistics, context: Context) -> Stage:
    expensive, longest = stages.is_expensive(context), S.longest_descent * context.domain.dimension
    if statistics.awaits("bayes") and stages.suits_bayes(context):
        return stages.bayes(context)
    if statistics.awaits("trust-region"):
        return Stage("trust-region", TrustRegion(), "best", S.warm_start)
    if statistics.awaits("cma") and not expensive:
        return stages.first_cma(statistics, context)
    name = statistics.furthest_behind(dict(S.constrained_shares if expensive else S.shares_in_more))
    if name == "polish":
        return Stage(name, TrustRegion(S.polish_radius), "best", 1, longest, longest)
    if name == "descents":
        return Stage(name, TrustRegion(S.descent_radius), "anywhere", 0, longest, longest)
    return stages.restart(name, statistics, context)
