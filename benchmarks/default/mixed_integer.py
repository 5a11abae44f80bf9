"""COCO's bbob-mixint suite (Tušar, Brockhoff and Hansen 2019): four variables in five are whole."""

from __future__ import annotations

import contextlib
import json
import tempfile
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import askde
from benchmarks.bbob import TARGETS, Finished
from benchmarks.bbob.experiment import CACHE

Objective = Callable[[np.ndarray], float]


def _askde(func: Objective, low: Any, high: Any, integers: int, budget: int, seed: int) -> None:
    kinds = [askde.Integer] * integers + [askde.Real] * (len(low) - integers)
    space = [kind(*ends) for kind, *ends in zip(kinds, low, high, strict=True)]
    askde.minimize(func, space, budget=budget, seed=seed, progress=False)


def _pycma(func: Objective, low: Any, high: Any, integers: int, budget: int, seed: int) -> None:
    import cma

    rng, whole = np.random.default_rng(seed), np.arange(len(low)) < integers
    options = {
        "bounds": [(low - 0.49 * whole).tolist(), (high + 0.49 * whole).tolist()],
        "integer_variables": list(range(integers)),
        "CMA_stds": (high - low + whole) / 5,
        "verbose": -9,
        "seed": seed,
    }
    while True:
        cma.fmin2(func, lambda: rng.uniform(low, high), 1.0, dict(options), restarts=9)


def _cmaes(func: Objective, low: Any, high: Any, integers: int, budget: int, seed: int) -> None:
    from cmaes import CMAwM

    rng, population = np.random.default_rng(seed), None
    steps = (np.arange(len(low)) < integers).astype(float)
    shape = np.diag(((high - low + steps) / 5) ** 2)
    while True:
        bounds = np.column_stack([low, high])
        strategy = CMAwM(
            rng.uniform(low, high),
            1.0,
            bounds,
            steps,
            seed=seed,
            population_size=population,
            cov=shape,
        )
        while not strategy.should_stop():
            pairs = [strategy.ask() for _ in range(strategy.population_size)]
            strategy.tell([(inner, func(point)) for point, inner in pairs])
        population = 2 * strategy.population_size


SOLVERS = {"auto": _askde, "pycma": _pycma, "cmaes": _cmaes}


def share(name: str, dimension: int, budget: int, instances: str) -> float:
    """Return the share of the 51 targets reached; a peer's is cached."""
    import cocoex

    cached = CACHE / "mixint" / f"{name}-{dimension}-{budget}-{instances}.json"
    if name != "auto" and cached.exists():
        return json.loads(cached.read_text())
    suite = cocoex.Suite("bbob-mixint", f"instances: {instances}", f"dimensions: {dimension}")
    result = float(
        np.mean([_error(SOLVERS[name], problem, budget) <= TARGETS for problem in suite])
    )
    cached.parent.mkdir(parents=True, exist_ok=True)
    cached.write_text(json.dumps(result))
    return result


def _error(solver: Callable[..., None], problem: Any, budget: int) -> float:
    def func(x: np.ndarray) -> float:
        if problem.evaluations >= budget or problem.final_target_hit:
            raise Finished
        return float(problem(x))

    low, high = problem.lower_bounds, problem.upper_bounds
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        solver(func, low, high, problem.number_of_integer_variables, budget, 1 + problem.index)
    return problem.best_observed_fvalue1 - _optimum(problem)


def _optimum(problem: Any) -> float:
    """COCO does not give the optimum's value, but can write its position to a file."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        return float(problem(np.loadtxt("._bbob_problem_best_parameter.txt")))
