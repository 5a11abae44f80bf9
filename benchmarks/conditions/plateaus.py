"""Real parameters whose ranges are mostly plateau, as a model's hyperparameters often are."""

from __future__ import annotations

from collections.abc import Callable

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


def scores(solver: str, shape: str, dimension: int, seed: int) -> np.ndarray:
    """Return the best score at each of `SCORED_AT`; for "random", the mean of many runs."""
    func, trials = landscape(shape, dimension, seed), SCORED_AT[-1]
    if solver == "random":
        values = func(np.random.default_rng(seed).random((_RANDOM_RUNS, trials, dimension)))
    else:
        search = _tpe if solver == "tpe" else _askde
        values = np.array([search(solver, func, dimension, seed)])
    return np.array([values[:, :count].min(axis=1).mean() for count in SCORED_AT])


def _askde(algorithm: str, func: Callable, dimension: int, seed: int) -> list[float]:
    optimizer = askde.Optimizer([(0, 1)] * dimension, algorithm, budget=SCORED_AT[-1], seed=seed)
    values = []
    while not optimizer.done:
        trial = optimizer.ask()
        values.append(float(func(trial.x)))
        optimizer.tell(trial, values[-1])
    return values


def _tpe(_: str, func: Callable, dimension: int, seed: int) -> list[float]:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        return float(func(np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(dimension)])))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, SCORED_AT[-1])
    return [trial.value for trial in study.trials]


def means(solver: str, dimensions: list[int], seeds: int) -> np.ndarray:
    """Average over the shapes, the dimensions and the seeds; each run has a basin of its own."""
    runs = [
        scores(solver, shape, dimension, len(SHAPES) * seed + number)
        for number, shape in enumerate(SHAPES)
        for dimension in dimensions
        for seed in range(seeds)
    ]
    return np.mean(runs, axis=0)
