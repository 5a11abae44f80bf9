"""Run one solver on one problem, with a cache of the reference values and of COBYQA's runs."""

from __future__ import annotations

import contextlib
import json
import math
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cutest import solvers
from benchmarks.cutest.task import Finished, Task, load

CACHE = Path(__file__).parent.parent / ".cache" / "cutest"
PEER = "scipy-cobyqa"


def reference(name: str) -> float:
    """Return the value that the targets are measured from; infinite if none was found."""
    return float(_cached(f"reference/{name}", lambda: solvers.reference_value(load(name))))


def hits(solver: str, name: str, per_variable: int, seed: int) -> np.ndarray:
    """Return the evaluations per variable that each target took; infinite where it was missed."""

    def run() -> list[float]:
        task = Task(load(name), reference(name), per_variable)
        with contextlib.suppress(Finished):
            if solver == PEER:
                solvers.cobyqa(task, seed)
            else:
                solvers.solve_with_askde(solver, task, seed)
        return task.hits.tolist()

    if reference(name) == math.inf:
        raise ValueError(f"SLSQP found no feasible point of {name}, so it has no targets")
    return np.array(
        _cached(f"{PEER}/{name}-b{per_variable}-s{seed}", run) if solver == PEER else run()
    )


def _cached(name: str, compute: Callable[[], Any]) -> Any:
    path = (
        CACHE / f"optiprofiler-{version('optiprofiler')}-scipy-{version('scipy')}" / f"{name}.json"
    )
    if not path.exists():
        with warnings.catch_warnings(action="ignore"):
            text = json.dumps(compute())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(text)
        path.with_suffix(".part").replace(path)
    return json.loads(path.read_text())
