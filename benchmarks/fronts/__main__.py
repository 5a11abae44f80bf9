"""Compare solvers on several objectives: ``python -m benchmarks.fronts auto nsga2 -b 200 5000``.

Prints the share of 51 targets, from 1 to 1e-5, that the shortfall in hypervolume meets.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np

import askde
from benchmarks.fronts import problems
from benchmarks.fronts.experiment import Outcome, biobj, run
from benchmarks.fronts.solvers import PEERS

SUITES = {"held-out": list(problems.HELD_OUT), "development": list(problems.DEVELOPMENT)}


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fronts", description=__doc__)
    add, singles = parser.add_argument, [*problems.DEVELOPMENT, *problems.HELD_OUT]
    add("solvers", nargs="*", default=["auto", "nsga2"], help=f"askde's, or {', '.join(PEERS)}")
    add("-p", "--problems", nargs="+", choices=["biobj", *SUITES, *singles], default=["biobj"])
    add("-b", "--budgets", nargs="+", type=int, default=[200], help="evaluations")
    add("--seeds", type=int, default=1, help="runs of each problem")
    add("--workers", type=int, default=1, help="askde's trials out at once; the peers' are not")
    add("--instance", type=int, default=1, help="of biobj; settings were chosen on 2")
    add("--dimension", type=int, default=5, choices=[2, 3, 5, 10, 20, 40], help="of biobj")
    add("--every", type=int, default=1, help="take only every so many of biobj's 55 functions")
    add("--each", action="store_true", help="print a row for each problem too")
    options = parser.parse_args()
    if min(*options.budgets, options.seeds, options.workers, options.every) < 1:
        parser.error("budgets, --seeds, --workers and --every must be at least 1")
    for name in set(options.solvers) - set(PEERS):
        try:
            askde.Optimizer([(0, 1)], name, direction=["minimize", "minimize"])
        except ValueError as error:
            parser.error(str(error))
    return options


def _cell(outcomes: list[Outcome]) -> str:
    if not outcomes:
        return "too slow"
    share, seconds = np.mean([(each.share, each.seconds) for each in outcomes], axis=0)
    milliseconds = float(f"{1e3 * seconds:.2g}")
    return f"{share:.3f} ({milliseconds:g} ms)"


def _rows(suite: str, budget: int, options: argparse.Namespace) -> Iterator[list[str]]:
    names = SUITES.get(suite, [suite])
    if suite == "biobj":
        functions = range(1, 56, options.every)
        names = [biobj(number, options.instance, options.dimension) for number in functions]
    totals: dict[str, list[Outcome]] = {solver: [] for solver in options.solvers}
    for name in names:
        cells = []
        for solver, total in totals.items():
            too_slow = solver in PEERS and budget > PEERS[solver].largest_budget
            seeds = range(1, 1 if too_slow else options.seeds + 1)
            total += (outcomes := [run(solver, name, budget, s, options.workers) for s in seeds])
            cells.append(_cell(outcomes))
        if options.each and len(names) > 1:
            yield [name, str(budget), *cells]
    yield [suite, str(budget), *map(_cell, totals.values())]


def main() -> None:
    options = _parse()
    print("| problems | evaluations | " + " | ".join(options.solvers) + " |")
    print("|---" * (2 + len(options.solvers)) + "|")
    for suite in options.problems:
        for budget in options.budgets:
            for row in _rows(suite, budget, options):
                print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
