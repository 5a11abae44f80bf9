"""Ways to bring a point that crossed a bound back inside."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from askde._base.kernels import kernel
from askde._base.saved import Saved
from askde.algorithms.base import Context
from askde.algorithms.common.options import as_part

_NOTHING = np.empty(0, dtype=np.intp)


class Repair(Saved, ABC):
    """Replaces the coordinates that lie beyond a bound, and only those."""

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


REPAIRS: dict[str, type[Repair]] = {
    "midpoint": MidpointRepair,
    "redraw": RedrawRepair,
    "reflect": ReflectRepair,
    "clip": ClipRepair,
}


def as_repair(repair: str | Repair) -> Repair:
    """Read the option ``repair``."""
    return as_part("repair", repair, Repair, REPAIRS)
