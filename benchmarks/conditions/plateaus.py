"""Real parameters whose ranges are mostly plateau, as a model's hyperparameters often are."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import askde

SCORED_AT = (10, 30, 100)
#: How a score in [0, 1] follows from the distance to the optimum, 1 being the basin's rim.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "clipped": lambda distance: np.minimum(distance, 1.0) ** 2,
    "stepped": lambda distance: np.ceil(20 * np.minimum(distance, 1.0)) / 20,
    "saturating": lambda distance: np.tanh(2 * distance**2),
}
#: The least and the largest share of the box that the basin takes.
_BASIN = (0.05, 0.5)
_RANDOM_RUNS = 200
#: The deviations of noise on the scores. It is not declared, and the true score is judged.
NOISES = (0.0, 0.04)


def landscape(shape: str, dimension: int, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    """Draw an oblique, elongated basin somewhere in the unit cube."""
    rng = np.random.default_rng([seed, dimension])
    optimum = rng.uniform(0.1, 0.9, dimension)
    axes = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    axes *= 10 ** rng.uniform(-0.5, 0.5, dimension)

    def distance(x: np.ndarray) -> np.ndarray:
        return np.linalg.norm((x - optimum) @ axes, axis=-1)

    rim = np.quantile(distance(rng.random((2000, dimension))), rng.uniform(*_BASIN))
    return lambda x: SHAPES[shape](distance(x) / rim)


def scores(solver: str, shape: str, dimension: int, seed: int, noise: float) -> np.ndarray:
    """Return the true score of what looks best at each of `SCORED_AT`; for "random", a mean."""
    func, rng = landscape(shape, dimension, seed), np.random.default_rng([seed, 1])
    true: list[np.ndarray] = []
    seen: list[np.ndarray] = []

    def observe(x: np.ndarray) -> np.ndarray:
        true.append(func(x))
        seen.append(true[-1] + noise * rng.standard_normal(true[-1].shape))
        return seen[-1]

    (PEERS.get(solver) or partial(_askde, solver))(observe, dimension, seed)
    chosen = [np.argmin(seen[:count], axis=0, keepdims=True) for count in SCORED_AT]
    return np.array([np.take_along_axis(np.array(true), rows, 0).mean() for rows in chosen])


def _askde(algorithm: str, func: Callable, dimension: int, seed: int) -> None:
    optimizer = askde.Optimizer([(0, 1)] * dimension, algorithm, seed=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*noisy=True")
        for _ in range(SCORED_AT[-1]):
            trial = optimizer.ask()
            optimizer.tell(trial, float(func(trial.x)))


def _random(func: Callable, dimension: int, seed: int) -> None:
    for x in np.random.default_rng(seed).random((SCORED_AT[-1], _RANDOM_RUNS, dimension)):
        func(x)


def _tpe(func: Callable, dimension: int, seed: int) -> None:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        return float(func(np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(dimension)])))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, SCORED_AT[-1])


PEERS = {"tpe": _tpe, "random": _random}


def means(solver: str, dimensions: list[int], seeds: int, noise: float) -> np.ndarray:
    """Average over the shapes, the dimensions and the seeds; each run has a basin of its own."""
    runs = [
        scores(solver, shape, dimension, len(SHAPES) * seed + number, noise)
        for number, shape in enumerate(SHAPES)
        for dimension in dimensions
        for seed in range(seeds)
    ]
    return np.mean(runs, axis=0)
