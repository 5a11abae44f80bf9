"""Compare solvers on CUTEst: ``python -m benchmarks.cutest auto scipy-cobyqa``.

Prints the share of targets reached within a fifth of the budget, and within all of it.
"""

from __future__ import annotations

import argparse
import sys

import numpy as np

import askde
from benchmarks.cutest.experiment import PEER, hits, reference
from benchmarks.cutest.sets import HELD_OUT, SETS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cutest", description=__doc__)
    add = parser.add_argument
    add("solvers", nargs="*", default=["auto", PEER], help=f"askde's, or {PEER}")
    add("-k", "--kinds", nargs="+", choices=HELD_OUT, default=list(HELD_OUT))
    add("-b", "--budget", type=int, default=100, help="evaluations per variable")
    add("--set", choices=SETS, default="held-out")
    add("--seed", type=int, default=1)
    add("--each", action="store_true", help="also the evaluations per variable for each target")
    options = parser.parse_args()
    if options.budget < 1:
        parser.error("the budget must be at least 1")
    for name in set(options.solvers) - {PEER}:
        try:
            askde.get_algorithm(name)
        except ValueError as error:
            parser.error(str(error))

    print("| problems | evaluations | " + " | ".join(options.solvers) + " |")
    print("|---" * (2 + len(options.solvers)) + "|")
    for kind in options.kinds:
        table = []
        for name in SETS[options.set][kind].split():
            if reference(name) == np.inf:
                print(f"{name} is left out: SLSQP found no feasible point", file=sys.stderr)
                continue
            table.append(
                [hits(each, name, options.budget, options.seed) for each in options.solvers]
            )
            if options.each:
                _print_row(name, "", [" ".join(f"{hit:.0f}" for hit in run) for run in table[-1]])
        for budget in (options.budget / 5, options.budget):
            shares = (np.array(table) <= budget).mean(axis=(0, 2))
            _print_row(kind, f"{budget:g}·D", [f"{share:.2f}" for share in shares])


def _print_row(problems: str, evaluations: str, cells: list[str]) -> None:
    print("| " + " | ".join([problems, evaluations, *cells]) + " |", flush=True)


if __name__ == "__main__":
    main()
