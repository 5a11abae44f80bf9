"""The default's plan: a few first stages, then restarts of several kinds that share what is left.

docs/guide/default.md gives the reason for each stage.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from askde.algorithms.auto import stages
from askde.algorithms.auto.constrained import constrained_stage
from askde.algorithms.auto.evidence import shows_noise, shows_plateau
from askde.algorithms.auto.legacy_plan import legacy_stage
from askde.algorithms.auto.noisy import noisy_stage, suits_noisy_stages
from askde.algorithms.auto.opening import FirstDescent, FirstPoints
from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Context
from askde.algorithms.bundle.search import Bundle
from askde.algorithms.compose.own_archive import archive_of
from askde.algorithms.compose.stage import Plan, Stage, StageStatistics
from askde.algorithms.coordinate.search import Coordinates
from askde.algorithms.large.names import large_scale
from askde.algorithms.trust_region.search import TrustRegion


@dataclass(frozen=True)
class DefaultPlan(Plan):
    """Chooses by the space, the budget, and what the earlier stages found."""

    tuning: bool = False

    def next_stage(self, statistics: StageStatistics, context: Context) -> Stage:
        if context.legacy:
            return legacy_stage(statistics, context)
        if suits_noisy_stages(context):
            return noisy_stage(statistics, context)
        if context.domain.variables > S.many_variables:
            return Stage("large-scale", large_scale(), "best", S.warm_start)
        if context.problem.constrained:
            return constrained_stage(statistics, context)
        if self.tuning and statistics.awaits("bayes") and stages.is_expensive(context):
            # The later stages would spend most of their steps on inactive variables.
            stage = stages.bayes(context)
            return stage if context.problem.active is None else replace(stage, limit=None)
        return (
            _opening(statistics, context)
            or _first_stage(statistics, context)
            or _restart(statistics, context)
        )

    def interrupts(self, statistics: StageStatistics, context: Context) -> bool:
        return not (context.legacy or context.problem.noisy) and _meets_plateau(statistics, context)


def _meets_plateau(statistics: StageStatistics, context: Context) -> bool:
    """Tell whether the first results call for a global model, which has not had its turn."""
    if context.evaluations > S.plateau_window + context.workers or context.problem.constrained:
        return False
    unused = statistics.awaits("bayes") and not context.domain.has_grid
    fits = unused and stages.is_expensive(context) and context.domain.variables <= S.most_for_bayes
    first = archive_of(context).latest(S.plateau_window)
    return fits and (shows_plateau(first) or shows_noise(first))


def _opening(statistics: StageStatistics, context: Context) -> Stage | None:
    """Look the whole box over, if the user has given no start or it is too flat to descend."""
    if statistics.awaits("bayes") and stages.suits_bayes(context):
        return stages.bayes(context)
    domain = context.domain
    if _meets_plateau(statistics, context):
        stage = stages.bayes(context)
        if shows_noise(archive_of(context).latest(S.plateau_window)):
            return stage
        return replace(
            stage, limit=min(S.plateau_evaluations * domain.dimension, S.bayes_evaluations)
        )
    if domain.start_asked or domain.has_grid or not stages.is_expensive(context):
        return None
    # The centre goes first and alone, since its result may bring constraints and another plan.
    if not statistics.runs and not len(archive_of(context).results.x):
        return Stage("centre", FirstPoints(0))
    if list(statistics.runs) == ["centre"] and statistics.allows("design"):
        return Stage("design", FirstPoints(S.design_size))
    return None


def _first_stage(statistics: StageStatistics, context: Context) -> Stage | None:
    """Return the next of the stages that run once, if one is left."""
    if statistics.awaits("trust-region") and stages.is_expensive(context):
        return _first_descent(statistics, context)
    if statistics.awaits("coordinates") and not context.domain.is_choice.any():
        lines = Coordinates(separable_only=True)
        # Any other base than its own would void the lines that it has searched.
        return Stage("coordinates", lines, "best", warm_start=1, waits=True, listens=False)
    if statistics.awaits("bundle") and stages.suits_bundle(context):
        limit = stages.longest_bundle(context)
        return Stage("bundle", Bundle(), "best", 1, limit, constrained_limit=0, waits=True)
    if statistics.awaits("cma"):
        return stages.first_cma(statistics, context)
    return None


def _first_descent(statistics: StageStatistics, context: Context) -> Stage:
    # Points from all over the box would spoil its first model.
    warm_start = S.warm_start if statistics.awaits("design") else 1
    limit = S.longest_descent * context.domain.dimension
    return Stage("trust-region", FirstDescent(), "best", warm_start, limit, waits=True)


def _restart(statistics: StageStatistics, context: Context) -> Stage:
    n, expensive = context.domain.dimension, stages.is_expensive(context)
    few, longest = n <= S.few_coordinates, S.longest_descent * n
    shares = dict(
        (S.expensive_shares if expensive else S.cheap_shares) if few else S.shares_in_more
    )
    if (expensive or not few) and not context.domain.has_grid:
        # JADE would need too long a run, and the test for separability has had its say.
        del shares["jade"]
    name = statistics.furthest_behind(shares)
    if name == "descents":
        descent = TrustRegion(S.descent_radius)
        return Stage(name, descent, "anywhere", 0, longest, longest, abandon_below=S.abandon_radius)
    return stages.restart(name, statistics, context)
