"""The stages that the default's plans choose among, each sized for the problem."""

from __future__ import annotations

from askde.algorithms.auto.evidence import spoils_differences
from askde.algorithms.auto.settings import SETTINGS as S
from askde.algorithms.base import Algorithm, Context
from askde.algorithms.bayes.search import Bayes
from askde.algorithms.compose.own_archive import archive_of
from askde.algorithms.compose.stage import Stage, StageStatistics
from askde.algorithms.de.control.controls import JadeControl
from askde.algorithms.de.names import jade
from askde.algorithms.es.cma import Cma
from askde.algorithms.es.cma.guided import GuidedCma
from askde.algorithms.es.cma.rates import default_population


def suits_bayes(context: Context) -> bool:
    domain = context.domain
    # Under conditions only some of the variables count at any one point.
    conditional = context.problem.active is not None and not context.legacy
    most = S.many_variables if conditional else S.most_for_bayes
    return is_expensive(context) and domain.has_grid and domain.variables <= most


def bayes(context: Context) -> Stage:
    domain, budget = context.domain, context.budget
    limit = None if budget and budget <= S.bayes_whole_budget else S.bayes_evaluations
    # Constraints are better left to the trust region, if it has something smooth to work on.
    constrained_limit = limit if domain.is_choice.any() or domain.is_discrete else 0
    return Stage("bayes", Bayes(), "best", 0, limit, constrained_limit)


def suits_bundle(context: Context) -> bool:
    """Tell whether gradients can be trusted, and keep the workers busy or else have no rival."""
    unguided = context.domain.dimension > S.most_for_guided
    busy = unguided or _workers(context) <= S.most_bundle_workers
    fits = busy and is_expensive(context) and not context.domain.has_grid
    return fits and not spoils_differences(archive_of(context).results)


def longest_bundle(context: Context) -> int:
    return S.longest_bundle * context.domain.dimension


def _workers(context: Context) -> int:
    return max(context.workers, len(context.pending()) + 1)


def first_cma(statistics: StageStatistics, context: Context) -> Stage:
    domain, allowance = context.domain, model_allowance(context)
    modelled = is_expensive(context) and statistics.allows("surrogate")
    left = None if allowance is None else allowance - context.evaluations
    # A descent that ended by itself has left only ripples, which a larger population sees through.
    # In few variables a small one is cheap enough to try first.
    ended = 0 < statistics.spent.get("bundle", 0) < longest_bundle(context)
    rippled = ended and context.budget and domain.dimension > S.few_coordinates
    population = _large_population(0, context) if rippled else _small_population(context)
    cma: Algorithm = Cma(population, S.first_step_size, surrogate=modelled, model_limit=left)
    plain = (
        not (domain.has_grid or context.problem.constrained)
        and domain.dimension <= S.most_for_guided
    )
    if modelled and plain and _workers(context) >= S.guided_workers:
        cma = GuidedCma(S.first_step_size, left)
        return Stage("cma", cma, "best", 1, constrained_limit=0, stops_early=False)
    return Stage("cma", cma, "best", warm_start=1, stops_early=False)


def restart(name: str, statistics: StageStatistics, context: Context) -> Stage:
    """Make a "local", "jade" or "growing" restart."""
    n, small = context.domain.dimension, _small_population(context)
    part = max(context.budget or 0, 2 * context.evaluations) // S.parts_of_budget + 1
    if name == "local":
        return Stage(name, Cma(small, 10 ** context.rng.uniform(*S.local_step_powers), growth=1))
    if name == "jade":
        members = max(min(S.jade_members * n, S.most_jade_members), small)
        separable = jade(population=members, control=JadeControl(cr=S.jade_first_cr))
        return Stage(name, separable, "anywhere", 0, part, part, ("cr", S.jade_hopeless_cr))
    earlier_runs, few = statistics.runs.get(name, 0), n <= S.few_coordinates
    population = _large_population(earlier_runs, context)
    step_size = S.narrow_step_size if earlier_runs % 2 and not few else S.wide_step_size
    shared = population >= S.cheap_surrogate_population and context.problem.expensive is None
    modelled = statistics.allows("surrogate") and few and (is_expensive(context) or shared)
    cma = Cma(population, step_size, surrogate=modelled, growth=1)
    return Stage(name, cma, constrained_limit=part)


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


def is_expensive(context: Context) -> bool:
    """Tell whether models are worth their time."""
    allowance = model_allowance(context)
    return allowance is None or context.evaluations < allowance


def model_allowance(context: Context) -> int | None:
    """Count the first evaluations of a run that get models; None for all of them.

    Unless the user has said, the count falls smoothly as a larger budget shows a cheaper objective.
    """
    if context.problem.expensive is not None:
        return None if context.problem.expensive else 0
    most = min(S.expensive_per_coordinate * context.domain.dimension, S.most_expensive)
    return int(most * max(S.least_allowance, min(1.0, most / (context.budget or most))))


def _small_population(context: Context) -> int:
    return max(default_population(context.domain.dimension), context.workers)
