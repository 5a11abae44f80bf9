"""python -m benchmarks.noise {solvers,honesty}; see docs/benchmarks/noise.md."""

from __future__ import annotations

import argparse

from benchmarks.noise import honesty
from benchmarks.noise.experiment import run, summary
from benchmarks.noise.problems import SUITES
from benchmarks.noise.solvers import of_askde, pybads


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.noise")
    commands = parser.add_subparsers(dest="command", required=True)
    solvers = commands.add_parser("solvers", help="the true error of the recommended point")
    solvers.add_argument("names", nargs="+", help='"pybads", "undeclared" or an algorithm')
    solvers.add_argument("--suite", choices=SUITES, default="bbob")
    solvers.add_argument("-i", "--instances", type=int, nargs="+", default=[1, 2])
    solvers.add_argument("-d", "--dimension", type=int, default=3)
    solvers.add_argument("-b", "--budget", type=int, default=300)
    solvers.add_argument("-w", "--workers", type=int, default=1)
    estimates = commands.add_parser("honesty", help="the estimate's bias and coverage")
    estimates.add_argument("names", nargs="*", default=["cma", "jade", "pso", "random"])
    estimates.add_argument("-b", "--budget", type=int, default=150)
    estimates.add_argument("--runs", type=int, default=24)
    given = parser.parse_args()
    if given.command == "honesty":
        honesty.report(given.names, given.budget, given.runs)
        return
    special = {"pybads": pybads, "undeclared": of_askde("auto", noisy=False, workers=given.workers)}
    for name in given.names:
        solver = special.get(name) or of_askde(name, workers=given.workers)
        runs = run(solver, SUITES[given.suite], given.instances, given.dimension, given.budget)
        print(f"{name:12}{summary(runs)}", flush=True)


if __name__ == "__main__":
    main()
