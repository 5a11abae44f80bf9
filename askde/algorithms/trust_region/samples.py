"""The points that a descent remembers: its successes and recent failures."""

from __future__ import annotations

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.trust_region.penalties import penalised
from askde.algorithms.trust_region.region import TrustEllipsoid

#: Enough for a full quadratic up to 13 coordinates; a fit costs the cube of their number.
_POINTS_PER_COORDINATE, _MOST_POINTS = 8, 160
#: A penalty over its multiplier. Any factor above 1 makes the merit exact (Han 1977).
_PENALTY_FACTOR = 2
#: A penalty times an output must not overflow, nor a quotient of two penalties.
_LARGEST_PENALTY, _LEAST_PENALTY = 1e150, 1e-300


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


def violations(outputs: np.ndarray, equalities: int) -> np.ndarray:
    """Measure by how much each constraint is broken; the last are the equalities' residuals."""
    found = np.maximum(outputs[..., 1:], 0)
    if equalities:
        found[..., -equalities:] = np.abs(outputs[..., -equalities:])
    return found


class ModelSamples(Saved):
    """A bounded set of points about a centre, the one with the least merit.

    The merit is the objective plus a penalty for each violated constraint, so the centre may be
    slightly infeasible, which lets it follow a curved boundary.

    Attributes
    ----------
    x, y : ndarray of shapes (n, d) and (n, k)
        The successes and their outputs: the objective, the inequalities, then the equalities.
    noise : ndarray of shape (n,)
        The part of each objective value that the last fit took for noise.
    failed : ndarray
        Recent failures.
    on_cliff : ndarray of shape (n, d + k), optional
        Points and outputs that count as failures for as long as they look `penalised`.
    valueless : ndarray of shape (n, d + k), optional
        Points and outputs of failures that broke a constraint, and so inform its model.
    results, last_failure : int
        How many results have come, and the count at the latest failure.
    """

    equalities: int = 0
    on_cliff: np.ndarray | None = None
    valueless: np.ndarray | None = None
    #: The constraints of the latest failure that were taken for a placeholder.
    placeholder: np.ndarray | None = None

    def __init__(self, dimension: int) -> None:
        self.x, self.failed = np.empty((0, dimension)), np.empty((0, dimension))
        self.y, self.noise = np.empty((0, 1)), np.empty(0)
        self.penalties = np.empty(0)
        self.centre = self.results = self.last_failure = 0
        self.capacity = capacity_for(dimension)

    def failures(self) -> np.ndarray:
        """Return the recent points at which nothing could be measured."""
        if self.on_cliff is None:
            return self.failed
        return np.concatenate([self.failed, self.on_cliff[:, : self.x.shape[1]]])

    def add_failure(self, x: np.ndarray) -> None:
        self.failed = np.concatenate([self.failed[1 - self.capacity :], x[None]])
        self.last_failure = self.results

    def add_valueless(self, x: np.ndarray, y: np.ndarray) -> bool:
        """Keep a failure's constraints unless they look like a placeholder; tell if it did."""
        row, size = np.append(x, y)[None], len(x)
        rows = row if self.valueless is None else np.concatenate([self.valueless, row])
        outputs = np.concatenate([self.y.reshape(-1, len(y)), rows[:, size:]])
        outputs[:, 0] = 0.0
        doubtful = penalised(np.concatenate([self.x, rows[:, :size]]), outputs)[len(self.x) :]
        placeholder = () if self.placeholder is None else self.placeholder
        copies = (rows[:, size + 1 :] == y[1:]).all(axis=1)
        doubtful |= copies & (copies.sum() > 1 or np.array_equal(y[1:], placeholder))
        for point in rows[doubtful, :size]:
            self.add_failure(point)
        if doubtful[-1]:
            self.placeholder = y[1:]
        self.valueless = None if doubtful.all() else rows[~doubtful][-self.capacity :]
        return not doubtful[-1]

    def screen(self, x: np.ndarray, y: np.ndarray) -> tuple[bool, bool]:
        """Sort the results anew in the light of one more.

        Tells whether that one is on a cliff, and whether an earlier one has changed sides.
        """
        size, held = len(x), len(self.x)
        rows = np.concatenate([self.x, self.y], axis=1)
        earlier = () if self.on_cliff is None else (self.on_cliff,)
        rows = np.concatenate([rows, *earlier, np.concatenate([x, y])[None]])
        high = penalised(rows[:, :size], rows[:, size:])
        if not earlier and not high.any():
            return False, False
        if high.all():
            high[:] = False
        self.on_cliff = rows[high][-self.capacity :] if high.any() else None
        if high[-1]:
            self.last_failure = self.results
        changed = bool(high[:held].any() or not high[held:-1].all())
        if changed:
            kept = rows[:-1][~high[:-1]]
            self.x, self.y = kept[:, :size].copy(), kept[:, size:].copy()
            self.noise, self.centre = np.zeros(len(kept)), 0
            self.penalties = np.zeros(len(y) - 1)
            if len(kept):
                self.choose_centre()
        return bool(high[-1]), changed

    def add(self, x: np.ndarray, y: np.ndarray, region: TrustEllipsoid) -> None:
        """Keep a success unless it is a repeat; when full, drop the farthest point."""
        if not len(self.x):
            self.y, self.penalties = np.empty((0, len(y))), np.zeros(len(y) - 1)
        elif self.has(x):
            return
        self.x, self.y = np.concatenate([self.x, x[None]]), np.concatenate([self.y, y[None]])
        self.noise = np.concatenate([self.noise, [0.0]])
        self.choose_centre()
        while len(self.x) > self.capacity:
            steps = region.steps(self.x - self.x[self.centre])
            farthest = int((steps * steps).sum(axis=1).argmax())
            keep = np.arange(len(self.x)) != farthest
            self.x, self.y, self.noise = self.x[keep], self.y[keep], self.noise[keep]
            self.centre -= farthest < self.centre

    def has(self, x: np.ndarray) -> bool:
        return bool((self.x == x).all(axis=1).any())

    def is_level(self) -> bool:
        """Tell whether enough points show no way: all outputs are constant, or a violated one."""
        if len(self.x) < self.x.shape[1] + 2:
            return False
        constant = (self.y == self.y[0]).all(axis=0)
        return bool(constant.all() or violations(self.y[0], self.equalities)[constant[1:]].any())

    def centre_outputs(self) -> np.ndarray:
        """Return the centre's outputs, less their noise."""
        y = self.y[self.centre].copy()
        y[0] -= self.noise[self.centre]
        return y

    def gain(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """Measure the fall in merit from the outputs `old` to `new`, one or rows of them."""
        gain = old[0] - new[..., 0]
        if len(self.penalties):
            mended = violations(old, self.equalities) - violations(new, self.equalities)
            gain = gain + mended @ self.penalties
        return gain

    def choose_centre(self) -> None:
        if len(self.penalties) and not self.penalties.any():  # nothing yet to weigh them by
            totals = violations(self.y, self.equalities).sum(axis=1)
            self.centre = int(np.lexsort((self.y[:, 0], totals))[0])
            return
        gains = self.gain(self.y[self.centre], self.y) + self.noise
        best = int(gains.argmax())
        if gains[best] > gains[self.centre]:
            self.centre = best

    def weigh_constraints(self, multipliers: np.ndarray, units: np.ndarray) -> None:
        """Keep each penalty above its multiplier, and let it fall halfway, in logarithms."""
        # An inactive constraint keeps a penalty too, or points that violate it would look good.
        wanted = np.maximum(_PENALTY_FACTOR * np.abs(multipliers), units[0] / units[1:])
        wanted = np.minimum(wanted, _LARGEST_PENALTY)
        self.penalties = wanted * np.sqrt(np.maximum(self.penalties / (wanted + _LEAST_PENALTY), 1))
