"""Run a solver over functions and instances, with a cache of finished runs."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import time
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import numpy as np

import askde
from benchmarks.bbob.measures import Runs
from benchmarks.bbob.problem import TARGETS, Finished, Problem, Run
from benchmarks.bbob.solvers import PEERS, Solver, as_solver

CACHE = Path(__file__).parent.parent / ".cache" / "bbob"


def run(
    solver: str | askde.Algorithm | Solver,
    *,
    dimension: int,
    budget: int,
    functions: Iterable[int] = range(1, 25),
    instances: Iterable[int] = (1, 2, 3),
    repeats: int = 1,
    open_bounds: bool = False,
    last_target: float = TARGETS[-1],
    seed: int = 0,
    cache: str | None = None,
) -> Runs:
    """Run a solver `repeats` times on each instance of each function.

    Parameters
    ----------
    solver : str, askde.Algorithm or callable
        One of `PEERS`, an askde name or configuration, or ``solver(problem, budget, seed)``.
    budget : int
        Evaluations a run, not evaluations a variable.
    open_bounds : bool
        Whether the box is only the start range.
    last_target : float
        A run stops at this error.
    seed : int
        Each run's seed derives from this, its function, its instance and its repeat.
    cache : str, optional
        A name under which to keep the runs in benchmarks/.cache, and to find them again. A peer
        given by name is always cached, by its version.
    """
    if isinstance(solver, str) and solver in PEERS:
        cache = f"{solver}-{version(solver.partition('-')[0].replace('pycma', 'cma'))}"
    solve = as_solver(solver)
    setting = f"d{dimension}-b{budget}-t{last_target:g}-s{seed}" + "-open" * open_bounds
    runs = []
    for function, instance, repeat in itertools.product(functions, instances, range(repeats)):
        path = CACHE / str(cache) / setting / f"f{function}-i{instance}-r{repeat}.json"
        if cache and path.exists():
            runs.append(Run(**json.loads(path.read_text())))
            continue
        problem = Problem(
            function, instance, dimension, budget, open_bounds=open_bounds, last_target=last_target
        )
        entropy = np.random.SeedSequence([seed, function, instance, repeat])
        began = time.process_time()
        with contextlib.suppress(Finished):
            solve(problem, budget, int(entropy.generate_state(1)[0]))
        problem.run.seconds = time.process_time() - began
        runs.append(problem.run)
        if cache:
            _store(path, problem.run)
    return Runs(runs)


def _store(path: Path, record: Run) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    partial.write_text(json.dumps(dataclasses.asdict(record)))
    partial.replace(path)
