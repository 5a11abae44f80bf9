"""Functions with a known least value, seen through Gaussian noise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

#: Every variable lies in [-BOX, BOX].
BOX = 5.0


def _ackley(z: np.ndarray) -> float:
    bowl, ripple = np.exp(-0.8 * np.sqrt(np.mean(z**2))), np.exp(np.mean(np.cos(8 * np.pi * z)))
    return 20 * (1 - bowl) + np.e - ripple


def _griewank(z: np.ndarray) -> float:
    return 1 + (z**2).sum() - np.prod(np.cos(60 * z / np.sqrt(np.arange(1, len(z) + 1))))


def _levy(z: np.ndarray) -> float:
    w = z / 2
    middle = (w[:-1] ** 2 * (1 + 10 * np.sin(np.pi * (w[:-1] + 1) + 1) ** 2)).sum()
    return np.sin(np.pi * w[0]) ** 2 + middle + w[-1] ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)


def _styblinski_tang(z: np.ndarray) -> float:
    w = 0.8 * z - 2.903534027771178
    return (w**4 - 16 * w**2 + 5 * w).sum() / 2 + 39.16616570377141 * len(z)


def _zakharov(z: np.ndarray) -> float:
    weighted = 0.5 * np.arange(1, len(z) + 1) @ z
    return z @ z + weighted**2 + weighted**4


#: Each is 0 at the origin, and no less anywhere. None was used for tuning.
CLASSIC: dict[str, Callable[[np.ndarray], float]] = {
    "ackley": _ackley,
    "cone": lambda z: 3 * np.sqrt(z @ z),
    "exponential": lambda z: (np.exp(z) - z - 1).sum(),
    "griewank": _griewank,
    "levy": _levy,
    "maximum": lambda z: 10 * np.abs(z).max(),
    "quartic": lambda z: np.arange(1, len(z) + 1) @ z**4,
    "running-sums": lambda z: (np.cumsum(z) ** 2).sum(),
    "steps": lambda z: (np.round(2 * z) ** 2).sum(),
    "styblinski-tang": _styblinski_tang,
    "well": lambda z: 20 * (1 - np.exp(-(z @ z) / (2 * len(z)))),
    "zakharov": _zakharov,
}
SUITES = {"bbob": [f"f{number}" for number in range(1, 25)], "classic": list(CLASSIC)}


@dataclass
class NoisyProblem:
    """A solver calls it, and may not read `error`."""

    dimension: int
    error: Callable[[np.ndarray], float]
    offset: float
    deviation: float
    rng: np.random.Generator

    @classmethod
    def of(cls, name: str, instance: int, dimension: int, deviation: float) -> NoisyProblem:
        rng = np.random.default_rng([instance, dimension, *name.encode()])
        if name in CLASSIC:
            shift = rng.uniform(-3, 3, dimension)
            turn = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
            offset = rng.uniform(-100, 100)
            return cls(
                dimension, lambda x: CLASSIC[name](turn @ (x - shift)), offset, deviation, rng
            )
        import ioh

        function = ioh.get_problem(int(name[1:]), instance, dimension)
        offset = function.optimum.y
        return cls(dimension, lambda x: function(x.tolist()) - offset, offset, deviation, rng)

    def __call__(self, x: np.ndarray) -> float:
        return self.mean(x) + self.deviation * self.rng.standard_normal()

    def mean(self, x: np.ndarray) -> float:
        return self.offset + float(self.error(np.ravel(x)))
