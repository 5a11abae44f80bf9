"""Twelve functions that are not in BBOB, for reporting only: nothing is tuned on them.

Each takes rows z, and has its minimum of 0 at z = 0. An instance shifts it, and rotates all but
the last two. The formulas of the named ones are in Jamil and Yang (2013).
"""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np


def _ranks(z: np.ndarray) -> np.ndarray:
    return np.arange(1, z.shape[-1] + 1)


def zakharov(z: np.ndarray) -> np.ndarray:
    lever = z @ _ranks(z) / 2
    return (z**2).sum(axis=-1) + lever**2 + lever**4


def dixon_price(z: np.ndarray) -> np.ndarray:
    ranks = _ranks(z)
    x = z + 2.0 ** (2.0 ** (1 - ranks) - 1)
    return (x[..., 0] - 1) ** 2 + (2 * x[..., 1:] ** 2 - x[..., :-1]) ** 2 @ ranks[1:]


def running_sums(z: np.ndarray) -> np.ndarray:
    return (np.cumsum(z, axis=-1) ** 2).sum(axis=-1)


def soft_maximum(z: np.ndarray) -> np.ndarray:
    return np.log(np.cosh(z * np.sqrt(_ranks(z))).mean(axis=-1))


def pseudo_huber(z: np.ndarray) -> np.ndarray:
    return (np.sqrt(1 + (z * _ranks(z)) ** 2) - 1).sum(axis=-1)


def exponentials(z: np.ndarray) -> np.ndarray:
    return (np.expm1(z) - z) @ _ranks(z)


def absolute_sum(z: np.ndarray) -> np.ndarray:
    return np.abs(z).sum(axis=-1)


def largest_square(z: np.ndarray) -> np.ndarray:
    return (z**2).max(axis=-1)


def ackley(z: np.ndarray) -> np.ndarray:
    funnel = -20 * np.expm1(-0.2 * np.sqrt((9 * z**2).mean(axis=-1)))
    return funnel + np.e - np.exp(np.cos(6 * np.pi * z).mean(axis=-1))


def griewank(z: np.ndarray) -> np.ndarray:
    return (z**2).sum(axis=-1) / 10 + 1 - np.cos(20 * z / np.sqrt(_ranks(z))).prod(axis=-1)


def levy(z: np.ndarray) -> np.ndarray:
    w = z / 2
    middle = w[..., :-1] ** 2 * (1 + 10 * np.sin(np.pi * w[..., :-1] + 1) ** 2)
    last = w[..., -1] ** 2 * (1 + np.sin(2 * np.pi * w[..., -1]) ** 2)
    return np.sin(np.pi * w[..., 0]) ** 2 + middle.sum(axis=-1) + last


def quartic_chain(z: np.ndarray) -> np.ndarray:
    return (z**4).sum(axis=-1) + 10 * (np.diff(z, axis=-1) ** 2).sum(axis=-1)


_ROTATED = [zakharov, dixon_price, running_sums, soft_maximum, pseudo_huber, exponentials]
_ROTATED += [absolute_sum, largest_square, ackley, griewank]
#: Numbered from 101, clear of BBOB's.
FUNCTIONS = dict(enumerate([*_ROTATED, levy, quartic_chain], 101))


class OtherFunction:
    """An instance, with as much of the interface of IOHexperimenter's as `Problem` uses."""

    def __init__(self, function: int, instance: int, dimension: int) -> None:
        rng = np.random.default_rng([function, instance, dimension])
        self._formula = FUNCTIONS[function]
        self.optimum = SimpleNamespace(x=rng.uniform(-3, 3, dimension), y=0.0)
        self._rotation = np.eye(dimension)
        if self._formula in _ROTATED:
            self._rotation = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]

    def __call__(self, points: list) -> np.ndarray:
        return self._formula((np.array(points) - self.optimum.x) @ self._rotation)
