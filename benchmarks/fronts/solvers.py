"""askde and its peers, each as ``solve(task, budget, seed)``."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

import askde


class Task(NamedTuple):
    """`evaluate` returns the values to minimize, and constraints that hold at or below 0."""

    evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    bounds: np.ndarray
    objectives: int
    constraints: int


def solve_with_askde(task: Task, budget: int, seed: int, name: str, workers: int = 1) -> None:
    """Keep `workers` trials out, and tell the oldest first."""
    direction: Any = ["minimize"] * task.objectives
    optimizer = askde.Optimizer(
        task.bounds, name, budget=budget, seed=seed, direction=direction, workers=workers
    )
    out: deque[askde.Trial] = deque()
    while not optimizer.done:
        while len(out) < workers and optimizer.remaining:
            out.append(optimizer.ask())
        values, constraints = task.evaluate(out[0].x)
        optimizer.tell(out.popleft(), values, constraints if task.constraints else None)


def _pymoo(module: str, name: str, task: Task, budget: int, seed: int) -> None:
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
            out["F"], out["G"] = map(np.array, zip(*map(task.evaluate, x), strict=True))

    lower, upper = task.bounds.T
    sizes = {"n_var": len(lower), "n_obj": task.objectives, "n_ieq_constr": task.constraints}
    algorithm = getattr(import_module(f"pymoo.algorithms.moo.{module}"), name)
    population = 20 if budget <= 1000 else 100
    problem = Wrapped(xl=lower, xu=upper, **sizes)
    minimize(problem, algorithm(pop_size=population), ("n_eval", budget), seed=seed)


def _optuna(name: str, task: Task, budget: int, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = getattr(optuna.samplers, name)(seed=seed)
        study = optuna.create_study(directions=["minimize"] * task.objectives, sampler=sampler)
        for _ in range(budget):
            trial = study.ask()
            x = [trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(task.bounds)]
            values, constraints = task.evaluate(np.array(x))
            for number, constraint in enumerate(constraints):
                trial.set_constraint(f"g{number}", float(constraint))
            study.tell(trial, list(map(float, values)))


class Peer(NamedTuple):
    solve: Callable[[Task, int, int], None]
    distribution: str
    #: Beyond this budget its time, which grows with the square or the cube, is out of reach.
    largest_budget: float = np.inf


PEERS = {
    "nsga2": Peer(partial(_pymoo, "nsga2", "NSGA2"), "pymoo"),
    "tpe": Peer(partial(_optuna, "TPESampler"), "optuna", 1000),
    "gp": Peer(partial(_optuna, "GPSampler"), "optuna", 300),
}
