from __future__ import annotations

from askde.algorithms.auto.step import LEADERS, Step, Tally
from askde.algorithms.base import Context
from askde.algorithms.bayes.search import Bayes
from askde.algorithms.coordinate.search import Coordinates
from askde.algorithms.de.controls import JadeControl
from askde.algorithms.de.names import jade
from askde.algorithms.es.cma import Cma
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.trust_region.search import TrustRegion

K = dict(tr=15, s2=0.15, big=0.2, grow=2.0, shares=(2, 1, 1, 0), models=1000, start2="best", loc=(0.003,0.1), first=1, trr=.1, tra=2e-3, jp=5)


def next_step(tally: Tally, context: Context) -> Step:
    domain = context.domain
    n = domain.dimension
    budget = context.budget
    models = context.evaluations < K["models"] * n and (budget or 0) <= 2000 * n
    base = max(default_population(n), context.workers)
    variables = int(domain.variable[-1]) + 1
    if domain.has_grid and variables <= 30 and (budget or 0) <= 2000 * n and tally.awaits("bayes"):
        limit = None if budget and budget <= 250 else 150
        return Step("bayes", Bayes(), "best", LEADERS, limit)
    if tally.awaits("trust-region"):
        return Step("trust-region", TrustRegion(), "best", LEADERS, K["tr"] * n if not tally.constrained else None)
    if tally.awaits("coordinates") and not tally.constrained and not domain.is_choice.any():
        return Step("coordinates", Coordinates(separable_only=True), "best", 1)
    if tally.awaits("first"):
        return Step("first", Cma(base*K["first"], K["s2"], surrogate=models, growth=1), K["start2"], races=False)
    shares = dict(zip(("growing", "local", "jade", "descents"), K["shares"]))
    name = min((k for k in shares if tally.allows(k) and shares[k]), key=lambda k: (tally.spent.get(k, 0)+1) / shares[k])
    if name == "growing":
        size = int(base * K["grow"] ** (1 + tally.runs.get(name, 0) % 8))
        return Step(name, Cma(size, K["big"], surrogate=models, growth=1))
    if name == "local":
        lo, hi = K["loc"]
        return Step(name, Cma(base, lo * (hi / lo) ** context.rng.random(), surrogate=False, growth=1))
    if name == "descents":
        return Step(name, TrustRegion(K["trr"]), abandon_below=K["tra"])
    return Step(name, jade(population=max(10, K["jp"]*n), control=JadeControl(cr=0.1)), give_up=("cr", 0.6), limit=2000*n)
