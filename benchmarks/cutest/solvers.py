"""askde and COBYQA on a `Task`, and the reference values, which come from gradients."""

from __future__ import annotations

import numpy as np

import askde
from benchmarks.cutest.task import FEASIBLE, Problem, Task, feasible_value

#: The first radius as a share of each width, which is also that of `trust-region`.
_FIRST_RADIUS = 0.2
#: The starts of SLSQP: the problem's own, and random ones.
_REFERENCE_STARTS = 6
#: A reference that used up the tolerance would set targets which no feasible point can reach.
_STRICTLY_FEASIBLE = 1e-9


def solve_with_askde(algorithm: str, task: Task, seed: int) -> None:
    """Run any askde algorithm."""
    problem = task.problem
    columns = problem.low, problem.high, problem.start, problem.width, problem.boxed
    space = [
        askde.Real(low, high) if boxed else askde.Real(low, high, start=start, scale=width / 2)
        for low, high, start, width, boxed in zip(*columns, strict=True)
    ]
    optimizer = askde.Optimizer(
        space, algorithm, budget=task.budget, seed=seed, x0=problem.start, tolerance=FEASIBLE
    )
    while True:
        trial = optimizer.ask()
        value, inequalities, equalities = task(trial.x)
        optimizer.tell(trial, value, inequalities, equalities=equalities)


def cobyqa(task: Task, seed: int) -> None:
    """COBYQA in the same units as askde. When it stops early, it begins again at random."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    problem, rng, known = task.problem, np.random.default_rng(seed), {}
    # SciPy drops fixed variables from the points that it gives to constraints, so it gets none.
    free = problem.width > 0
    width = problem.width[free]

    def outputs(unit: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        if (key := unit.tobytes()) not in known:
            x = problem.start.copy()
            x[free] = unit * width
            known[key] = task(x)
        return known[key]

    start = problem.start
    counts = [len(part) for part in problem.outputs(start)[1:]]
    both = [
        NonlinearConstraint(lambda unit: outputs(unit)[1], -np.inf, 0),
        NonlinearConstraint(lambda unit: outputs(unit)[2], 0, 0),
    ]
    while True:
        minimize(
            lambda unit: outputs(unit)[0],
            start[free] / width,
            method="COBYQA",
            bounds=Bounds(problem.low[free] / width, problem.high[free] / width),
            constraints=[each for each, count in zip(both, counts, strict=True) if count],
            options={"initial_tr_radius": _FIRST_RADIUS, "final_tr_radius": 1e-8},
        )
        start = _random_start(problem, rng)


def reference_value(problem: Problem) -> float:
    """Return the least feasible value that SLSQP finds from a few starts."""
    from scipy.optimize import Bounds, minimize

    source, rng = problem.source, np.random.default_rng(0)
    starts = [problem.start, *(_random_start(problem, rng) for _ in range(_REFERENCE_STARTS - 1))]
    constraints = [
        {
            "type": "ineq",
            "fun": lambda x: -problem.inequalities(x),
            "jac": lambda x: -np.vstack([source.aub, source.jcub(x).reshape(-1, len(x))]),
        },
        {
            "type": "eq",
            "fun": problem.equalities,
            "jac": lambda x: np.vstack([source.aeq, source.jceq(x).reshape(-1, len(x))]),
        },
    ]
    ends = [
        minimize(
            source.fun,
            start,
            jac=source.grad,
            method="SLSQP",
            bounds=Bounds(problem.low, problem.high),
            constraints=[each for each in constraints if len(each["fun"](start))],
            options={"ftol": 1e-12, "maxiter": 200 if start is problem.start else 50},
        ).x
        for start in starts
    ]
    outputs = [problem.outputs(x) for x in ends]
    strict = min(feasible_value(*each, _STRICTLY_FEASIBLE) for each in outputs)
    return strict if strict < np.inf else min(feasible_value(*each) for each in outputs)


def _random_start(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    low = np.maximum(problem.low, problem.start - problem.width / 2)
    high = np.minimum(problem.high, problem.start + problem.width / 2)
    return rng.uniform(*np.where(problem.boxed, [problem.low, problem.high], [low, high]))
