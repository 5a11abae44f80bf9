"""How cost grows with evaluations and variables: ``python -m benchmarks.scaling``."""

from __future__ import annotations

import json
import tempfile
import time
import tracemalloc
from pathlib import Path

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


def checkpoints() -> None:
    print("The time that a checkpoint adds to a run of jade in 20 variables")
    weights = np.random.default_rng(0).random((200, 200))

    def slow(x: np.ndarray) -> float:
        return rugged(x) + 0 * (weights @ weights)[0, 0]

    for func, vectorized, budget in [
        (rugged, True, 10**6),
        (rugged, False, 10**5),
        (slow, False, 10**4),
    ]:
        seconds = []
        for saving in (False, True) * 3:
            with tempfile.TemporaryDirectory() as folder:
                checkpoint = Path(folder, "run.json") if saving else None
                options = {"budget": budget, "vectorized": vectorized, "checkpoint": checkpoint}
                started = time.perf_counter()
                askde.minimize(func, [(-5, 5)] * 20, "jade", seed=1, progress=False, **options)
                seconds.append(time.perf_counter() - started)
        plain, saved = min(seconds[::2]), min(seconds[1::2])
        kind = "vectorized" if vectorized else "serial"
        print(f"{kind:10} {1e6 * plain / budget:6.1f} µs an evaluation: {saved / plain - 1:+.1%}")


if __name__ == "__main__":
    over_evaluations()
    over_variables()
    checkpoints()
