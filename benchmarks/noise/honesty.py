"""The bias of `best.value` and the coverage of `best.std_error`, by simulation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import askde

Values = np.ndarray


def _bowl(x: np.ndarray) -> Values:
    return ((x - 1.25) ** 2).sum(axis=1)


def _normal(means: Values, rng: np.random.Generator) -> Values:
    return rng.normal(means)


class Case(NamedTuple):
    space: Any
    mean: Callable[[np.ndarray], Values]
    draw: Callable[[Values, np.random.Generator], Values] = _normal


_BOX = [(-5, 5)] * 3
_CONDITIONAL = {
    "kind": askde.Categorical([0, 1, 2]),
    "size": askde.Real(-5, 5, when={"kind": [1]}),
    "count": askde.Integer(0, 5),
}
#: The noise has deviation 1, except in "growing" and "pass-or-fail".
CASES = {
    "bowl": Case(_BOX, _bowl),
    "flat": Case(_BOX, lambda x: 0 * x[:, 0]),
    "rugged": Case(_BOX, lambda x: _bowl(x) - 5 * np.cos(2 * np.pi * x).sum(axis=1)),
    "kinked": Case(_BOX[:2], lambda x: 10 * np.abs(x - 1.25).sum(axis=1)),
    "heavy-tailed": Case(_BOX, _bowl, lambda y, rng: y + rng.standard_t(3, len(y)) / np.sqrt(3)),
    "skewed": Case(_BOX, _bowl, lambda y, rng: y + 1 - rng.exponential(size=len(y))),
    "growing": Case(_BOX, _bowl, lambda y, rng: y * rng.normal(1, 0.2, len(y))),
    "failing": Case(
        _BOX, _bowl, lambda y, rng: np.where(rng.random(len(y)) < 0.2, np.nan, rng.normal(y))
    ),
    "integers": Case([askde.Integer(-2, 3)] * 3, lambda x: _bowl(x) / 2),
    "pass-or-fail": Case(
        [askde.Categorical(list("abcdef"))],
        lambda x: 0.3 + 0.08 * x[:, 0],
        lambda y, rng: 1.0 * (rng.random(len(y)) < y),
    ),
    "conditional": Case(_CONDITIONAL, _bowl),
    "50 variables": Case([(-5, 5)] * 50, lambda x: _bowl(x) / 30),
}


def miss(
    case: Case, algorithm: str, evaluations: int, told: bool, seed: int
) -> tuple[float, float]:
    """Return the estimate less the truth, and the standard error; the budget may be `told`."""
    budget, rng = evaluations if told else None, np.random.default_rng(seed)
    optimizer = askde.Optimizer(case.space, algorithm, budget=budget, seed=seed, noisy=True)
    while (left := evaluations - optimizer.evaluations) > 0:
        batch = optimizer.ask_batch()[:left]
        values = case.draw(case.mean(np.array([trial.x for trial in batch])), rng)
        optimizer.tell_batch(batch, values)
    best = optimizer.best
    return best.value - case.mean(best.x[None])[0], best.std_error


def report(algorithms: list[str], evaluations: int, runs: int) -> None:
    """Print a row for each case. The runs take the algorithms in turn."""
    for number, (name, case) in enumerate(CASES.items()):
        cells = []
        for told in (True, False):
            seeds = range(number * runs, (number + 1) * runs)
            found = [
                miss(case, algorithms[s % len(algorithms)], evaluations, told, s) for s in seeds
            ]
            misses, errors = np.array(found).T
            covered = np.mean(np.abs(misses) <= 2 * errors)
            cells += [f"{misses.mean():+.2f}", f"{np.median(errors):.2g}", f"{covered:.0%}"]
        print("|", " | ".join([name, *cells]), "|", flush=True)
