"""Why black-box DE was 17% slower on the rotated ellipsoid (Vodopija, Tušar and Filipič 2018).

The paper compares BBOB's f2 with f10, in a box with redrawn coordinates. Those are one function in
two orientations, but with different optima. Here each ingredient is changed alone: f2 is also
rotated about its own optimum, and the box is taken away.
"""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable

import ioh
import numpy as np
from scipy.stats import ortho_group

import askde
from benchmarks.papers.tables import header, row

DIMENSION = 10
INSTANCES = range(1, 16)
OPEN = [askde.Real(start=0.0, scale=5.0)] * DIMENSION
BOX = [(-5.0, 5.0)] * DIMENSION
Objective = Callable[[np.ndarray], np.ndarray]


def ellipsoid(function: int, instance: int, rotated: bool) -> Objective:
    """Return the error on a BBOB function, rotated about its optimum if asked."""
    problem = ioh.get_problem(function, instance, DIMENSION)
    optimum, value = np.array(problem.optimum.x), problem.optimum.y
    turn = ortho_group.rvs(DIMENSION, random_state=instance) if rotated else np.eye(DIMENSION)
    return lambda x: np.array(problem(((x - optimum) @ turn + optimum).tolist())) - value


def evaluations(objective: Objective, space: list, seed: int) -> int:
    algorithm = askde.get_algorithm("bbde-n", repair="redraw", restart=False)
    optimizer = askde.Optimizer(space, algorithm, budget=5_000_000, seed=seed, target=1e-8)
    while not optimizer.done:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, objective(batch.x))
    return optimizer.evaluations


def divergence(name: str, generations: int = 100) -> float:
    """Return how far a run on the rotated function, from the rotated start, strays."""
    turn = ortho_group.rvs(DIMENSION, random_state=0)
    start = np.random.default_rng(0).uniform(-5, 5, (15 * DIMENSION, DIMENSION))
    objective, traces = ellipsoid(2, 1, rotated=False), []
    for basis in (np.eye(DIMENSION), turn):
        algorithm = askde.get_algorithm(name, population=len(start))
        optimizer, trace = askde.Optimizer(OPEN, algorithm, seed=1), []
        for point, value in zip(start @ basis, objective(start), strict=True):
            optimizer.add(point, value)
        for _ in range(generations):
            batch = optimizer.ask_batch()
            trace.append(batch.x @ basis.T)
            optimizer.tell_batch(batch, objective(trace[-1]))
        traces.append(np.array(trace))
    return float(np.abs(traces[0] - traces[1]).max())


def main(options: Namespace) -> None:
    header("algorithm", "largest distance between the two runs")
    for name in ("bbde", "bbde-n", "bbde-best", "bbde-target-to-best", "de"):
        row(f"`{name}`", f"{divergence(name):.0e}")

    header("`bbde-n`", "f2", "f2 rotated", "f10")
    for label, space in (("in the box", BOX), ("without bounds", OPEN)):
        counts = np.array(
            [
                [evaluations(ellipsoid(function, i, rotated), space, i) for i in INSTANCES]
                for function, rotated in ((2, False), (2, True), (10, False))
            ]
        )
        means = counts.mean(axis=1)
        errors = counts.std(axis=1, ddof=1) / np.sqrt(len(INSTANCES))
        cells = [f"{mean:,.0f} ± {error:,.0f}" for mean, error in zip(means, errors, strict=True)]
        changes = ["", *(f" ({mean / means[0] - 1:+.0%})" for mean in means[1:])]
        row(label, *map(str.__add__, cells, changes))
