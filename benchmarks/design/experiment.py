"""Run one solver once, with a cache of the peers' runs."""

from __future__ import annotations

import contextlib
import gc
import json
import warnings
from importlib.metadata import version
from pathlib import Path

import askde
from benchmarks.design import problems
from benchmarks.design.solvers import PEERS, solve_with_askde
from benchmarks.design.task import Spent, Task

CACHE = Path(__file__).parent.parent / ".cache" / "design"


def score(
    solver: str | askde.Algorithm, problem: str, condition: str, budget: int, seed: int
) -> float:
    """Return the true value of the best feasible point of one run; infinite if there was none."""
    if solver not in PEERS:
        task = Task(problems.get(problem), condition, budget, seed)
        with contextlib.suppress(Spent):
            solve_with_askde(solver, task)
        return task.scores[-1]

    peer = PEERS[solver]
    condition = "clean" if condition == "no-budget" else condition
    # For a peer that makes no plan, a short run is the beginning of a long one.
    name = f"{problem}-{condition}-s{seed}" + f"-b{budget}" * peer.plans_by_budget
    path = CACHE / f"{solver}-{version(peer.distribution)}" / f"{name}.json"
    scores = json.loads(path.read_text()) if path.exists() else []
    if len(scores) < budget:
        task = Task(problems.get(problem), condition, budget, seed)
        with contextlib.suppress(Spent), warnings.catch_warnings(action="ignore"):
            peer.solve(task)
        gc.collect()  # Nevergrad's threads end only when their optimizer is collected.
        scores = task.scores
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(json.dumps(scores))
        path.with_suffix(".part").replace(path)
    return scores[budget - 1]
