"""Many workers whose trials take unequal times, on functions that nothing was tuned on."""

from __future__ import annotations

import heapq

import numpy as np

import askde
from benchmarks.bbob import Problem, Solver, run
from benchmarks.bbob.other_functions import FUNCTIONS

DIMENSION, BUDGET, WORKERS = 8, 800, (1, 8, 32)
#: The deviation of a duration's logarithm: one trial in twenty takes over twice the median.
_SPREAD = 0.5


def with_workers(algorithm: str, workers: int) -> Solver:
    """Make a solver in which each worker asks again as soon as its trial has ended."""

    def solve(problem: Problem, budget: int, seed: int) -> None:
        optimizer = askde.Optimizer(
            problem.bounds, algorithm, budget=budget, seed=seed, workers=workers
        )
        rng, now = np.random.default_rng(seed), 0.0
        running: list[tuple[float, int, askde.Trial]] = []
        while True:
            while len(running) < workers:
                trial = optimizer.ask()
                heapq.heappush(running, (now + rng.lognormal(0, _SPREAD), trial.id, trial))
            now, _, trial = heapq.heappop(running)
            optimizer.tell(trial, problem.one(trial.x))

    return solve


def share(algorithm: str, workers: int, instances: int) -> float:
    """Return the share of BBOB's 51 targets that is reached."""
    return run(
        with_workers(algorithm, workers),
        dimension=DIMENSION,
        budget=BUDGET,
        functions=FUNCTIONS,
        instances=range(1, 1 + instances),
    ).share()
