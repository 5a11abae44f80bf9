"""The default's stages when the objective is declared noisy.

A search that compares single results stalls once they differ by less than the noise. So these
all average: by regression while models are worth their time, and else by a large population.
"""

from __future__ import annotations

from askde.algorithms.auto import stages
from askde.algorithms.base import Context
from askde.algorithms.bayes.search import Bayes
from askde.algorithms.compose.stage import Stage, StageStatistics
from askde.algorithms.es.cma import Cma
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.surface.centred import Centred
from askde.algorithms.surface.search import ResponseSurface

#: Above this many coordinates, a full quadratic takes more than a few milliseconds an evaluation.
_MOST_FOR_SURFACE = 24
#: Above this many variables a Gaussian process has too many lengths to learn. It gets so many
#: evaluations, or all of a budget of up to twice that.
_MOST_FOR_BAYES, _BAYES_EVALUATIONS = 30, 250
#: On a grid with cells this wide a response surface cannot narrow below the noise, and the
#: Gaussian process left a third less regret on three such problems.
_COARSE_STEP = 1 / 12
#: CMA-ES gets the largest population that leaves it the first plus the second times D generations.
_GENERATIONS, _LARGEST_POPULATION = (60, 20), 512


def suits_noisy_stages(context: Context) -> bool:
    """Tell whether there is noise, and no equality, which only the trust region can follow."""
    return context.problem.noisy and not context.problem.equalities


def noisy_stage(statistics: StageStatistics, context: Context) -> Stage:
    domain, budget = context.domain, context.budget
    if stages.is_expensive(context):
        unordered = domain.is_choice.any() or context.problem.active is not None
        suits_bayes = unordered or domain.step.min() >= _COARSE_STEP
        if suits_bayes and domain.variables <= _MOST_FOR_BAYES and statistics.awaits("bayes"):
            limit = None if budget and budget <= 2 * _BAYES_EVALUATIONS else _BAYES_EVALUATIONS
            return Stage("bayes", Bayes(), "best", 0, limit, limit)
        if not unordered and domain.dimension <= _MOST_FOR_SURFACE:
            if statistics.awaits("surface"):
                return Stage("surface", ResponseSurface(), "best")
            return Stage("surface", ResponseSurface(), "anywhere")
    runs, n = statistics.runs.get("cma", 0), domain.dimension
    small = max(default_population(n), context.workers)
    left = (budget or 0) - context.evaluations
    affordable = (
        left // (_GENERATIONS[0] + _GENERATIONS[1] * n) if left > 0 else small << min(runs, 9)
    )
    cma = Cma(max(small, min(affordable, _LARGEST_POPULATION)), growth=1)
    return Stage("cma", Centred(cma), "anywhere" if runs else "best", stops_early=bool(runs))
