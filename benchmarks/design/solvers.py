"""askde and its peers on a `Task`, each with its own way of handling constraints.

Every solver gets the start and runs until the task raises `Spent`; one that stops early begins
again at a random point. A point's value and constraints together cost one evaluation.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import askde
from benchmarks.design.task import Task

#: The first step size, as a share of each range, for all that take one.
_FIRST_STEP = 0.2


def solve_with_askde(algorithm: str | askde.Algorithm, task: Task) -> None:
    """Run any askde algorithm."""
    space = [
        askde.Integer(int(low), int(high)) if index < task.integers else askde.Real(low, high)
        for index, (low, high) in enumerate(zip(task.low, task.high, strict=True))
    ]
    budget = task.budget if task.budget_known else None
    optimizer = askde.Optimizer(
        space, algorithm, budget=budget, seed=task.seed, x0=task.start, workers=task.workers
    )

    def finish(trial: askde.Trial) -> None:
        outputs = task(trial.x)
        optimizer.tell(trial, outputs[0], outputs[1:])

    _keep_workers_busy(task, optimizer.ask, finish)


def _keep_workers_busy(task: Task, ask: Callable[[], Any], finish: Callable[[Any], None]) -> None:
    """Keep ``task.workers`` trials out; a random one returns next."""
    rng = np.random.default_rng(task.seed)
    out = [ask() for _ in range(task.workers)]
    while True:
        finish(out.pop(rng.integers(task.workers)))
        out.append(ask())


def _remembering(task: Task) -> Callable[[np.ndarray], np.ndarray]:
    """Evaluate in the unit cube, once a point: SciPy asks for value and constraints apart."""
    known: dict[bytes, np.ndarray] = {}

    def outputs(unit: np.ndarray) -> np.ndarray:
        key = unit.tobytes()
        if key not in known:
            known[key] = task(task.low + unit * (task.high - task.low))
        return known[key]

    return outputs


def _failures_as_worst(task: Task) -> Callable[[np.ndarray], np.ndarray]:
    """Give a failure the worst outputs so far, for solvers that cannot take NaN."""
    worst = np.full(1 + task.constraint_count, np.nan)

    def outputs(x: np.ndarray) -> np.ndarray:
        seen = task(x)
        np.fmax(worst, seen, out=worst)
        return np.nan_to_num(worst, nan=1e6) if np.isnan(seen[0]) else seen

    return outputs


def _unit_start(task: Task) -> np.ndarray:
    return (task.start - task.low) / (task.high - task.low)


def scipy_cobyqa(task: Task) -> None:
    """COBYQA, which models each constraint. It aims just inside them, or it would end outside."""
    from scipy.optimize import NonlinearConstraint, minimize

    rng, outputs, start = np.random.default_rng(task.seed), _remembering(task), _unit_start(task)
    while True:
        minimize(
            lambda unit: outputs(unit)[0],
            start,
            method="COBYQA",
            bounds=[(0, 1)] * len(start),
            constraints=NonlinearConstraint(lambda unit: outputs(unit)[1:], -np.inf, -1e-6),
            options={"initial_tr_radius": _FIRST_STEP, "maxfev": 10 * task.budget},
        )
        start = rng.random(len(start))


def scipy_de(task: Task) -> None:
    """Differential evolution at its defaults, with Lampinen's rule for constraints."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    rng, remembered = np.random.default_rng(task.seed), _remembering(task)

    def outputs(unit: np.ndarray) -> np.ndarray:
        return np.nan_to_num(remembered(unit), nan=1e30)

    for start in itertools.chain([_unit_start(task)], itertools.repeat(None)):
        differential_evolution(
            lambda unit: outputs(unit)[0],
            [(0, 1)] * len(task.start),
            constraints=NonlinearConstraint(lambda unit: outputs(unit)[1:], -np.inf, 0),
            x0=start,
            seed=rng,
            tol=1e-10,
            polish=False,
            updating="immediate" if task.workers == 1 else "deferred",
        )


def pycma(task: Task) -> None:
    """CMA-ES with pycma's augmented Lagrangian and its handling of integers."""
    import cma

    rng, outputs = np.random.default_rng(task.seed), _failures_as_worst(task)
    start, last = task.start, outputs(task.start)
    options = {
        "bounds": [task.low.tolist(), task.high.tolist()],
        "CMA_stds": task.high - task.low,
        "integer_variables": list(range(task.integers)),
        "verbose": -9,
    }
    if task.workers > 1:
        options["popsize"] = task.workers
    for attempt in itertools.count(1 + 1000 * task.seed):
        search = cma.CMAEvolutionStrategy(start, _FIRST_STEP, {**options, "seed": attempt})
        lagrangian = cma.ConstrainedFitnessAL(lambda _: last[0], lambda _: last[1:], logging=0)  # noqa: B023
        while not search.stop():
            points, values = search.ask(), []
            for point in points:
                last = outputs(point)
                values.append(lagrangian(point))
            search.tell(points, values)
            lagrangian.update(search)
        start = rng.uniform(task.low, task.high)


def ngiohtuned(task: Task) -> None:
    """Nevergrad's wizard, told each constraint's violation. It always gets the budget."""
    import nevergrad as ng
    from nevergrad.optimization import metamodel

    # Version 1.0.12 calls float() on a one-element array, which NumPy 2.4 refuses.
    metamodel.float = lambda value: float(np.asarray(value).item())
    outputs = _failures_as_worst(task)
    unit = ng.p.Array(init=_unit_start(task)).set_mutation(sigma=_FIRST_STEP).set_bounds(0, 1)
    unit.random_state = np.random.RandomState(task.seed)
    np.random.seed(task.seed)  # noqa: NPY002  (parts of Nevergrad draw from the global generator)
    optimizer = ng.optimizers.registry["NgIohTuned"](unit, task.budget, task.workers)
    optimizer.suggest(_unit_start(task))

    def finish(candidate: Any) -> None:
        seen = outputs(task.low + candidate.value * (task.high - task.low))
        optimizer.tell(candidate, float(seen[0]), np.maximum(seen[1:], 0).tolist())

    _keep_workers_busy(task, optimizer.ask, finish)


class Peer(NamedTuple):
    """A solver, the distribution whose version names its cache, and what it can make use of."""

    solve: Callable[[Task], None]
    distribution: str
    plans_by_budget: bool = False
    parallel: bool = True


PEERS = {
    "scipy-cobyqa": Peer(scipy_cobyqa, "scipy", parallel=False),
    "scipy-de": Peer(scipy_de, "scipy"),
    "pycma": Peer(pycma, "cma"),
    "ngiohtuned": Peer(ngiohtuned, "nevergrad", plans_by_budget=True),
}
