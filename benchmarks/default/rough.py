"""The conditions that real evaluations come under, put around a BBOB problem."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from benchmarks.bbob import Distorted, Problem, Solver

Change = Callable[[np.ndarray, np.ndarray], np.ndarray]


def rounded(problem: Problem, rng: np.random.Generator) -> Change:
    """The error, that is, the value less the optimum, to four significant digits."""
    optimum = problem.run.optimum
    return lambda _, values: np.array([float(f"{value - optimum:.3e}") for value in values])


def noisy(problem: Problem, rng: np.random.Generator) -> Change:
    """The error times a normal factor with a deviation of 1%."""
    optimum = problem.run.optimum
    return lambda _, values: (values - optimum) * rng.normal(1, 0.01, len(values))


def failing(problem: Problem, rng: np.random.Generator) -> Change:
    """One evaluation in five fails, at random."""
    return lambda _, values: np.where(rng.random(len(values)) < 0.2, np.nan, values)


def failing_region(problem: Problem, rng: np.random.Generator) -> Change:
    """A fifth of the box fails: what lies beyond an oblique plane, away from the optimum."""
    normal = rng.standard_normal(problem.dimension)
    normal *= -np.sign(normal @ problem._function.optimum.x)
    limit = np.quantile(rng.uniform(-5, 5, (10_000, problem.dimension)) @ normal, 0.8)
    return lambda points, values: np.where(points @ normal > limit, np.nan, values)


CONDITIONS = {f.__name__: f for f in (rounded, noisy, failing, failing_region)}


def under(condition: str, solver: Solver, *, takes_failures: bool) -> Solver:
    """Wrap a solver; one that cannot take a failure is given the worst value so far instead."""

    def solve(problem: Problem, budget: int, seed: int) -> None:
        change, worst = CONDITIONS[condition](problem, np.random.default_rng([seed, 1])), 0.0

        def patched(points: np.ndarray, values: np.ndarray) -> np.ndarray:
            nonlocal worst
            changed = change(points, values)
            worst = np.fmax.reduce(changed, initial=worst)
            return np.where(np.isnan(changed), worst if worst else 1e9, changed)

        solver(Distorted(problem, change if takes_failures else patched), budget, seed)

    return solve


def pycma_in_parallel(workers: int) -> Solver:
    """pycma with a generation for as many workers; it has no asynchronous mode."""

    def solve(problem: Problem, budget: int, seed: int) -> None:
        import cma

        rng = np.random.default_rng(seed)
        options = {"popsize": workers, "bounds": [-5, 5], "verbose": -9, "seed": 1 + seed % 2**31}
        while True:
            cma.fmin2(
                None,
                lambda: rng.uniform(-4, 4, problem.dimension),
                2.0,
                options,
                restarts=9,
                parallel_objective=lambda x: problem(x).tolist(),
            )

    return solve
