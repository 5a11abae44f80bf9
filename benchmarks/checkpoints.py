"""The wall-clock time that a checkpoint adds to `minimize`: ``python -m benchmarks.checkpoints``.

A shared machine's speed wanders by more than the cost sought. So two processes, one of them with
a checkpoint, make the same run on one core in short turns, and each counts only its own turns.
The exit status is 1 if the target is missed. It needs Linux.
"""

from __future__ import annotations

import itertools
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np

import askde
from askde._minimize import checkpoint
from benchmarks.scaling import rugged

MOST = 0.05
PAIRS = 5
TURNS = 200
POPULATION = 100


class Case(NamedTuple):
    name: str
    objective: Callable
    vectorized: bool
    variables: int
    #: Enough for a few seconds.
    budget: int


CASES = [
    Case("rugged, five times", lambda x: sum(rugged(x) for _ in range(5)), False, 20, 60_000),
    Case("rugged", rugged, False, 20, 200_000),
    Case("rugged", rugged, True, 20, 2_000_000),
    Case("rugged", rugged, False, 1000, 160_000),
    Case("rugged", rugged, True, 1000, 200_000),
    Case("x @ x", lambda x: x @ x, False, 20, 400_000),
]


def take_turns(case: Case, saving: bool, baton: Connection) -> None:
    """Run when given the baton; give back each turn's seconds, and whether it was the last."""
    # The state is written by the clock, half of whose time is the other process's.
    checkpoint._WORK_PER_WRITE *= 2
    calls, began = itertools.count(1), 0.0
    calls_a_turn = case.budget // TURNS // (POPULATION if case.vectorized else 1)

    def objective(x: np.ndarray) -> np.ndarray:
        nonlocal began
        if not next(calls) % calls_a_turn:
            baton.send((time.perf_counter() - began, False))
            baton.recv()
            began = time.perf_counter()
        return case.objective(x)

    with tempfile.TemporaryDirectory() as folder:
        baton.recv()
        began = time.perf_counter()
        askde.minimize(
            objective,
            [(-5, 5)] * case.variables,
            askde.get_algorithm("jade", population=POPULATION),
            budget=case.budget,
            seed=1,
            vectorized=case.vectorized,
            checkpoint=Path(folder, "run.json") if saving else None,
            progress=False,
        )
        baton.send((time.perf_counter() - began, True))


def paired_seconds(case: Case) -> np.ndarray:
    """Return the seconds of the run without a checkpoint, and with one."""
    forking, batons = multiprocessing.get_context("fork"), []
    for saving in (False, True):
        ours, theirs = forking.Pipe()
        forking.Process(target=take_turns, args=(case, saving, theirs), daemon=True).start()
        theirs.close()
        batons.append(ours)
    seconds, over = np.zeros(2), False
    while not over:
        for side, baton in enumerate(batons):
            baton.send(None)
            turn, over = baton.recv()
            seconds[side] += turn
    return seconds


def main() -> int:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| objective | calls | variables | µs an evaluation without | added | range | |")
    print("|---|---|---|---|---|---|---|")
    missed = False
    for case in CASES:
        plain, saved = np.transpose([paired_seconds(case) for _ in range(PAIRS)])
        added = saved / plain - 1
        met = statistics.median(added) < MOST
        missed |= not met
        print(
            f"| {case.name} | {'vectorized' if case.vectorized else 'serial'} | "
            f"{case.variables:,} | {1e6 * statistics.median(plain) / case.budget:.1f} | "
            f"{statistics.median(added):.1%} | {added.min():.1%} to {added.max():.1%} | "
            f"{'met' if met else 'MISSED'} |",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
