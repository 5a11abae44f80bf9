"""Each solver returns its recommended point, its estimate there, and the standard error."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

import numpy as np

import askde
from benchmarks.noise.problems import BOX, NoisyProblem

Answer = tuple[np.ndarray, float, float]
Solver = Callable[[NoisyProblem, int, int], Answer]


def pybads(problem: NoisyProblem, budget: int, seed: int) -> Answer:
    """PyBADS from the centre, told of the noise; its closing repeats count against the budget."""
    from pybads import BADS

    np.random.seed(seed)  # noqa: NPY002 - it draws from the global generator
    wall = np.full(problem.dimension, BOX)
    options = {"uncertainty_handling": True, "max_fun_evals": budget, "display": "off"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search = BADS(problem, 0 * wall, -wall, wall, -0.8 * wall, 0.8 * wall, options=options)
        result = search.optimize()
    return result["x"], result["fval"], result["fsd"]


def of_askde(algorithm: str | askde.Algorithm, *, noisy: bool = True, workers: int = 1) -> Solver:
    """Keep `workers` trials out, and let a random one of them end next."""

    def solve(problem: NoisyProblem, budget: int, seed: int) -> Answer:
        box, rng = [(-BOX, BOX)] * problem.dimension, np.random.default_rng(seed)
        optimizer = askde.Optimizer(
            box, algorithm, budget=budget, seed=seed, noisy=noisy, workers=workers
        )
        out: list[askde.Trial] = []
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*noisy=True")
            while not optimizer.done:
                out += optimizer.ask_batch(min(workers - len(out), optimizer.remaining))
                trial = out.pop(rng.integers(len(out)))
                optimizer.tell(trial, problem(trial.x))
        best = optimizer.best
        return best.x, best.value, best.std_error or math.nan

    return solve
