"""Ways to bring a point that crossed a bound back inside."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.kernels import kernel
from askde._base.saved import Saved
from askde.algorithms.base import Context
from askde.algorithms.common.options import as_part
from askde.algorithms.population.draws import below

_NOTHING = np.empty(0, dtype=np.intp)
#: The share of trials that leave a bound. It is what an optimum that does lie there costs.
_LIFTED = 0.1
#: A trial that has not moved is lifted by a length that is log-uniform between these.
_BLIND_LIFTS = (1e-7, 0.25)
#: No lift is longer than half the start range, so none reaches the opposite bound.
_LONGEST_LIFT = 0.5


class Repair(Saved, ABC):
    """Replaces the coordinates that lie beyond a bound."""

    @abstractmethod
    def replace(
        self, values: np.ndarray, origins: np.ndarray, walls: np.ndarray, context: Context
    ) -> np.ndarray:
        """Return new coordinates for `values`, which came from `origins` and crossed `walls`.

        `walls` holds the bound that each crossed. All are flat arrays of one length. What is
        still outside afterwards is clipped.
        """

    def apply(self, x: np.ndarray, origins: np.ndarray, context: Context) -> np.ndarray:
        """Repair the points `x` in place, and return the flat indices of what changed."""
        domain = context.domain
        crossed = _crossings(x, origins, domain.lower, domain.upper, domain.inner_wall)
        if crossed is None:
            return _NOTHING
        where, values, origins, bounds = crossed
        values = self.replace(values, origins, bounds, context)
        _put_within(x, where, values, domain.lower, domain.upper)
        return where


@kernel
def _crossings(
    x: np.ndarray, origins: np.ndarray, lower: np.ndarray, upper: np.ndarray, inner_wall: float, /
) -> tuple[np.ndarray, ...] | None:
    """Return the flat indices, values, origins and bounds of what lies beyond one, if any does."""
    inside = x <= inner_wall
    inside &= x >= -inner_wall  # `abs` would need a temporary as large as `x`
    if np.count_nonzero(inside) == inside.size:
        return None
    where = np.logical_not(inside, out=inside).ravel().nonzero()[0]
    values, columns = x.take(where), where % len(lower)
    bounds = np.minimum(np.maximum(values, lower[columns]), upper[columns])
    if np.count_nonzero(crossed := np.abs(values - bounds) > 0) < len(where):
        if np.isnan(values).any():
            raise ValueError("a part of the algorithm made a point with NaN in it")
        where, values, bounds = where[crossed], values[crossed], bounds[crossed]
    return (where, values, origins.take(where), bounds) if len(where) else None


@kernel
def _put_within(
    x: np.ndarray, where: np.ndarray, values: np.ndarray, lower: np.ndarray, upper: np.ndarray, /
) -> None:
    columns = where % len(lower)
    x.put(where, np.minimum(np.maximum(values, lower[columns]), upper[columns]))


@dataclass(frozen=True)
class MidpointRepair(Repair):
    """Halfway from the parent to the bound (Zhang and Sanderson 2009)."""

    def replace(
        self, values: np.ndarray, origins: np.ndarray, walls: np.ndarray, context: Context
    ) -> np.ndarray:
        return 0.5 * (origins + walls)


@dataclass(frozen=True)
class RedrawRepair(Repair):
    """A new uniform draw from the start range."""

    def replace(
        self, values: np.ndarray, origins: np.ndarray, walls: np.ndarray, context: Context
    ) -> np.ndarray:
        return context.rng.random(len(values)) - 0.5


@dataclass(frozen=True)
class ReflectRepair(Repair):
    """Mirrored in the bound, and folded again if it overshot by more than the start range."""

    def replace(
        self, values: np.ndarray, origins: np.ndarray, walls: np.ndarray, context: Context
    ) -> np.ndarray:
        excess = np.fmod(values - walls, 2.0)
        return walls - np.where(np.abs(excess) <= 1.0, excess, np.copysign(2.0, excess) - excess)


@dataclass(frozen=True)
class ClipRepair(Repair):
    """Onto the bound. It reaches a corner at once, but a whole population can end up there."""

    def replace(
        self, values: np.ndarray, origins: np.ndarray, walls: np.ndarray, context: Context
    ) -> np.ndarray:
        return walls


@dataclass(frozen=True)
class LandingRepair(ClipRepair):
    """Onto the bound, as clipping is, but without sticking there.

    A population that lies on a bound has no differences left to take it off. So there, one trial
    in ten is lifted off in one coordinate, by up to the length of its own step. A coordinate goes
    only halfway to the bound if it is discrete, or came from the far half of its range.
    """

    def apply(self, x: np.ndarray, origins: np.ndarray, context: Context) -> np.ndarray:
        domain = context.domain
        lower, upper, step = domain.lower, domain.upper, domain.step
        changed = _NOTHING
        if crossed := _crossings(x, origins, lower, upper, domain.inner_wall):
            changed, _, starts, bounds = crossed
            _land(x, changed, starts, bounds, lower, upper, step)
        if (columns := _grounded(origins, lower, upper, step)) is not None:
            return np.concatenate([changed, _lift(x, origins, columns, context)])
        return changed


@kernel
def _land(
    x: np.ndarray,
    where: np.ndarray,
    origins: np.ndarray,
    bounds: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    step: np.ndarray,
    /,
) -> None:
    columns = where % len(lower)
    near = np.abs(bounds - origins) <= 0.5 * (upper[columns] - lower[columns])
    x.put(where, np.where(near & (step[columns] == 0), bounds, 0.5 * (origins + bounds)))


@kernel
def _grounded(
    origins: np.ndarray, lower: np.ndarray, upper: np.ndarray, step: np.ndarray, /
) -> np.ndarray | None:
    """Return the continuous coordinates in which the points share a bound, if there are any.

    Six evenly spaced points stand for all. That saves a pass over the population, and a straggler
    does not hide that the rest are stuck.
    """
    first = origins[0]
    shared = (first == lower) | (first == upper)
    if not np.count_nonzero(shared):
        return None
    others = origins[np.arange(1, 6) * (len(origins) - 1) // 5]
    shared &= (step == 0) & (others == first).all(axis=0)
    return shared.nonzero()[0] if shared.any() else None


def _lift(x: np.ndarray, origins: np.ndarray, columns: np.ndarray, context: Context) -> np.ndarray:
    """Move some trials off the bound in one of `columns` each, and return the flat indices."""
    rng, domain = context.rng, context.domain
    rows = (rng.random(len(x)) < _LIFTED).nonzero()[0]
    columns, luck = columns[below(rng, len(columns), len(rows))], rng.random(len(rows))
    steps = (np.abs(x[rows] - origins[rows]) * (domain.step == 0)).max(axis=1)
    shortest, longest = _BLIND_LIFTS
    blind = longest * (shortest / longest) ** luck
    lengths = np.where(steps > 0, luck * np.minimum(steps, _LONGEST_LIFT), blind)
    bounds = origins[0, columns]
    x[rows, columns] = bounds - np.copysign(lengths, bounds)
    return rows * x.shape[1] + columns


REPAIRS: dict[str, type[Repair]] = {
    "landing": LandingRepair,
    "midpoint": MidpointRepair,
    "redraw": RedrawRepair,
    "reflect": ReflectRepair,
    "clip": ClipRepair,
}


def as_repair(repair: str | Repair) -> Repair:
    """Read the option ``repair``."""
    return as_part("repair", repair, Repair, REPAIRS)
