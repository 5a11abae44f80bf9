"""Compare solvers on BBOB: ``python -m benchmarks.bbob jade pycma-ipop -d 5 -b 1000``."""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from benchmarks.bbob import PEERS, Runs, as_solver, plot_ecdf, post_process, run, write_coco


def numbers(text: str) -> list[int]:
    """Read a list such as ``1-5,8``."""
    ranges = [[int(end) for end in part.split("-")] for part in text.split(",")]
    return [number for ends in ranges for number in range(ends[0], ends[-1] + 1)]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bbob", description=__doc__)
    add = parser.add_argument
    add("solvers", nargs="+", help=f"askde's names, or the peers {', '.join(PEERS)}")
    add("-d", "--dimensions", type=numbers, default=[5], help="such as 5,20")
    add("-b", "--budgets", type=numbers, default=[1000], help="evaluations per variable")
    add("-f", "--functions", type=numbers, default=list(range(1, 25)), help="such as 1-5,8")
    add("-i", "--instances", type=numbers, default=[1, 2, 3])
    add("--repeats", type=int, default=1, help="runs on each instance")
    add("--seed", type=int, default=0)
    add("--open-bounds", action="store_true", help="use the box only as the start range")
    add("--per-function", action="store_true", help="print the share for each function")
    add("--ert", type=float, metavar="ERROR", help="print each function's ERT, such as for 1e-7")
    add("--plot", type=Path, metavar="FOLDER", help="write ECDF plots")
    add("--coco", type=Path, metavar="FOLDER", help="write COCO data")
    add("--cocopp", action="store_true", help="also run cocopp on the data of --coco")
    return parser


def _print_table(results: dict[str, Runs], options: argparse.Namespace) -> None:
    rows = {
        "": list(results),
        "share of targets": [f"{runs.share():.3f}" for runs in results.values()],
        "µs per evaluation": [f"{runs.microseconds:.1f}" for runs in results.values()],
    }
    for function in options.functions:
        selected = [runs.select(function) for runs in results.values()]
        if options.per_function:
            rows[f"f{function} share"] = [f"{runs.share():.2f}" for runs in selected]
        if options.ert is not None:
            rows[f"f{function} ERT"] = [f"{runs.ert(options.ert):,.0f}" for runs in selected]
    width = max(9, *map(len, results)) + 2
    for label, cells in rows.items():
        print(f"{label:18}" + "".join(cell.rjust(width) for cell in cells), flush=True)


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    if options.cocopp and not options.coco:
        parser.error("--cocopp needs --coco")
    try:
        for name in options.solvers:
            as_solver(name)
    except ValueError as error:
        parser.error(str(error))
    shared = ("functions", "instances", "repeats", "seed", "open_bounds")
    settings = {name: getattr(options, name) for name in shared}
    for budget, dimension in itertools.product(options.budgets, options.dimensions):
        title = f"{dimension} variables, {budget * dimension:,} evaluations"
        print(f"\n{title}")
        results = {
            name: run(name, dimension=dimension, budget=budget * dimension, **settings)
            for name in options.solvers
        }
        _print_table(results, options)
        if options.plot:
            options.plot.mkdir(parents=True, exist_ok=True)
            plot_ecdf(results, options.plot / f"ecdf-{dimension}d-{budget}.png", title=title)
        if options.coco:
            for name, runs in results.items():
                write_coco(runs, options.coco / str(budget) / name, name)
    for budget in options.budgets if options.cocopp else ():
        folder = options.coco / str(budget)
        post_process([folder / name for name in options.solvers], folder / "pages")


if __name__ == "__main__":
    main()
