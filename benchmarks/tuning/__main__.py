"""Compare tuners by regret: ``python -m benchmarks.tuning auto tpe --suites held-out``."""

from __future__ import annotations

import argparse
import itertools

import numpy as np

from benchmarks.tuning.conditions import CONDITIONS
from benchmarks.tuning.experiment import (
    TRIALS,
    best_known,
    chosen_loss,
    mean_and_error,
    pool,
    random_loss,
    stored_run,
)
from benchmarks.tuning.suites import SUITES
from benchmarks.tuning.tuners import PEERS, THROUGH_OPTUNA


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuning", description=__doc__)
    add = parser.add_argument
    add("tuners", nargs="+", help=f"askde's NAME or {THROUGH_OPTUNA}NAME, or {', '.join(PEERS)}")
    add("--suites", nargs="+", choices=SUITES, default=["held-out"])
    add("--conditions", nargs="+", choices=CONDITIONS, default=["plain"])
    add("--seeds", type=int, default=10, help="runs on each task, at least 2")
    add("--at", type=int, nargs="+", default=[50, 100], help=f"trials to score, up to {TRIALS}")
    add("--per-task", action="store_true", help="print each task's regret")
    add("--reuse", action="store_true", help="reuse askde's kept runs, as the peers' always are")
    return parser


def _print_row(label: str, cells: list[str]) -> None:
    print(f"{label:20}" + "".join(cell.rjust(18) for cell in cells), flush=True)


def _compare(tasks: list[str], condition: str, options: argparse.Namespace) -> None:
    seeds, runs = range(options.seeds), {}
    for tuner, task in itertools.product(options.tuners, tasks):
        reuse = options.reuse or tuner in PEERS
        runs[tuner, task] = [stored_run(tuner, task, condition, s, reuse=reuse) for s in seeds]
        pool(task)
    best = np.array([[best_known(task)] for task in tasks])
    _print_row("", options.tuners)
    for trials in options.at:
        chance = np.array([[random_loss(task, condition, seeds, trials)] for task in tasks])
        losses = [
            [[chosen_loss(run, trials) for run in runs[tuner, task]] for task in tasks]
            for tuner in options.tuners
        ]
        regrets = (np.array(losses) - best) / (chance - best)
        summaries = ["{:.2f} ± {:.2f}".format(*mean_and_error(table)) for table in regrets]
        _print_row(f"{trials} trials", summaries)
        for row, task in enumerate(tasks if options.per_task else ()):
            _print_row(f"  {task}", [f"{table[row].mean():.2f}" for table in regrets])
    seconds = [
        np.mean([run["seconds"] for task in tasks for run in runs[tuner, task]])
        for tuner in options.tuners
    ]
    _print_row("ms per ask", [f"{1000 * total / TRIALS:.1f}" for total in seconds])


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    if options.seeds < 2 or not all(1 <= trials <= TRIALS for trials in options.at):
        parser.error(f"--seeds is at least 2, and --at is from 1 to {TRIALS}")
    for suite, condition in itertools.product(options.suites, options.conditions):
        print(f"\n{suite} tasks, {condition}: regret, with random search at 1")
        _compare(list(SUITES[suite]), condition, options)


if __name__ == "__main__":
    main()
