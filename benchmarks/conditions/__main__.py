"""Print a table of docs/benchmarks/conditions.md: ``python -m benchmarks.conditions TABLE``."""

from __future__ import annotations

import argparse

from benchmarks.conditions import penalties, plateaus, workers


def _workers(options: argparse.Namespace) -> None:
    for solver in options.solvers or ["auto", "lq-cma"]:
        for count in options.workers:
            share = workers.share(solver, count, options.seeds or 3)
            print(f"{solver:13} {count:3} workers  {share:.3f}", flush=True)


def _penalties(options: argparse.Namespace) -> None:
    for problem in options.problems:
        for solver in options.solvers or ["auto", "lq-cma", *penalties.PEERS]:
            medians = penalties.medians(solver, problem, options.seeds or 5)
            print(f"{problem:8} {solver:12}", *(f"{m:8.1f}" for m in medians), flush=True)


def _plateaus(options: argparse.Namespace) -> None:
    for noise in plateaus.NOISES:
        for solver in options.solvers or ["auto", *plateaus.PEERS]:
            means = plateaus.means(solver, options.dimensions, options.seeds or 8, noise)
            print(f"noise {noise:4} {solver:12}", *(f"{mean:8.3f}" for mean in means), flush=True)


def main() -> None:
    tables = {"workers": _workers, "penalties": _penalties, "plateaus": _plateaus}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.conditions", description=__doc__)
    add = parser.add_argument
    add("table", choices=tables)
    add("solvers", nargs="*", help="askde's names or the table's peers; by default all")
    add("--seeds", type=int, help="runs on each problem")
    add("--workers", type=int, nargs="+", default=workers.WORKERS)
    add("--problems", nargs="+", choices=penalties.WEIGHTS, default=list(penalties.WEIGHTS))
    add("--dimensions", type=int, nargs="+", default=[2, 5], help="of the plateaus")
    options = parser.parse_args()
    tables[options.table](options)


if __name__ == "__main__":
    main()
