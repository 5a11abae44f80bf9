"""Each problem's best known front, from a million evaluations of a plain vectorised search."""

from __future__ import annotations

import functools
import json
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np

from askde.algorithms.common.pareto import crowding_distances
from benchmarks.fronts import problems

CACHE = Path(__file__).parent.parent / ".cache" / "fronts"
#: The corner of the hypervolume, where the ideal point is 0 and the nadir 1.
_CORNER = 1.1
#: First a population, which a multimodal problem needs; then rounds that fill the front.
_POPULATION, _GENERATIONS, _FILLINGS, _FILLING = 300, 1000, 12, 40_000
_LOCAL_RUNS = 100


class Reference(NamedTuple):
    ideal: list[float]
    nadir: list[float]
    hypervolume: float

    def covered(self, values: np.ndarray) -> float:
        """Return the share of the box from the ideal point to the corner that `values` dominate."""
        scaled = (values - self.ideal) / np.subtract(self.nadir, self.ideal) / _CORNER
        scaled = scaled[(scaled < 1).all(axis=1)]
        return moocore.hypervolume(scaled, ref=np.ones(len(self.ideal))) if len(scaled) else 0.0


@functools.cache
def reference(name: str) -> Reference:
    path = CACHE / "reference" / f"{name}.json"
    if not path.exists():
        front = _search(name)
        # A point that gains next to nothing at a great price would stretch the box.
        scaled = front / np.ptp(front, axis=0)
        worthwhile = moocore.is_nondominated(scaled + 1e-3 * scaled.sum(axis=1, keepdims=True))
        box = Reference(front.min(axis=0).tolist(), front[worthwhile].max(axis=0).tolist(), 0.0)
        # What n points leave uncovered falls as n^(-1/(m-1)), so a subset shows what these do.
        subset = np.vstack([front[:: 2 ** (front.shape[1] - 1)], front[front.argmin(axis=0)]])
        covered, fewer = box.covered(front), box.covered(subset)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(box._replace(hypervolume=2 * covered - fewer)))
    return Reference(*json.loads(path.read_text()))


def _local_optima(name: str, scales: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Minimize weighted sums by SLSQP, which finds the narrow ends of a constrained front."""
    from scipy.optimize import minimize

    problem = problems.get(name)

    @functools.lru_cache(200)
    def at(*share: float) -> tuple[np.ndarray, np.ndarray]:
        x = problem.xl + np.array([share]) * (problem.xu - problem.xl)
        [values], [constraints] = problems.evaluate(name, x)
        return values / scales, -constraints - 1e-5

    shares = [
        minimize(
            lambda z, weights=weights: weights @ at(*z)[0],
            rng.random(problem.n_var),
            bounds=[(0, 1)] * problem.n_var,
            constraints={"type": "ineq", "fun": lambda z: at(*z)[1]},
        ).x
        for weights in rng.dirichlet(np.full(problem.n_obj, 0.4), _LOCAL_RUNS) + 1e-3
    ]
    return problem.xl + np.array(shares) * (problem.xu - problem.xl)


def _search(name: str) -> np.ndarray:
    from scipy.spatial import KDTree

    problem, rng = problems.get(name), np.random.default_rng(0)

    def assess(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x = np.clip(x, problem.xl, problem.xu)
        if name in problems.OPTIMAL_TAIL:
            first = 2 * (problem.n_obj - 1) if name.startswith("wfg") else problem.n_obj - 1
            x[:, first:] = problems.OPTIMAL_TAIL[name] * problem.xu[first:]
        values, constraints = problems.evaluate(name, x)
        violations = np.maximum(constraints, 0).sum(axis=1)
        violations[~np.isfinite(values.sum(axis=1) + violations)] = np.inf
        return x, np.nan_to_num(values, posinf=1e30), violations

    def joined(*groups: tuple[np.ndarray, ...]) -> list[np.ndarray]:
        return [np.concatenate(arrays) for arrays in zip(*groups, strict=True)]

    x, values, violations = assess(
        rng.uniform(problem.xl, problem.xu, (_POPULATION, problem.n_var))
    )
    for generation in range(_GENERATIONS):
        base, plus, minus = x[rng.integers(_POPULATION, size=(3, _POPULATION))]
        crossed = rng.random(x.shape) < rng.choice([0.2, 1.0], (_POPULATION, 1))
        trials = np.where(crossed, base + rng.random((_POPULATION, 1)) * (plus - minus), x)
        x, values, violations = joined((x, values, violations), assess(trials))
        if generation == _GENERATIONS // 2 and problem.n_ieq_constr:
            optima = assess(_local_optima(name, np.ptp(values, axis=0), rng))
            x, values, violations = joined((x, values, violations), optima)
        ranks = moocore.pareto_rank(np.where(violations[:, None] > 0, 1e31, values))
        crowding = np.zeros(len(x))
        crowding[ranks == ranks.min()] = crowding_distances(values[ranks == ranks.min()])
        rows = np.lexsort((-crowding, ranks, violations))
        x, values, violations = (array[rows[:_POPULATION]] for array in (x, values, violations))
    for _ in range(_FILLINGS):
        scaled = values / np.ptp(values, axis=0)
        anchors = np.unique(
            np.floor(scaled * 3000 ** (1 / (problem.n_obj - 1))), axis=0, return_index=True
        )[1]
        near = KDTree(scaled[anchors]).query(scaled[anchors], min(12, len(anchors)))[1]
        picks = near[
            rng.integers(len(anchors), size=_FILLING),
            rng.integers(near.shape[1], size=(3, _FILLING)),
        ]
        base, plus, minus = x[anchors[picks]]
        trials = assess(base + rng.uniform(0, 1.2, (_FILLING, 1)) * (plus - minus))
        x, values, violations = joined((x, values, violations), trials)
        rows = np.flatnonzero(violations == 0)
        rows = rows[moocore.is_nondominated(values[rows])]
        x, values, violations = x[rows], values[rows], violations[rows]
    return values
