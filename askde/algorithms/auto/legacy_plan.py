"""The plan of askde 0.1, which replays the journals that it left; see `Context.legacy`.

This is part of format 1. Its numbers are not settings, and must not change.
"""

from __future__ import annotations

from askde.algorithms.base import Context
from askde.algorithms.bayes.search import Bayes
from askde.algorithms.compose.stage import Stage, StageStatistics
from askde.algorithms.coordinate.search import Coordinates
from askde.algorithms.de.control.controls import JadeControl
from askde.algorithms.de.names import jade
from askde.algorithms.es.cma import Cma
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.large.names import large_scale
from askde.algorithms.trust_region.search import TrustRegion


def legacy_stage(statistics: StageStatistics, context: Context) -> Stage:
    domain, budget, constrained = context.domain, context.budget or 0, context.problem.constrained
    n, variables, choices = domain.dimension, int(domain.variable[-1]) + 1, domain.is_choice.any()
    enough, elite = min(1000 * n, 20_000), max(1, min(100, 5000 // n))
    expensive = context.evaluations < enough and budget <= 2 * enough
    small = max(default_population(n), context.workers)
    if variables > 200:
        return Stage("large-scale", large_scale(), "best", elite)
    if statistics.awaits("bayes") and expensive and domain.has_grid and variables <= 30:
        limit = None if 0 < budget <= 250 else 150
        return Stage(
            "bayes", Bayes(), "best", 0, limit, limit if choices or domain.is_discrete else 0
        )
    if statistics.awaits("trust-region") and (expensive or constrained):
        limit = None if 0 < budget <= (70 if n <= 10 else 40) * n else 15 * n
        return Stage("trust-region", TrustRegion(0.2), "best", elite, limit)
    if statistics.awaits("coordinates") and not (constrained or choices):
        return Stage("coordinates", Coordinates(separable_only=True), "best", 1)
    if statistics.awaits("cma") and not (constrained and expensive):
        return Stage("cma", Cma(small, 0.15, surrogate=expensive), "best", 1, stops_early=False)
    return _restart(statistics, context, expensive, small)


def _restart(statistics: StageStatistics, context: Context, expensive: bool, small: int) -> Stage:
    n, budget, constrained = (
        context.domain.dimension,
        context.budget or 0,
        context.problem.constrained,
    )
    shares: dict[str, float] = {"growing": 5, "local": 2, "jade": 1}
    if expensive and constrained:
        shares = {"descents": 4, "polish": 2, "growing": 2, "jade": 1}
    elif expensive and n <= 10:
        shares = {"growing": 4, "descents": 2, "local": 1, "jade": 0.5}
    if (expensive or n > 10) and not (constrained or context.domain.has_grid):
        del shares["jade"]
    name, part = statistics.furthest_behind(shares), max(budget, 2 * context.evaluations) // 8 + 1
    if name == "polish":
        return Stage(name, TrustRegion(0.05), "best", 1, constrained_limit=100 * n)
    if name == "descents":
        closest = 0.0 if constrained else 5e-3
        return Stage(name, TrustRegion(0.1), "anywhere", 0, 100 * n, 100 * n, None, closest)
    if name == "local":
        return Stage(name, Cma(small, 10 ** context.rng.uniform(-2.3, -1), growth=1))
    if name == "jade":
        members = max(min(4 * n, 50), small)
        separable = jade(population=members, control=JadeControl(cr=0.1), repair="midpoint")
        return Stage(name, separable, "anywhere", 0, part, part, ("cr", 0.6))
    runs, left = statistics.runs.get(name, 0), budget - context.evaluations
    population = small << (1 + runs % 7 if n <= 10 else 3 + runs % 4)
    if left > 0:
        population = max(small, min(population, left // (30 + 8 * n)))
    modelled = n <= 10 and (expensive or population >= 50)
    cma = Cma(population, 0.03 if runs % 2 and n > 10 else 0.2, surrogate=modelled, growth=1)
    return Stage(name, cma, constrained_limit=part)
