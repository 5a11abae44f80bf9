"""How cost grows with evaluations and variables: ``python -m benchmarks.scaling``."""

from __future__ import annotations

import copy
import json
import time
import tracemalloc

from benchmarks.overhead import population_algorithms  # first: it limits NumPy's threads

# isort: split
import numpy as np

import askde

ROUNDS = 5


def rugged(x: np.ndarray) -> np.ndarray:
    """A cheap function of interacting variables that keeps every algorithm at work."""
    return np.abs(x - 1).sum(axis=-1) + 3 * np.sin(5 * x[..., :-1] * x[..., 1:]).sum(axis=-1)


def spend(optimizer: askde.Optimizer, evaluations: int) -> float:
    """Return the optimizer's own processor time for each evaluation, in µs."""
    begin, seconds = optimizer.evaluations, 0.0
    while optimizer.evaluations < begin + evaluations:
        started = time.process_time()
        batch = optimizer.ask_batch()
        seconds += time.process_time() - started
        values = rugged(batch.x)
        started = time.process_time()
        optimizer.tell_batch(batch, values)
        seconds += time.process_time() - started
    return 1e6 * seconds / (optimizer.evaluations - begin)


def start(name: str, variables: int) -> askde.Optimizer:
    return askde.Optimizer([(-5, 5)] * variables, name, budget=2_000_000, seed=1)


def over_evaluations() -> None:
    """Time the same stretch of copies taken along one run, in interleaved rounds."""
    print("| 20 variables: µs an evaluation, kB of state, population | 1e4 | 1e5 | 1e6 |")
    print("|---|---|---|---|")
    for name in (*population_algorithms(), "es", "dr2", "cma", "auto"):
        optimizer, stages = start(name, 20), []
        for end in (10**4, 10**5, 10**6):
            spend(optimizer, end - optimizer.evaluations)
            stages.append(copy.deepcopy(optimizer))
        rounds = [[spend(copy.deepcopy(stage), 10**4) for stage in stages] for _ in range(ROUNDS)]
        cells = [
            f"{cost:.1f}, {len(json.dumps(stage.state_dict())) / 1e3:,.0f}, "
            f"{stage.diagnostics.get('population', '')} |"
            for cost, stage in zip(np.min(rounds, axis=0), stages, strict=True)
        ]
        print(f"| {name} |", *cells, flush=True)


def peak_megabytes(name: str, variables: int) -> float:
    tracemalloc.start()
    spend(start(name, variables), 3000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def over_variables() -> None:
    """Time one run in each size, in interleaved rounds. `de-ae` needs a full matrix."""
    print("\n| | µs in 1,000 | in 10,000 | ratio | peak MB in 1,000 | in 10,000 | ratio |")
    print("|---|---|---|---|---|---|---|")
    for name in (*(name for name in population_algorithms() if name != "de-ae"), "auto"):
        optimizers = [start(name, 1000), start(name, 10_000)]
        rounds = [[spend(each, 1000) for each in optimizers] for _ in range(1 + ROUNDS)]
        del optimizers
        # The first round draws the start points.
        times = np.min(rounds[1:], axis=0)
        peaks = peak_megabytes(name, 1000), peak_megabytes(name, 10_000)
        cells = (f"{few:.1f} | {many:.0f} | {many / few:.1f} |" for few, many in (times, peaks))
        print(f"| {name} |", *cells, flush=True)


if __name__ == "__main__":
    over_evaluations()
    over_variables()
