"""Run tuners on tasks, keep the runs, and score them by regret."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import askde
from benchmarks.tuning.conditions import CONDITIONS, Condition
from benchmarks.tuning.suites import TASKS
from benchmarks.tuning.task import Task
from benchmarks.tuning.tuners import PEERS, make_tuner

CACHE = Path(__file__).parents[1] / ".cache" / "tuning"
TRIALS = 100
#: Random search is scored by drawing many runs from this many evaluated points.
_POOL = 1000
_RANDOM_RUNS = 200

#: The trials in the order told ("params", "losses", "told"), and the tuner's own "seconds".
#: A pruned trial has NaN.
Run = dict[str, Any]


def tune(tuner_name: str | askde.Algorithm, task: Task, condition: Condition, seed: int) -> Run:
    """Make one run. With several workers, that many trials are out and a random one ends next."""
    budget = TRIALS if condition.tell_budget else None
    tuner = make_tuner(tuner_name, task, seed=seed, budget=budget, workers=condition.workers)
    rng = np.random.default_rng([seed, 2])
    observe = condition.observer(seed, len(task.position(task.draw(rng))))
    run: Run = {"params": [], "losses": [], "told": [], "seconds": 0.0}
    out: list[Any] = []
    for finished in range(TRIALS):
        began = time.process_time()
        while len(out) < min(condition.workers, TRIALS - finished):
            out.append(tuner.ask())
        run["seconds"] += time.process_time() - began
        trial, params = out.pop(rng.integers(len(out)))
        for epoch, loss in enumerate(task.curve(params), 1):
            told = float(observe(np.array([loss]), task.position(params)[None])[0])
            if epoch < task.epochs and not np.isnan(told) and tuner.prunes(trial, epoch, told):
                loss = told = np.nan
                break
        else:
            tuner.tell(trial, told)
        for key, item in [("params", params), ("losses", loss), ("told", told)]:
            run[key].append(item)
    return run


def _cached(path: Path, make: Callable[[], Run], reuse: bool = True) -> Run:
    if not (reuse and path.exists()):
        text = json.dumps(make())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return json.loads(path.read_text())


def stored_run(tuner: str, task: str, condition: str, seed: int, *, reuse: bool) -> Run:
    """Make a run and keep it, or with `reuse` fetch the one that was kept."""
    if tuner in PEERS and condition == "no-budget":
        condition = "plain"  # Optuna's samplers are never told the budget.
    path = CACHE / task / f"{tuner.replace(':', '-')}.{condition}.{seed}.json"
    return _cached(path, lambda: tune(tuner, TASKS[task], CONDITIONS[condition], seed), reuse)


def pool(task: str) -> Run:
    """Evaluate points drawn uniformly, as `RandomizedSearchCV` draws them."""

    def make() -> Run:
        rng = np.random.default_rng(0)
        points = [TASKS[task].draw(rng) for _ in range(_POOL)]
        return {"params": points, "losses": [TASKS[task].evaluate(point) for point in points]}

    return _cached(CACHE / task / "pool.json", make)


def best_known(task: str) -> float:
    """Find the least loss of every run of the task that is kept, whoever made it."""
    runs = (json.loads(path.read_text()) for path in (CACHE / task).glob("*.json"))
    return float(min(np.nanmin(run["losses"]) for run in runs))


def chosen_loss(run: Run, trials: int) -> float:
    """Give the true loss of the trial that looked best among the first `trials`."""
    return float(run["losses"][np.nanargmin(run["told"][:trials])])


def random_loss(task: str, condition: str, seeds: range, trials: int) -> float:
    """Estimate the mean `chosen_loss` of random search under the same seeds' conditions."""
    points = pool(task)
    losses = np.array(points["losses"])
    positions = np.array([TASKS[task].position(params) for params in points["params"]])
    rng, chosen = np.random.default_rng(0), []
    for seed in seeds:
        observe = CONDITIONS[condition].observer(seed, positions.shape[1])
        rows = rng.integers(len(losses), size=_RANDOM_RUNS * trials)
        told = observe(losses[rows], positions[rows]).reshape(-1, trials)
        winners = np.nanargmin(told, axis=1)
        chosen.append(losses[rows].reshape(told.shape)[np.arange(len(told)), winners])
    return float(np.mean(chosen))


def mean_and_error(regrets: np.ndarray) -> tuple[float, float]:
    """Average regrets (tasks, seeds); the standard error is over seeds, the tasks being fixed."""
    tasks, seeds = regrets.shape
    return regrets.mean(), np.sqrt(regrets.var(axis=1, ddof=1).sum() / seeds) / tasks
