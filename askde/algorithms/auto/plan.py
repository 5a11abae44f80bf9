"""The default's plan: an opening, then restarts of several kinds that share what is left.

docs/guide/default.md gives the reason for each stage, and docs/benchmarks/default.md what it adds.
"""

from __future__ import annotations

from askde.algorithms.base import Context
from askde.algorithms.bayes.search import Bayes
from askde.algorithms.compose.stage import LEADERS, Step, Tally
from askde.algorithms.coordinate.search import Coordinates
from askde.algorithms.de.control.controls import JadeControl
from askde.algorithms.de.names import jade
from askde.algorithms.es.cma import Cma
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.large.names import large_scale
from askde.algorithms.trust_region.search import TrustRegion

Shares = dict[str, float]
#: The shares of the restarts: while models pay, once they do not, and under constraints.
_DEAR_SHARES: Shares = {"growing": 4, "descents": 2, "local": 1, "jade": 0.5}
_CHEAP_SHARES: Shares = {"growing": 5, "local": 2, "jade": 1}
_CONSTRAINED_SHARES: Shares = {"descents": 4, "polish": 2, "growing": 2, "jade": 1}

_MANY_VARIABLES = 200
_MOST_FOR_BAYES = 30
#: Above this many, a restart spends more on building a model than the model saves.
_FEW_COORDINATES = 10


def next_step(tally: Tally, context: Context) -> Step:
    """Choose the run that comes next."""
    domain, budget = context.domain, context.budget
    n, variables = domain.dimension, int(domain.variable[-1]) + 1
    dear, has_choices = _evaluations_are_dear(context), bool(domain.is_choice.any())
    if variables > _MANY_VARIABLES:
        return Step("large-scale", large_scale(), "best", inherits=LEADERS)
    if tally.awaits("bayes") and dear and domain.has_grid and variables <= _MOST_FOR_BAYES:
        limit = None if budget is not None and budget <= 250 else 150
        # Constraints are better left to the trust region, if it has something smooth to work on.
        constrained_limit = limit if has_choices or domain.is_discrete else 0
        return Step("bayes", Bayes(), "best", LEADERS, limit, constrained_limit)
    if tally.awaits("trust-region") and (dear or tally.constrained):
        # A budget this small leaves CMA-ES no time to catch up.
        too_small = (70 if n <= _FEW_COORDINATES else 40) * n
        limit = None if budget is not None and budget <= too_small else 15 * n
        return Step("trust-region", TrustRegion(), "best", LEADERS, limit)
    if tally.awaits("coordinates") and not (tally.constrained or has_choices):
        return Step("coordinates", Coordinates(separable_only=True), "best", inherits=1)
    if tally.awaits("cma") and not (tally.constrained and dear):
        modelled = dear and tally.allows("surrogate")
        cma = Cma(_small_population(context), 0.15, surrogate=modelled)
        return Step("cma", cma, "best", inherits=1, races=False)
    return _restart(tally, context, dear)


def _restart(tally: Tally, context: Context, dear: bool) -> Step:
    n, small = context.domain.dimension, _small_population(context)
    shares = _CHEAP_SHARES
    if dear and (tally.constrained or n <= _FEW_COORDINATES):
        shares = _CONSTRAINED_SHARES if tally.constrained else _DEAR_SHARES
    if (dear or n > _FEW_COORDINATES) and not (tally.constrained or context.domain.has_grid):
        # JADE would need too long a run, and the test for separability has had its say.
        shares = {name: share for name, share in shares.items() if name != "jade"}
    name = tally.furthest_behind(shares)
    # For a run that might otherwise crawl on to the end of the budget.
    turn = max(context.budget or 0, 2 * context.evaluations) // 8 + 1
    if name == "polish":
        return Step(name, TrustRegion(radius=0.05), "best", inherits=1, constrained_limit=100 * n)
    if name == "descents":
        closest, limit = 0.0 if tally.constrained else 5e-3, 100 * n
        return Step(
            name, TrustRegion(radius=0.1), "anywhere", 0, limit, limit, abandon_below=closest
        )
    if name == "local":
        return Step(name, Cma(small, 10 ** context.rng.uniform(-2.3, -1), growth=1))
    if name == "jade":
        separable = jade(population=max(min(4 * n, 50), small), control=JadeControl(cr=0.1))
        return Step(name, separable, "anywhere", 0, turn, turn, give_up=("cr", 0.6))
    earlier_runs = tally.runs.get(name, 0)
    population = _large_population(earlier_runs, context)
    # In many variables, a wide start can leave a rugged function looking like noise for good.
    step_size = 0.03 if earlier_runs % 2 and n > _FEW_COORDINATES else 0.2
    # A large generation shares each fit among many evaluations, which makes the model cheap.
    modelled = tally.allows("surrogate") and n <= _FEW_COORDINATES and (dear or population >= 50)
    return Step(
        name, Cma(population, step_size, surrogate=modelled, growth=1), constrained_limit=turn
    )


def _large_population(earlier_runs: int, context: Context) -> int:
    """Grow from run to run, but no larger than can converge in what is left of the budget."""
    n, small = context.domain.dimension, _small_population(context)
    doublings = 1 + earlier_runs % 7 if n <= _FEW_COORDINATES else 3 + earlier_runs % 4
    population, left = small << doublings, (context.budget or 0) - context.evaluations
    return population if left <= 0 else max(small, min(population, left // (30 + 8 * n)))


def _evaluations_are_dear(context: Context) -> bool:
    """Tell whether models, at about a millisecond an evaluation, are worth their time."""
    enough = min(1000 * context.domain.dimension, 20_000)
    return context.evaluations < enough and (context.budget or 0) <= 2 * enough


def _small_population(context: Context) -> int:
    return max(default_population(context.domain.dimension), context.workers)
