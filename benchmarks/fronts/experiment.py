"""Run one solver once, with a cache of the peers' runs."""

from __future__ import annotations

import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.fronts import problems
from benchmarks.fronts.reference import CACHE, reference
from benchmarks.fronts.solvers import PEERS, Task, solve_with_askde

TARGETS = np.logspace(0, -5, 51)


class Outcome(NamedTuple):
    """By how much the hypervolume falls short, and the processor time for each evaluation."""

    shortfall: float
    seconds: float

    @property
    def share(self) -> float:
        """The share of the targets that the shortfall meets."""
        return float(np.mean(self.shortfall <= TARGETS))


def biobj(function: int, instance: int = 1, dimension: int = 5) -> str:
    """Name one of the 55 functions of COCO's bbob-biobj."""
    return f"biobj-{function}-{instance}-{dimension}"


def run(solver: str, problem: str, budget: int, seed: int, workers: int = 1) -> Outcome:
    if solver not in PEERS:
        return _measure(
            partial(solve_with_askde, name=solver, workers=workers), problem, budget, seed
        )
    peer = PEERS[solver]
    path = CACHE / f"{solver}-{version(peer.distribution)}" / f"{problem}-b{budget}-s{seed}.json"
    if not path.exists():
        outcome = _measure(peer.solve, problem, budget, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(outcome))
    return Outcome(*json.loads(path.read_text()))


def _measure(
    solve: Callable[[Task, int, int], None], problem: str, budget: int, seed: int
) -> Outcome:
    def timed(task: Task, offset: int) -> float:
        start = time.process_time()
        solve(task, budget, 1000 * seed + offset)
        return (time.process_time() - start) / budget

    if problem.startswith("biobj"):
        return _on_biobj(timed, *map(int, problem.split("-")[1:]))
    definition, best, found = problems.get(problem), reference(problem), []

    def evaluate(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        [values], [constraints] = problems.evaluate(problem, x[None])
        found.append(values if (constraints <= 0).all() else values + np.inf)
        return values, constraints

    bounds = np.column_stack([definition.xl, definition.xu])
    seconds = timed(Task(evaluate, bounds, definition.n_obj, definition.n_ieq_constr), 0)
    covered = best.covered(np.array(found[:budget]))
    return Outcome(best.hypervolume - covered if covered else 1.0, seconds)


def _on_biobj(
    timed: Callable[[Task, int], float], function: int, instance: int, dimension: int
) -> Outcome:
    """Take COCO's own shortfall, which is a distance while no point dominates the nadir."""
    import cocoex

    cocoex.log_level("warning")
    chosen = f"dimensions: {dimension} function_indices: {function}"
    suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", chosen)
    with tempfile.TemporaryDirectory() as folder:
        observer = cocoex.Observer("bbob-biobj", f"outer_folder: {folder} log_nondominated: none")
        problem, bounds = suite.get_problem(0, observer), np.tile([-5.0, 5.0], (dimension, 1))
        try:
            seconds = timed(Task(lambda x: (problem(x), np.empty(0)), bounds, 2, 0), function - 1)
        finally:
            problem.free()  # writes the last line of the log
        [log] = Path(folder).rglob("*_hyp.dat")
        return Outcome(float(log.read_text().splitlines()[-1].split()[1]), seconds)
