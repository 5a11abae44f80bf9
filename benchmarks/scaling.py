"""How cost grows with evaluations and variables: ``python -m benchmarks.scaling``."""

from __future__ import annotations

import json
import time
import tracemalloc

import numpy as np

import askde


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


def over_evaluations() -> None:
    print("20 variables: µs an evaluation and kB of state, up to 1e4, 1e5 and 1e6 evaluations")
    for name in ("jade", "pso", "cma", "auto"):
        optimizer = askde.Optimizer([(-5, 5)] * 20, name, budget=2_000_000, seed=1)
        for end in (10**4, 10**5, 10**6):
            cost = spend(optimizer, end - optimizer.evaluations)
            print(
                f"{name:6} {cost:6.1f} {len(json.dumps(optimizer.state_dict())) / 1e3:6.0f}",
                end="  ",
            )
        print(flush=True)


def over_variables() -> None:
    print("µs an evaluation and peak MB, in 1,000 and in 10,000 variables")
    for name in ("jade", "de", "bbde", "mode", "pso", "auto"):
        for variables in (1000, 10_000):
            optimizer = askde.Optimizer([(-5, 5)] * variables, name, budget=10**6, seed=1)
            cost = spend(optimizer, 2000)
            tracemalloc.start()
            spend(askde.Optimizer([(-5, 5)] * variables, name, budget=10**6, seed=1), 1000)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{name:6} {cost:7.1f} {peak / 1e6:6.1f}", end="  ")
        print(flush=True)


if __name__ == "__main__":
    over_evaluations()
    over_variables()
