"""Tell noise from what only resembles it: rounding, jumps, ripples and singularities.

A false alarm costs more than a missed one, so the function gets the benefit of any doubt.
"""

from __future__ import annotations

import numpy as np

#: Values that differ by less than this share of their size, or of the spread of all, are equal
#: but for the rounding of single precision or of a parallel sum.
_ROUNDING = 1e-6
#: A cluster is so many points within this share of the range.
_CLUSTER, _TIGHT = 5, 1e-7
#: Its ring is as many points again, the nearest that are this many times further off.
_RING_DISTANCE = 100
#: A root's cusp changes by about the root of the distance; noise is this many times that.
_STEEPER_THAN_A_CUSP = 3
#: Noise is no larger in the ring than in the cluster, within this factor.
_RING_GROWTH = 3
#: Values closer than this share of the cluster's range are one level of a step function.
_SAME_LEVEL = 3e-4
#: Steps in several variables meet at numbers of this many digits, which searches also try first.
_ROUND_DIGITS = 3


def differ(first: np.ndarray, second: np.ndarray | float, spread: float) -> np.ndarray:
    """Tell which values differ by more than rounding."""
    sizes = np.maximum(np.maximum(np.abs(first), np.abs(second)), spread * 1e-3)
    return np.abs(first - second) > _ROUNDING * sizes


def may_be_near(z: np.ndarray) -> bool:
    """Tell quickly whether any two of the points could be equal, or in a cluster."""
    line = _along_a_line(z)
    line.sort()
    return len(z) > 1 and (line[1:] - line[:-1]).min() <= _TIGHT * z.shape[1]


def _along_a_line(z: np.ndarray) -> np.ndarray:
    return z @ np.sin(np.arange(1, z.shape[1] + 1))


def cluster_of(z: np.ndarray) -> np.ndarray | None:
    """Return the rows of the tightest cluster of the coordinates `z`, if they hold one."""
    if len(z) < 2 * _CLUSTER:
        return None
    line = _along_a_line(z)
    order = np.argsort(line, kind="stable")
    first = int((line[order[_CLUSTER - 1 :]] - line[order[: 1 - _CLUSTER]]).argmin())
    rows = order[first : first + _CLUSTER]
    return rows if np.ptp(z[rows], axis=0).max() <= _TIGHT else None


def scatters(
    cluster: np.ndarray, x: np.ndarray, z: np.ndarray, values: np.ndarray, spread: float
) -> bool:
    """Tell whether the values at the rows `cluster` differ in a way that only noise explains."""
    inside, radius = values[cluster], np.ptp(z[cluster], axis=0).max()
    extent = np.ptp(inside)
    if extent <= _STEEPER_THAN_A_CUSP * np.sqrt(radius) * spread:
        return False
    if not differ(inside.min(), inside.max(), spread) or _is_at_a_corner(x[cluster]):
        return False
    distances = np.abs(z - z[cluster[0]]).max(axis=1)
    far = np.flatnonzero(distances > _RING_DISTANCE * radius)
    ring = values[far[np.argsort(distances[far], kind="stable")[:_CLUSTER]]]
    if len(ring) < _CLUSTER:
        return False
    # Round a singularity everything is higher, and round a ripple it differs more.
    if np.median(ring) > inside.max() or np.ptp(ring) > _RING_GROWTH * extent:
        return False
    if np.median(ring) < inside.min() - extent:
        return False
    lowest = np.sort(values[np.unique(x, axis=0, return_index=True)[1]])[:3]
    gaps = np.append(np.diff(np.sort(np.append(inside, ring))), np.diff(lowest))
    return bool(gaps.min() > _SAME_LEVEL * extent)


def _is_at_a_corner(x: np.ndarray) -> bool:
    """Tell whether the points lie on both sides of a round number, in two variables or more."""
    low, high = x.min(axis=0), x.max(axis=0)
    nearest = np.array([float(f"{value:.{_ROUND_DIGITS}g}") for value in high])
    reach = high - low
    touching = (np.abs(nearest - high) <= reach) | (np.abs(high) <= reach)
    return bool(np.count_nonzero(touching & (reach > 0)) > 1)
