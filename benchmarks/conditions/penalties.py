"""Design problems with their limits folded in: value + weight * sum(max(0, g)), from the centre."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import askde
from benchmarks.bbob import Finished
from benchmarks.design.problems import get

#: Each weight is above the largest multiplier, so the optimum is that of the constrained problem.
WEIGHTS = {"beam": 17.0, "airfoil": 300.0, "spring": 0.2}
SCORED_AT = (150, 500)
CACHE = Path(__file__).parents[1] / ".cache" / "penalties"
#: The first step, as a share of each range, for the peers that take one.
_FIRST_STEP = 0.2

#: Takes a point of the unit cube, and raises `Finished` once the budget is spent.
Objective = Callable[[np.ndarray], float]


def _askde(algorithm: str, func: Objective, size: int, seed: int) -> None:
    optimizer = askde.Optimizer([(0, 1)] * size, algorithm, budget=SCORED_AT[-1], seed=seed)
    while True:
        trial = optimizer.ask()
        optimizer.tell(trial, func(trial.x))


def _scipy(method: str, func: Objective, size: int, seed: int) -> None:
    """Start at the centre, and again at a random point whenever the method stops."""
    from scipy.optimize import minimize

    rng, start = np.random.default_rng(seed), np.full(size, 0.5)
    while True:
        options = {
            "COBYLA": {"rhobeg": _FIRST_STEP, "tol": 1e-8},
            "COBYQA": {"initial_tr_radius": _FIRST_STEP},
            "Nelder-Mead": {"initial_simplex": start + _FIRST_STEP * np.eye(size + 1, size, -1)},
        }[method]
        minimize(func, start, method=method, bounds=[(0, 1)] * size, options=options)
        start = rng.uniform(0, 1 - _FIRST_STEP, size)


def _ngiohtuned(func: Objective, size: int, seed: int) -> None:
    import nevergrad as ng
    from nevergrad.optimization import metamodel

    # Version 1.0.12 calls float() on a one-element array, which NumPy 2.4 refuses.
    metamodel.float = lambda value: float(np.asarray(value).item())
    unit = ng.p.Array(init=np.full(size, 0.5)).set_mutation(sigma=_FIRST_STEP).set_bounds(0, 1)
    unit.random_state = np.random.RandomState(seed)
    np.random.seed(seed)  # noqa: NPY002  (parts of Nevergrad draw from the global generator)
    ng.optimizers.registry["NgIohTuned"](unit, SCORED_AT[-1]).minimize(func)


def _nomad(func: Objective, size: int, seed: int) -> None:
    import PyNomad

    def blackbox(point: PyNomad.PyNomadEvalPoint) -> int:
        value = func(np.array([point.get_coord(index) for index in range(size)]))
        point.setBBO(repr(value).encode())
        return 1

    options = ["BB_OUTPUT_TYPE OBJ", f"MAX_BB_EVAL {SCORED_AT[-1]}", "DISPLAY_DEGREE 0"]
    PyNomad.optimize(blackbox, [0.5] * size, [0.0] * size, [1.0] * size, [*options, f"SEED {seed}"])


PEERS = {
    "cobyla": partial(_scipy, "COBYLA"),
    "cobyqa": partial(_scipy, "COBYQA"),
    "nelder-mead": partial(_scipy, "Nelder-Mead"),
    "ngiohtuned": _ngiohtuned,
    "nomad": _nomad,
}


def scores(solver: str, problem: str, seed: int) -> list[float]:
    """Return the least penalised value at each of `SCORED_AT`. A peer's are cached."""
    cached = CACHE / f"{solver}-{problem}-{seed}.json"
    if solver in PEERS and cached.exists():
        return json.loads(cached.read_text())
    design, values = get(problem), []
    low, high = np.array(design.bounds, dtype=float).T

    def func(unit: np.ndarray) -> float:
        if len(values) >= SCORED_AT[-1]:
            raise Finished
        value, limits = design.evaluate(low + np.clip(unit, 0, 1) * (high - low))
        values.append(float(value + WEIGHTS[problem] * np.maximum(limits, 0).sum()))
        return values[-1]

    with contextlib.suppress(Finished):
        (PEERS.get(solver) or partial(_askde, solver))(func, len(low), seed)
    least = [float(np.nanmin(values[:count])) for count in SCORED_AT]
    if solver in PEERS:
        cached.parent.mkdir(parents=True, exist_ok=True)
        cached.write_text(json.dumps(least))
    return least


def medians(solver: str, problem: str, seeds: int) -> np.ndarray:
    """Return the median excess over the best known cost in percent, or lift over drag."""
    least = np.median([scores(solver, problem, seed) for seed in range(seeds)], axis=0)
    best = get(problem).best_known
    return -least if best is None else 100 * (least / best - 1)
