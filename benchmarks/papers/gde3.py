"""Our GDE3 beside pymoo's with the same settings, by the hypervolume of the last population."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import askde
from benchmarks.papers.tables import header, row

MEMBERS, F, CR, BUDGET, SEEDS = 50, 0.5, 0.9, 5000, 5
#: The arguments of each problem, and its reference point.
PROBLEMS = {
    "zdt1": ({"n_var": 10}, [1.1, 1.1]),
    "zdt3": ({"n_var": 10}, [1.1, 1.1]),
    "dtlz2": ({"n_var": 7}, [1.1, 1.1, 1.1]),
    "tnk": ({}, [1.2, 1.2]),
    "osy": ({}, [0.0, 80.0]),
}


def ours(problem: Any, repair: str, seed: int) -> np.ndarray:
    algorithm = askde.get_algorithm("gde3", population=MEMBERS, f=F, cr=CR, repair=repair)
    space, direction = list(zip(problem.xl, problem.xu, strict=True)), ["minimize"] * problem.n_obj
    optimizer = askde.Optimizer(space, algorithm, budget=BUDGET, seed=seed, direction=direction)
    while not optimizer.done:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, *problem.evaluate(batch.x, return_values_of=["F", "G"]))
    optimizer.ask()  # the search hears of results when it next proposes
    # `front` holds more points than a population, which would flatter us.
    members = optimizer._engine.search.search.population
    return members.traits["values"][members.outcomes.real == 0]


def theirs(problem: Any, seed: int) -> np.ndarray:
    return minimize(problem, GDE3(MEMBERS, CR=CR, F=F), ("n_eval", BUDGET), seed=seed).F


def main(options: Namespace) -> None:
    header("problem", "objectives", "constraints", "`gde3`", 'with `repair="midpoint"`', "pymoo")
    for name, (arguments, reference) in PROBLEMS.items():
        problem, volume = get_problem(name, **arguments), HV(np.array(reference))
        fronts = (
            (ours(problem, "landing", seed), ours(problem, "midpoint", seed), theirs(problem, seed))
            for seed in range(SEEDS)
        )
        medians = np.median([list(map(volume, three)) for three in fronts], axis=0)
        row(
            name.upper(),
            problem.n_obj,
            problem.n_ieq_constr,
            *(f"{m:.5g}" if m > 9 else f"{m:.3f}" for m in medians),
        )
