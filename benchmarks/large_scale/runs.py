"""Runs on the suite, each kept in benchmarks/.cache once it is finished."""

from __future__ import annotations

import json
import time
from pathlib import Path

import askde
from benchmarks.large_scale.suite import Function

CACHE = Path(__file__).parent.parent / ".cache" / "large_scale"


def solve(algorithm: str | askde.Algorithm, number: int, budget: int, seed: int) -> dict:
    """Return a run's final "error", its "trace" at each tenth of the budget, and its "seconds"."""
    function = Function(number)
    space = [(-function.bound, function.bound)] * function.dimension
    optimizer = askde.Optimizer(space, algorithm, budget=budget, seed=seed)
    began, trace = time.process_time(), []
    while not optimizer.done:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, function(batch.x))
        if 10 * optimizer.evaluations >= (len(trace) + 1) * budget:
            trace.append(optimizer.best.value)
    return {"error": optimizer.best.value, "trace": trace, "seconds": time.process_time() - began}


def cached(name: str, number: int, budget: int, seed: int, *, fresh: bool = False) -> dict:
    """Return `solve`'s result, from the cache unless it is to be `fresh`."""
    path = CACHE / name / f"f{number}-b{budget}-s{seed}.json"
    if fresh or not path.exists():
        result = solve(name, number, budget, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(json.dumps(result))
        path.with_suffix(".part").replace(path)
    return json.loads(path.read_text())
