from __future__ import annotations

from dataclasses import replace

from askde.algorithms.auto.step import LEADERS, Step, Tally
from askde.algorithms.base import Context
from askde.algorithms.coordinate.search import Coordinates
from askde.algorithms.de.controls import JadeControl
from askde.algorithms.de.names import jade
from askde.algorithms.es.cma import Cma
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.trust_region.search import TrustRegion

K = dict(tr=15, s2=0.15, big=0.2, grow=2.0, shares=(2, 1, 1), models=1000, start2="best", loc=(0.003,0.1), first=1, trloc=0)


def next_step(tally: Tally, context: Context) -> Step:
    n = context.domain.dimension
    budget = context.budget
    models = context.evaluations < K["models"] * n and (budget or 0) <= 2000 * n
    base = max(default_population(n), context.workers)
    if tally.awaits("trust-region"):
        return Step("trust-region", TrustRegion(), "best", LEADERS, K["tr"] * n)
    if tally.awaits("coordinates") and not tally.constrained:
        return Step("coordinates", Coordinates(separable_only=True), "best", 1)
    if tally.awaits("first"):
        return Step("first", Cma(base*K["first"], K["s2"], surrogate=models, growth=1), K["start2"])
    shares = dict(zip(("growing", "local", "jade"), K["shares"]))
    name = min((k for k in shares if tally.allows(k) and shares[k]), key=lambda k: (tally.spent.get(k, 0)+1) / shares[k])
    if name == "growing":
        size = int(base * K["grow"] ** (1 + tally.runs.get(name, 0) % 8))
        return Step(name, Cma(size, K["big"], surrogate=models, growth=1))
    if name == "local":
        lo, hi = K["loc"]
        return Step(name, Cma(base, lo * (hi / lo) ** context.rng.random(), surrogate=models, growth=1))
    return Step(name, jade(control=JadeControl(cr=0.1)), give_up=("cr", 0.6), limit=2000*n)
