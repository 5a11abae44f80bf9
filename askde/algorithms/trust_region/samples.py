"""The points that a descent remembers: its successes and recent failures."""

from __future__ import annotations

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.trust_region.region import TrustEllipsoid

_POINTS_PER_COORDINATE = 8
_MOST_POINTS = 160


def capacity_for(dimension: int) -> int:
    """Return how many points a model is fitted to at most."""
    return max(min(_POINTS_PER_COORDINATE * dimension, _MOST_POINTS), 2 * dimension + 2)


def spread_out(steps: np.ndarray, spacing: float, count: int) -> np.ndarray:
    """Choose up to `count` rows, the shortest first, of which no two are within `spacing`."""
    left, chosen = np.argsort((steps * steps).sum(axis=1), kind="stable"), list[int]()
    while len(left) and len(chosen) < count:
        chosen.append(left[0])
        left = left[((steps[left] - steps[left[0]]) ** 2).sum(axis=1) > spacing**2]
    return np.array(chosen, dtype=int)


class ModelSamples(Saved):
    """A bounded set of points about a centre, the one with the least merit.

    The merit is the objective plus a penalty for each violated constraint, so the centre may be
    slightly infeasible, which lets it follow a curved boundary.

    Attributes
    ----------
    x, y : ndarray of shapes (n, d) and (n, k)
        The successes and their outputs: the objective, then the constraints.
    noise : ndarray of shape (n,)
        The part of each objective value that the last fit took for noise.
    failed : ndarray
        Recent failures.
    results, last_failure : int
        How many results have come, and the count at the latest failure.
    """

    def __init__(self, dimension: int) -> None:
        self.x, self.failed = np.empty((0, dimension)), np.empty((0, dimension))
        self.y, self.noise = np.empty((0, 1)), np.empty(0)
        self.penalties = np.empty(0)
        self.centre = self.results = self.last_failure = 0
        self.capacity = capacity_for(dimension)

    def add_failure(self, x: np.ndarray) -> None:
        self.failed = np.concatenate([self.failed[1 - self.capacity :], x[None]])
        self.last_failure = self.results

    def add(self, x: np.ndarray, y: np.ndarray, region: TrustEllipsoid) -> None:
        """Keep a success unless it is a repeat; when full, drop the farthest point."""
        if not len(self.x):
            self.y, self.penalties = np.empty((0, len(y))), np.zeros(len(y) - 1)
        elif self.has(x):
            return
        self.x, self.y = np.concatenate([self.x, x[None]]), np.concatenate([self.y, y[None]])
        self.noise = np.concatenate([self.noise, [0.0]])
        self.choose_centre()
        if len(self.x) > self.capacity:
            steps = region.steps(self.x - self.x[self.centre])
            farthest = int((steps * steps).sum(axis=1).argmax())
            keep = np.arange(len(self.x)) != farthest
            self.x, self.y, self.noise = self.x[keep], self.y[keep], self.noise[keep]
            self.centre -= farthest < self.centre

    def has(self, x: np.ndarray) -> bool:
        return bool((self.x == x).all(axis=1).any())

    def centre_outputs(self) -> np.ndarray:
        """Return the centre's outputs, less their noise."""
        y = self.y[self.centre].copy()
        y[0] -= self.noise[self.centre]
        return y

    def gain(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """Measure the fall in merit from the outputs `old` to `new`, one or rows of them."""
        gain = old[0] - new[..., 0]
        if len(self.penalties):
            gain = gain + (np.maximum(old[1:], 0) - np.maximum(new[..., 1:], 0)) @ self.penalties
        return gain

    def choose_centre(self) -> None:
        if len(self.penalties) and not self.penalties.any():  # nothing yet to weigh them by
            violations = np.maximum(self.y[:, 1:], 0).sum(axis=1)
            self.centre = int(np.lexsort((self.y[:, 0], violations))[0])
            return
        gains = self.gain(self.y[self.centre], self.y) + self.noise
        best = int(gains.argmax())
        if gains[best] > gains[self.centre]:
            self.centre = best

    def weigh_constraints(self, multipliers: np.ndarray, units: np.ndarray) -> None:
        """Keep each penalty above its multiplier, which makes the merit exact (Han 1977)."""
        # An inactive constraint keeps a penalty too, or points that violate it would look good.
        wanted = np.minimum(np.maximum(2 * multipliers, units[0] / units[1:]), 1e150)
        self.penalties = wanted * np.sqrt(np.maximum(self.penalties / (wanted + 1e-300), 1))
