"""`differential_evolution` beside SciPy's: ``python -m benchmarks.adapters.scipy_de``."""

import argparse
import time
import warnings

import cocoex
import numpy as np
import scipy.optimize

import askde_scipy
from benchmarks.adapters.scipy_problems import PROBLEMS

SOLVERS = (scipy.optimize.differential_evolution, askde_scipy.differential_evolution)
#: A run has solved a problem within this of the minimum, relative to it if that is above 1.
SOLVED = 1e-4
#: The default was set on instance 4.
BBOB_INSTANCE = 1


def measure(function, bounds, minimum, seed, options):
    """Return a row for each solver: the error, the points evaluated and the processor seconds."""
    rows = []
    for solver in SOLVERS:
        points = 0

        def counted(x):
            nonlocal points
            points += x.size // len(bounds)
            return function(x)

        start = time.process_time()
        result = solver(counted, bounds, seed=seed, **options)
        error = result.fun - minimum if result.get("maxcv", 0) < 1e-6 else np.inf
        rows.append((error, points, time.process_time() - start))
    return rows


def print_row(name, runs, scale=1.0):
    errors, points, seconds = np.transpose(runs)
    solved = (errors < SOLVED * scale).sum(axis=1)
    theirs, ours = np.median(points, axis=1)
    ratio = np.exp(np.log(seconds[1] / seconds[0]).mean())
    cells = [name, f"{solved[0]}, {solved[1]}", f"{theirs:,.0f}", f"{ours:,.0f}", f"{ratio:.2f}"]
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(100, 100 + parser.parse_args().seeds)
    warnings.simplefilter("ignore")
    for solver in SOLVERS:  # so that no run pays for an import
        solver(np.sum, [(0, 1)] * 2, maxiter=5)
    print("| problem | solved: SciPy, askde | evaluations: SciPy | askde | time, askde / SciPy |")
    print("|---|---|---|---|---|")
    for dimension in (2, 5):
        suite = [cocoex.BareProblem("bbob", k, dimension, BBOB_INSTANCE) for k in range(1, 25)]
        runs = [measure(f, [(-5, 5)] * dimension, f.best_value(), seeds[0], {}) for f in suite]
        print_row(f"BBOB, 24 functions ({dimension})", runs)
    for name, (function, bounds, minimum, options) in PROBLEMS.items():
        runs = [measure(function, bounds, minimum, seed, options) for seed in seeds]
        print_row(f"{name} ({len(bounds)})", runs, max(1, abs(minimum)))


if __name__ == "__main__":
    main()
