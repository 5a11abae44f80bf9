"""Compare solvers on design problems: ``python -m benchmarks.design auto pycma -b 150 500``.

Prints medians over seeds: lift over drag for the airfoil, and for the others the share by which
the cost exceeds the best known.
"""

from __future__ import annotations

import argparse
import itertools
import math
import statistics

import askde
from benchmarks.design import problems
from benchmarks.design.experiment import score
from benchmarks.design.solvers import PEERS
from benchmarks.design.task import CONDITIONS


def _cell(solver: str, problem: str, condition: str, budget: int, seeds: range) -> str:
    if condition == "workers" and solver in PEERS and not PEERS[solver].parallel:
        return "serial"
    median = statistics.median(score(solver, problem, condition, budget, seed) for seed in seeds)
    best_known = problems.get(problem).best_known
    if median == math.inf:
        return "infeasible"
    if best_known is None:
        return f"{-median:.1f}"
    excess = median / best_known - 1
    return "< 1e-6" if excess < 1e-6 else f"{excess:.2g}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.design", description=__doc__)
    add = parser.add_argument
    add("solvers", nargs="*", default=["auto", *PEERS], help=f"askde's, or {', '.join(PEERS)}")
    add("-p", "--problems", nargs="+", choices=problems.NAMES, default=problems.NAMES)
    add("-c", "--conditions", nargs="+", choices=CONDITIONS, default=["clean"])
    add("-b", "--budgets", nargs="+", type=int, default=[150, 500], help="evaluations")
    add("--seeds", type=int, default=5, help="runs for each median")
    add("--first-seed", type=int, default=1)
    options = parser.parse_args()
    if min(*options.budgets, options.seeds) < 1:
        parser.error("budgets and --seeds must be at least 1")
    for name in set(options.solvers) - set(PEERS):
        try:
            askde.get_algorithm(name)
        except ValueError as error:
            parser.error(str(error))

    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("| problem | condition | evaluations | " + " | ".join(options.solvers) + " |")
    print("|---" * (3 + len(options.solvers)) + "|")
    for row in itertools.product(options.problems, options.conditions, options.budgets):
        cells = [_cell(solver, *row, seeds) for solver in options.solvers]
        print("| " + " | ".join([*map(str, row), *cells]) + " |", flush=True)


if __name__ == "__main__":
    main()
