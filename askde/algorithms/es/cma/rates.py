"""The weights and learning rates of CMA-ES, after Akimoto and Hansen (2020), section 4."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np


class ShapeRates(NamedTuple):
    """How fast one part of the covariance learns, and with which weights, best rank first."""

    rank_one: float
    rank_mu: float
    path: float
    weights: np.ndarray


class Rates(NamedTuple):
    """The constants for one dimension and population size."""

    weights: np.ndarray
    mu_eff: float
    step_path: float
    step_damping: float
    expected_norm: float
    correlations: ShapeRates
    scales: ShapeRates


def default_population(dimension: int) -> int:
    return 4 + int(3 * math.log(dimension))


@functools.lru_cache(maxsize=64)
def rates_for(dimension: int, population: int) -> Rates:
    n = dimension
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    positive, negative = np.maximum(raw, 0), np.minimum(raw, 0)
    positive, negative = positive / positive.sum(), negative / -negative.sum()
    mu_eff, mu_eff_negative = 1 / float(positive @ positive), 1 / float(negative @ negative)

    def shape_rates(freedom: float) -> ShapeRates:
        rank_one = 1 / (2 * (freedom / n + 1) * (n + 1) ** 0.75 + mu_eff / 2)
        mu = mu_eff + 1 / mu_eff - 2 + population / (2 * population + 10)
        rank_mu = min(1 - rank_one, mu * rank_one)
        active = min(1 + rank_one / rank_mu, 1 + 2 * mu_eff_negative / (mu_eff + 2))
        path = math.sqrt(mu_eff * rank_one) / 2
        return ShapeRates(rank_one, rank_mu, path, positive + active * negative)

    step_path = (mu_eff + 2) / (n + mu_eff + 5)
    return Rates(
        weights=positive,
        mu_eff=mu_eff,
        step_path=step_path,
        step_damping=1 + step_path + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1),
        expected_norm=math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)),
        correlations=shape_rates(n * (n + 1) / 2),
        scales=shape_rates(n),
    )
