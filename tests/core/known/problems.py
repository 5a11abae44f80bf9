"""Feasible sets of every kind that the repair must handle: a space and its constraints."""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import eye_array

from askde.space import Categorical, Integer, Real


def unit(n):
    return [(0, 1)] * n


def total(n, value=1):
    return LinearConstraint(np.ones(n), value, value)


def ordering(n, gap=0):
    return LinearConstraint(eye_array(n - 1, n) - eye_array(n - 1, n, k=1), ub=-gap)


def ball(radius, centre=0.3):
    return lambda x: np.sum((x - centre) ** 2) - radius**2


def verdict(function):
    return lambda x: 1 if function(x) > 0 else -1


def two_discs(x):
    return min(ball(0.08, 0.2)(x), ball(0.08, 0.8)(x))


def layers(p):
    return [p["width"] * p["depth"] - {"a": 100, "b": 400, "c": 0}[p["kind"]], p["rate"] - 0.01]


_RNG = np.random.default_rng(5)
WEIGHTS = _RNG.integers(1, 30, 30).astype(float)
_FACES = _RNG.normal(size=(60, 12))
_STRETCH = np.logspace(0, 2, 6)

PROBLEMS = {
    "3 shares": (unit(3), total(3)),
    "20 shares": (unit(20), total(20)),
    "200 shares": (unit(200), total(200)),
    "log shares": ([Real(1e-6, 1, log=True)] * 30, total(30)),
    "mixed shares": (
        [Real(1e-3, 9, log=True), (0.5, 0.5), Integer(0, 9), Integer(0, 9), (0, 0.4), (0, 1)],
        total(6, 7),
    ),
    "corner": ([(0, 100)] * 3, LinearConstraint(np.ones(3), ub=1)),
    "ordering": (unit(20), ordering(20)),
    "sparse ordering": (unit(120), ordering(120, 1e-3)),
    "ordered shares": (unit(10), [ordering(10), total(10)]),
    "many faces": ([(-5, 5)] * 12, LinearConstraint(_FACES, ub=1)),
    "dependent rows": (unit(5), [total(5), total(5)]),
    "no room": (unit(3), [LinearConstraint([1, 1, 1], ub=1), LinearConstraint([1, 1, 1], lb=1)]),
    "small ball": (unit(10), ball(0.01)),
    "ellipsoid": (unit(6), lambda x: np.sum((_STRETCH * (x - 0.4)) ** 2) - 0.01),
    "annulus": ([(-2, 2)] * 2, NonlinearConstraint(lambda x: x @ x, 1, 1.0001)),
    "crescent": (
        [(13, 100), (0, 100)],
        lambda x: [100 - np.sum((x - 5) ** 2), np.sum((x - [6, 5]) ** 2) - 82.81],
    ),
    "sphere": ([(-2, 2)] * 8, {"type": "eq", "fun": lambda x, r: x @ x - r, "args": (1,)}),
    "product": ([(0, 10)] * 4, NonlinearConstraint(np.prod, 25, 25)),
    "ball in shares": (unit(5), [total(5), ball(0.05, 0.2)]),
    "two discs": (unit(2), two_discs),
    "two verdicts": (unit(2), verdict(two_discs)),
    "verdict in shares": (unit(4), [total(4), verdict(ball(0.2, 0.25))]),
    "hinge": (unit(5), lambda x: max(0.0, x.sum() - 1)),
    "undefined": ([(-1, 1)] * 4, lambda x: np.sqrt(x[0]) + np.log(x[1]) ** 2 - 1),
    "knapsack": ([Integer(0, 1)] * 30, LinearConstraint(WEIGHTS, ub=60)),
    "knapsack function": ([Integer(0, 3)] * 30, lambda x: WEIGHTS @ x - 100),
    "integer sum": ([Integer(0, 50)] * 12, total(12, 100)),
    "coins": ([Integer(0, 40)] * 4, LinearConstraint([7, 11, 13, 29], 500, 500)),
    "integer ordering": ([Integer(0, 30)] * 10, ordering(10, 1)),
    "integer ball": ([Integer(-50, 50)] * 6, ball(5, 10)),
    "stepped shares": ([Real(0, 1, step=0.05)] * 6, total(6)),
    "all different": ([Categorical(range(6))] * 5, lambda x: 5 - len(set(x))),
    "named": (
        {
            "kind": Categorical(["a", "b", "c"]),
            "width": Integer(4, 512, log=True),
            "depth": Integer(1, 12),
            "rate": Real(1e-5, 1, log=True),
        },
        layers,
    ),
    "open linear": ([Real(0, None, start=1, scale=1)] * 4, total(4, 1000)),
    "open ball": ([Real(start=0, scale=1)] * 3, ball(1, 50)),
    "wide": ([(-1e9, 1e9)] * 3, [total(3), ordering(3)]),
}
