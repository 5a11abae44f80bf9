"""The wall-clock time that a checkpoint adds to `minimize`: ``python -m benchmarks.checkpoints``.

A shared machine's speed wanders by more than the cost sought. So each run's time is divided by the
time that it spent in the objective, which is the same work with a checkpoint and without.
The exit status is 1 if the target is missed.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import askde
from benchmarks.scaling import rugged

MOST = 0.05
PAIRS = 5
#: The objective, whether it is vectorized, the variables, and a budget that lasts a few seconds.
CASES = [
    ("rugged, five times", False, 20, 50_000),
    ("rugged", False, 20, 200_000),
    ("rugged", True, 20, 2_000_000),
    ("rugged", False, 1000, 150_000),
    ("rugged", True, 1000, 200_000),
    ("x @ x", False, 20, 400_000),
]
OBJECTIVES: dict[str, Callable] = {
    "rugged, five times": lambda x: sum(rugged(x) for _ in range(5)),
    "rugged": rugged,
    "x @ x": lambda x: x @ x,
}


def timed_run(case: tuple[str, bool, int, int], saving: bool) -> tuple[float, float]:
    """Return a run's seconds, and those of them that the objective took."""
    name, vectorized, variables, budget = case
    objective, clock, inside = OBJECTIVES[name], time.perf_counter, 0.0

    def timed(x: np.ndarray) -> np.ndarray:
        nonlocal inside
        began = clock()
        value = objective(x)
        inside += clock() - began
        return value

    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder, "run.json") if saving else None
        options = {"budget": budget, "vectorized": vectorized, "checkpoint": checkpoint}
        began = clock()
        askde.minimize(timed, [(-5, 5)] * variables, "jade", seed=1, progress=False, **options)
        return clock() - began, inside


def main() -> int:
    print("| objective | variables | µs an evaluation without | added | |\n|---|---|---|---|---|")
    missed = False
    for case in CASES:
        name, vectorized, variables, budget = case
        pairs = [(*timed_run(case, False), *timed_run(case, True)) for _ in range(PAIRS)]
        plain = statistics.median(pair[0] for pair in pairs)
        added = statistics.median((c / d) / (a / b) for a, b, c, d in pairs) - 1
        missed |= added >= MOST
        print(
            f"| {name}, {'vectorized' if vectorized else 'serial'} | {variables:,} | "
            f"{1e6 * plain / budget:.1f} | {added:.1%} | {'met' if added < MOST else 'MISSED'} |",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
