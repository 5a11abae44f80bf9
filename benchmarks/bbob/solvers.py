"""askde and its peers as functions of (problem, budget, seed).

A peer that stops early is started afresh, so that every solver may spend the whole budget.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import askde
from benchmarks.bbob.problem import BOX, Finished, Problem

Solver = Callable[[Problem, int, int], None]


def askde_solver(
    algorithm: str | askde.Algorithm, *, workers: int = 1, tell_budget: bool = True
) -> Solver:
    """Make a solver that runs an askde algorithm in its natural batches.

    With several `workers`, that many trials are always out, and a random one returns next.
    """

    def solve(problem: Problem, budget: int, seed: int) -> None:
        unbounded = askde.Real(None, None, start=0.0, scale=BOX)
        space = [unbounded] * problem.dimension if problem.open_bounds else problem.bounds
        optimizer = askde.Optimizer(
            space, algorithm, budget=budget if tell_budget else None, seed=seed, workers=workers
        )
        while workers == 1:
            batch = optimizer.ask_batch()
            optimizer.tell_batch(batch, problem(batch.x))
        rng = np.random.default_rng(seed)
        out = list(optimizer.ask_batch(workers))
        while True:
            trial = out.pop(rng.integers(workers))
            optimizer.tell(trial, problem.one(trial.x))
            out.append(optimizer.ask())

    return solve


def scipy_cobyqa(problem: Problem, budget: int, seed: int) -> None:
    """SciPy's COBYQA from the centre with a radius of a fifth of the box, then from anywhere."""
    from scipy.optimize import minimize

    rng = np.random.default_rng(seed)
    start = np.zeros(problem.dimension)
    bounds = None if problem.open_bounds else problem.bounds
    options = {"maxfev": budget, "initial_tr_radius": 2.0, "final_tr_radius": 1e-9}
    while True:
        minimize(problem.one, start, method="COBYQA", bounds=bounds, options=options)
        start = rng.uniform(-4, 4, problem.dimension)


def scipy_de(problem: Problem, budget: int, seed: int) -> None:
    """SciPy's differential evolution at its defaults, without its early stop. Always bounded."""
    from scipy.optimize import differential_evolution

    def objective(x: np.ndarray) -> float:
        value = problem.one(x)
        return np.inf if np.isnan(value) else value

    rng = np.random.default_rng(seed)
    while True:
        differential_evolution(
            objective, problem.bounds, maxiter=budget, tol=0, atol=1e-11, polish=False, seed=rng
        )


def _pycma_arguments(problem: Problem, seed: int) -> tuple[Any, ...]:
    rng = np.random.default_rng(seed)
    options = {"seed": 1 + seed % 2**31, "verbose": -9, "verb_log": 0, "verb_disp": 0}
    if not problem.open_bounds:
        options["bounds"] = [-BOX, BOX]
    return lambda: rng.uniform(-4, 4, problem.dimension), 2.0, options


def pycma_ipop(problem: Problem, budget: int, seed: int) -> None:
    """pycma's active CMA-ES with a population that doubles at each restart."""
    import cma

    for attempt in itertools.count(seed):
        arguments = _pycma_arguments(problem, attempt)
        cma.fmin2(None, *arguments, restarts=9, parallel_objective=lambda x: problem(x).tolist())


def pycma_lq(problem: Problem, budget: int, seed: int) -> None:
    """pycma's lq-CMA-ES (Hansen 2019), with the same restarts."""
    import cma

    for attempt in itertools.count(seed):
        with warnings.catch_warnings(action="ignore"):
            cma.fmin_lq_surr2(problem.one, *_pycma_arguments(problem, attempt), restarts=9)


def _minionpy(name: str) -> Solver:
    def solve(problem: Problem, budget: int, seed: int) -> None:
        import minionpy

        spent = 0

        def objective(points: list[list[float]]) -> list[float]:
            nonlocal spent
            spent += len(points)
            try:
                return np.nan_to_num(problem(np.array(points)), nan=1e300).tolist()
            except Finished:  # An exception cannot pass through the compiled solver.
                return [1e300] * len(points)

        while not problem.finished:
            minionpy.Minimizer(
                objective,
                problem.bounds,
                algo=name,
                maxevals=max(budget - spent, 100),
                callback=lambda _: problem.finished,
                seed=(seed + spent) % 2**31,
                options={"x_tol": -1.0, "f_tol": -1.0},
            ).optimize()

    return solve


#: Each name starts with the distribution that it needs, "pycma" being ``cma``.
PEERS: dict[str, Solver] = {
    "scipy-cobyqa": scipy_cobyqa,
    "scipy-de": scipy_de,
    "pycma-ipop": pycma_ipop,
    "pycma-lq": pycma_lq,
    "minionpy-jso": _minionpy("jSO"),
    "minionpy-lshade": _minionpy("LSHADE"),
    "minionpy-lsrtde": _minionpy("LSRTDE"),
}


def as_solver(solver: str | askde.Algorithm | Solver) -> Solver:
    """Turn a peer's name, or an askde name or configuration, into a solver."""
    if isinstance(solver, str):
        return PEERS.get(solver) or askde_solver(askde.get_algorithm(solver))
    return askde_solver(solver) if isinstance(solver, askde.Algorithm) else solver
