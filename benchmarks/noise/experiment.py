"""Run a solver over a suite, and sum its runs up."""

from __future__ import annotations

import itertools
import json
import time
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.noise.problems import NoisyProblem
from benchmarks.noise.solvers import Solver, pybads

CACHE = Path(__file__).parent.parent / ".cache" / "noise"
#: The nine errors from 10 down to 0.001, evenly spaced in the logarithm.
TOLERANCES = 10.0 ** (np.arange(2, -7, -1) / 2)


class Run(NamedTuple):
    #: The recommended point's true value, less the least.
    error: float
    #: The estimate less the true value: negative if it flatters.
    deviation: float
    std_error: float
    milliseconds_per_evaluation: float


def run(
    solver: Solver,
    functions: Iterable[str],
    instances: Iterable[int],
    dimension: int,
    budget: int,
    deviation: float = 1.0,
) -> list[Run]:
    """Run once on each instance of each function. PyBADS's runs are kept, by its version."""
    runs = []
    for instance, name in itertools.product(instances, functions):
        path = None
        if solver is pybads:
            setting = f"d{dimension}-b{budget}-s{deviation:g}"
            path = CACHE / f"pybads-{version('pybads')}" / setting / f"{name}-i{instance}.json"
        if path and path.exists():
            runs.append(Run(*json.loads(path.read_text())))
            continue
        problem, began = NoisyProblem.of(name, instance, dimension, deviation), time.process_time()
        x, estimate, std_error = solver(problem, budget, instance)
        milliseconds, truth = 1e3 * (time.process_time() - began) / budget, problem.mean(x)
        runs.append(
            Run(truth - problem.offset, float(estimate - truth), float(std_error), milliseconds)
        )
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(runs[-1]))
    return runs


def share(runs: list[Run]) -> float:
    """Return the share of the tolerances that the recommended points meet."""
    return float(np.mean([run.error <= TOLERANCES for run in runs]))


def summary(runs: list[Run]) -> str:
    _, deviations, std_errors, milliseconds = np.array(runs).T
    covered = np.mean(np.abs(deviations) <= 2 * std_errors)
    return (
        f"share {share(runs):.3f}  bias {deviations.mean():+.2f}  "
        f"standard error {np.median(std_errors):.2f}  within two {covered:.0%}  "
        f"{milliseconds.mean():.2f} ms"
    )
