"""Runs on the suite, kept in benchmarks/.cache so that they can be stopped and carried on."""

from __future__ import annotations

import json
import time
from pathlib import Path

import askde
from benchmarks.large_scale.suite import Function

CACHE = Path(__file__).parent.parent / ".cache" / "large_scale"


def result(name: str, number: int, budget: int, seed: int, until: int) -> dict[str, float]:
    """Return a run's "error" after the batch that reaches `until` evaluations.

    "seconds" is the processor time since the last such stop.
    """
    stem = f"f{number}-b{budget}-s{seed}"
    state = CACHE / name / f"{stem}.state"
    path = CACHE / name / (f"{stem}.json" if until == budget else f"{stem}-at{until}.json")
    if path.exists():
        return json.loads(path.read_text())
    function = Function(number)
    optimizer = askde.Optimizer.load(state) if state.exists() else None
    if optimizer is None or optimizer.evaluations >= until:
        space = [(-function.bound, function.bound)] * function.dimension
        optimizer = askde.Optimizer(space, name, budget=budget, seed=seed)
    began = time.process_time()
    while optimizer.evaluations < until:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, function(batch.x))
    record = {"error": optimizer.best.value, "seconds": time.process_time() - began}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".part").write_text(json.dumps(record))
    path.with_suffix(".part").replace(path)
    if until < budget:
        optimizer.save(state)
    else:
        state.unlink(missing_ok=True)
    return record
