"""How the ellipsoid moves and changes its shape, given the surfaces.

Its depth is how far the objective rises over a typical sample. Each axis tends to the length at
which all have the same depth, as in Newton's method. The depth falls as fast as the fit allows, but
stops a few deviations above the noise: smaller samples would see nothing else, while wide ones go
on locating the bottom far more finely than any two results could be told apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from askde.algorithms.surface.landscape import Landscape
from askde.algorithms.surface.regression import Surface
from askde.algorithms.surface.settings import SETTINGS as S
from askde.algorithms.surface.step import Step

_TINY = 1e-100


class Change(NamedTuple):
    """What one generation's evidence asks for, in local coordinates."""

    move: np.ndarray
    directions: np.ndarray
    factors: np.ndarray
    #: Whether the depth has stopped falling.
    settled: bool


def change_for(landscape: Landscape, step: Step, rng: np.random.Generator) -> Change:
    n = len(step.u)
    surface, noise = _lagrangian(landscape, step.prices)
    probes = rng.standard_normal((2 * len(surface.weights), n))
    bumpiness = surface.bumpiness(probes)
    # What not even the bumps follow. The noise may be larger than its few repeats showed.
    roughness = np.sqrt(max(surface.residual**2 - 2 * noise**2, 0.0))
    misfit = np.hypot(bumpiness, roughness) + _TINY
    signal = min(landscape.objective(probes).std() + surface(probes).std(), 2 * max(1, 10 * noise))
    signal = signal / 2 + _TINY
    trust = signal**2 / (signal**2 + 2 * roughness**2)

    curvatures, directions = np.linalg.eigh(surface.curvature() + _walls(landscape, step.prices))
    depths = np.hypot(curvatures, np.hypot(S.bump_weight * bumpiness, roughness)) + _TINY
    rate = S.fast + (S.slow - S.fast) * min(1.0, 2 * misfit / signal)
    rate += (S.travelling - rate) * trust**2 * (step.u @ step.u) / (n * S.reach**2)
    final = noise * np.clip(S.tolerated_misfit * depths.max() / misfit, *S.final_depths)
    settled = bool(final >= rate * depths.max())
    factors = np.clip(np.sqrt(max(rate * depths.max(), final) / depths), *S.axis_change)
    # Once settled, the fits differ by noise alone, so that half steps average them.
    share = 0.5 if settled else 1.0
    move = share * trust * step.u + (1 - trust) * _elite_mean(landscape)
    return Change(move, directions, factors**share, settled)


def _lagrangian(landscape: Landscape, prices: np.ndarray) -> tuple[Surface, float]:
    """Add each constraint to the objective at its price; return the sum's noise too."""
    parts = [landscape.objective, *(limit.surface for limit in landscape.limits)]
    shares = np.append(1.0, prices)
    weights = shares @ [part.weights for part in parts]
    residual = np.linalg.norm(shares * [part.residual for part in parts])
    noises = [landscape.noise, *(limit.noise for limit in landscape.limits)]
    surface = Surface(landscape.terms, weights, float(residual), landscape.objective.error)
    return surface, float(np.linalg.norm(shares * noises))


def _walls(landscape: Landscape, prices: np.ndarray) -> np.ndarray:
    """Return a curvature that counts the slope across each active constraint as depth."""
    origin = np.zeros(landscape.terms.dimension)
    walls = np.zeros((len(origin), len(origin)))
    for limit, price in zip(landscape.limits, prices, strict=True):
        slope = price * limit.surface.value_and_gradient(origin)[1]
        walls += np.outer(slope, slope) / (np.linalg.norm(slope) + _TINY)
    return walls


def _elite_mean(landscape: Landscape) -> np.ndarray:
    """Return the step of an evolution strategy, which is the better guide on rough ground."""
    close = np.flatnonzero(landscape.distances < S.elite_within)
    order = np.lexsort((landscape.costs[close], landscape.violations[close]))
    elite = landscape.u[close[order[: landscape.terms.dimension + 1]]]
    weights = np.log((len(elite) + 1) / np.arange(1, len(elite) + 1))
    return weights @ elite / (weights.sum() or 1.0)
