"""The default's plan: a few first stages, then restarts of several kinds that share what is left.

docs/guide/default.md gives the reason for each stage.
"""

from __future__ import annotations

from dataclasses import dataclass

from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Context
from askde.algorithms.bayes.search import Bayes
from askde.algorithms.compose.stage import Plan, Stage, StageStatistics
from askde.algorithms.coordinate.search import Coordinates
from askde.algorithms.de.control.controls import JadeControl
from askde.algorithms.de.names import jade
from askde.algorithms.es.cma import Cma
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.large.names import large_scale
from askde.algorithms.trust_region.search import TrustRegion


@dataclass(frozen=True)
class DefaultPlan(Plan):
    """Chooses by the space, the budget, and what the earlier stages found."""

    def next_stage(self, statistics: StageStatistics, context: Context) -> Stage:
        return _first_stage(statistics, context) or _restart(statistics, context)


def _first_stage(statistics: StageStatistics, context: Context) -> Stage | None:
    """Return the next of the stages that run once, if one is left."""
    domain, budget, constrained = context.domain, context.budget, context.problem.constrained
    # askde 0.1 counted pinned variables too.
    variables = int(domain.variable[-1]) + 1 if context.legacy else domain.variables
    n, expensive, has_choices = domain.dimension, _is_expensive(context), domain.is_choice.any()
    if variables > S.many_variables:
        return Stage("large-scale", large_scale(), "best", S.warm_start)
    if (
        statistics.awaits("bayes")
        and expensive
        and domain.has_grid
        and variables <= S.most_for_bayes
    ):
        limit = None if budget and budget <= S.bayes_whole_budget else S.bayes_evaluations
        # Constraints are better left to the trust region, if it has something smooth to work on.
        constrained_limit = limit if has_choices or domain.is_discrete else 0
        return Stage("bayes", Bayes(), "best", 0, limit, constrained_limit)
    if statistics.awaits("trust-region") and (expensive or constrained):
        small = S.small_budget if n <= S.few_coordinates else S.small_budget_in_more
        limit = None if budget and budget <= small * n else S.descent_evaluations * n
        return Stage("trust-region", TrustRegion(), "best", S.warm_start, limit)
    if statistics.awaits("coordinates") and not (constrained or has_choices):
        return Stage("coordinates", Coordinates(separable_only=True), "best", warm_start=1)
    if statistics.awaits("cma") and not (constrained and expensive):
        modelled = expensive and statistics.allows("surrogate")
        cma = Cma(_small_population(context), S.first_step_size, surrogate=modelled)
        return Stage("cma", cma, "best", warm_start=1, stops_early=False)
    return None


def _restart(statistics: StageStatistics, context: Context) -> Stage:
    n, small = context.domain.dimension, _small_population(context)
    name = statistics.furthest_behind(_shares(context))
    part = max(context.budget or 0, 2 * context.evaluations) // S.parts_of_budget + 1
    longest = S.longest_descent * n
    if name == "polish":
        return Stage(name, TrustRegion(S.polish_radius), "best", 1, constrained_limit=longest)
    if name == "descents":
        closest = 0.0 if context.problem.constrained else S.abandon_radius
        descent = TrustRegion(S.descent_radius)
        return Stage(name, descent, "anywhere", 0, longest, longest, abandon_below=closest)
    if name == "local":
        return Stage(name, Cma(small, 10 ** context.rng.uniform(*S.local_step_powers), growth=1))
    if name == "jade":
        members = max(min(S.jade_members * n, S.most_jade_members), small)
        separable = jade(population=members, control=JadeControl(cr=S.jade_first_cr))
        return Stage(name, separable, "anywhere", 0, part, part, ("cr", S.jade_hopeless_cr))
    earlier_runs, few = statistics.runs.get(name, 0), n <= S.few_coordinates
    population = _large_population(earlier_runs, context)
    step_size = S.narrow_step_size if earlier_runs % 2 and not few else S.wide_step_size
    affordable = _is_expensive(context) or population >= S.cheap_surrogate_population
    modelled = statistics.allows("surrogate") and few and affordable
    cma = Cma(population, step_size, surrogate=modelled, growth=1)
    return Stage(name, cma, constrained_limit=part)


def _shares(context: Context) -> dict[str, float]:
    constrained, few = context.problem.constrained, context.domain.dimension <= S.few_coordinates
    expensive, shares = _is_expensive(context), dict(S.cheap_shares)
    if expensive and (constrained or few):
        shares = dict(S.constrained_shares if constrained else S.expensive_shares)
    if (expensive or not few) and not (constrained or context.domain.has_grid):
        # JADE would need too long a run, and the test for separability has had its say.
        del shares["jade"]
    return shares


def _large_population(earlier_runs: int, context: Context) -> int:
    """Grow from run to run, but no larger than can converge in what is left of the budget."""
    n, small = context.domain.dimension, _small_population(context)
    first, last = S.doublings if n <= S.few_coordinates else S.doublings_in_more
    population = small << (first + earlier_runs % (last - first + 1))
    left, (least, per_coordinate) = (
        (context.budget or 0) - context.evaluations,
        S.generations_to_converge,
    )
    if left <= 0:
        return population
    return max(small, min(population, left // (least + per_coordinate * n)))


def _is_expensive(context: Context) -> bool:
    """Tell whether models are worth their time."""
    if context.problem.expensive is not None:
        return context.problem.expensive
    enough = min(S.expensive_per_coordinate * context.domain.dimension, S.most_expensive)
    return context.evaluations < enough and (context.budget or 0) <= 2 * enough


def _small_population(context: Context) -> int:
    return max(default_population(context.domain.dimension), context.workers)
