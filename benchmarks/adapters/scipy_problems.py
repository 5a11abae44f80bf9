"""Test problems of the kind that SciPy's users bring: name -> (function, bounds, minimum, options).

The functions are as Jamil and Yang (2013) list them; g06 and g09 as Liang et al. (2006) do.
"""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

_SHEKEL_CENTRES = np.array([[4] * 4, [1] * 4, [8] * 4, [6] * 4, [3, 7, 3, 7]])
_SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4])


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2, axis=0)


def ackley(x):
    radius, ripple = np.sqrt(np.mean(x**2, axis=0)), np.mean(np.cos(2 * np.pi * x), axis=0)
    return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(ripple)


def rastrigin(x):
    return np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x), axis=0)


def griewank(x):
    return 1 + x @ x / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1))))


def schwefel(x):
    return -x @ np.sin(np.sqrt(np.abs(x)))


def eggholder(x):
    a, b = x[0], x[1] + 47
    return -b * np.sin(np.sqrt(abs(a / 2 + b))) - a * np.sin(np.sqrt(abs(a - b)))


def holder_table(x):
    return -abs(np.sin(x[0]) * np.cos(x[1]) * np.exp(abs(1 - np.hypot(*x) / np.pi)))


def shekel(x):
    return -np.sum(1 / (np.sum((x - _SHEKEL_CENTRES) ** 2, axis=1) + _SHEKEL_WIDTHS))


def shubert(x):
    j = np.arange(1, 6)
    return np.prod(np.cos(np.outer(x, j + 1) + j) @ j)


def g06(x):
    return (x[0] - 10) ** 3 + (x[1] - 20) ** 3


def g06_limits(x):
    return [(x[0] - 5) ** 2 + (x[1] - 5) ** 2 - 100, 82.81 - (x[0] - 6) ** 2 - (x[1] - 5) ** 2]


def g09(x):
    a, b, c, d, e, f, g = x
    head = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    return head + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g


def g09_limits(x):
    a, b, c, d, e, f, g = x
    return [
        127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
        282 - 7 * a - 3 * b - 10 * c**2 - d + e,
        196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
        -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g,
    ]


def shares(x):
    return 1 + np.arange(1, 6) @ x**2


def stairs(x):
    return 1 + np.sum(np.cumsum(x - [3, -7, 12, 0.5, -1.25]) ** 2)


def _at_least_0(limits):
    return {"constraints": NonlinearConstraint(limits, 0, np.inf)}


_VECTORIZED = {"vectorized": True, "updating": "deferred"}
PROBLEMS = {
    "Rosenbrock": (rosenbrock, [(0, 2)] * 5, 0, {}),
    "Ackley": (ackley, [(-5, 5)] * 2, 0, {}),
    "Rastrigin": (rastrigin, [(-4.12, 6.12)] * 5, 0, {}),
    "Griewank": (griewank, [(-50, 70)] * 3, 0, {}),
    "Schwefel": (schwefel, [(-500, 500)] * 5, -5 * 418.982887, {}),
    "egg holder": (eggholder, [(-512, 512)] * 2, -959.640663, {}),
    "Hölder table": (holder_table, [(-10, 10)] * 2, -19.208503, {}),
    "Shekel 5": (shekel, [(0, 10)] * 4, -10.1532, {}),
    "Shubert": (shubert, [(-10, 10)] * 2, -186.730909, {}),
    "g06": (g06, [(13, 100), (0, 100)], -6961.813876, _at_least_0(g06_limits)),
    "g09": (g09, [(-10, 10)] * 7, 680.630057, _at_least_0(g09_limits)),
    "shares that sum to 1": (
        shares,
        [(0, 1)] * 5,
        1 + 60 / 137,
        {"constraints": LinearConstraint(np.ones(5), 1, 1)},
    ),
    "3 integers, 2 reals": (stairs, [(-20, 20)] * 5, 1, {"integrality": [1, 1, 1, 0, 0]}),
    "Rosenbrock, vectorized": (rosenbrock, [(0, 2)] * 5, 0, _VECTORIZED),
    "Ackley, vectorized": (ackley, [(-5, 5)] * 10, 0, _VECTORIZED),
    "Ackley, `best1bin`": (ackley, [(-5, 5)] * 2, 0, {"strategy": "best1bin"}),
    "Rastrigin, `rand1exp`, vectorized": (
        rastrigin,
        [(-4.12, 6.12)] * 5,
        0,
        {"strategy": "rand1exp", **_VECTORIZED},
    ),
}
