"""A whole search space: points in the user's units to and from normalised coordinates."""

from __future__ import annotations

import itertools
import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from askde.space.axis import Axis, make_axis
from askde.space.conditions import Condition, active_under, read_conditions
from askde.space.parameters import Categorical, Integer
from askde.space.points import read_point, read_value
from askde.space.reading import StartRanges, read_entries, read_parameters


class Space:
    """The map between points x, one float for each variable, and coordinates z.

    A pinned variable has no coordinate. A choice among three or more has one for each option,
    and the largest wins. Any other variable has one. If all are pinned there is one idle
    coordinate, so that no algorithm needs a case for none. An inactive variable of a point has
    its entry of `idle_values`, so that equal points have equal vectors.

    `start_ranges` is part of the map, and so of a saved state.
    """

    # For a space in a pickle of askde 0.1.
    conditions: list[Condition] = []  # noqa: RUF012
    start_ranges: StartRanges = {}  # noqa: RUF012

    def __init__(self, space: Any, start_ranges: StartRanges | None = None) -> None:
        entries, self.start_ranges = read_entries(space), dict(start_ranges or {})
        self.parameters = read_parameters(entries, self.start_ranges)
        self.named = isinstance(entries, dict)
        kinds = list(self.parameters.values())
        ranges = map(self.start_ranges.get, self.parameters)
        table = np.array(list(map(make_axis, kinds, ranges)), dtype=np.float64)
        axes: Any = Axis(*np.ascontiguousarray(table.T))
        self._axes = axes
        self._integers = [n for n, kind in self.parameters.items() if isinstance(kind, Integer)]
        self._choices = {
            name: kind.choices
            for name, kind in self.parameters.items()
            if isinstance(kind, Categorical)
        }

        self.free = np.flatnonzero(axes.width > 0)
        self.first, self.last = axes.first, axes.last
        self.unordered = np.array([isinstance(kind, Categorical) for kind in kinds])
        counts = np.where(self.unordered & (axes.last > 1), axes.last + 1, axes.width > 0)
        counts = counts.astype(np.intp)
        offsets = np.cumsum(counts) - counts
        self._options = {
            int(v): slice(offsets[v], offsets[v] + counts[v]) for v in np.flatnonzero(counts > 1)
        }
        self._lines = np.flatnonzero(counts == 1)
        self._line_coordinates = offsets[self._lines]
        self._one_to_one = len(self._lines) == len(kinds)
        self._logs = np.flatnonzero(axes.log)
        self._grids = np.flatnonzero(axes.step)
        self._decimals = np.flatnonzero(axes.decimal)
        # NumPy multiplies by a scalar faster than by a row.
        self._width = axes.width[0] if np.ptp(axes.width) == 0 else axes.width
        self._centre = axes.centre if axes.centre.any() else None

        self.variable = np.repeat(np.arange(len(kinds)), counts) if counts.any() else counts[:1]
        self.lower, self.upper = axes.lower[self.variable], axes.upper[self.variable]
        self.start = axes.start[self.variable]
        self.step = self._cell_widths(counts)[self.variable]
        self.discrete = len(self._grids) == len(self.free)
        self._needs_clip = not (self._one_to_one and self._bounds_map_inside())
        self.conditions = read_conditions(self.parameters, partial(read_value, self))

    @property
    def axes(self) -> Any:
        """An `Axis` whose fields are arrays, with one entry for each variable."""
        return self._axes

    def _cell_widths(self, counts: np.ndarray) -> np.ndarray:
        axes, grids = self._axes, self._grids
        span = axes.width[grids]
        log = axes.log[grids] > 0
        span[log] = 2 * np.exp(axes.centre[grids][log]) * np.sinh(span[log] / 2)
        widths = np.zeros(len(counts))
        widths[grids] = axes.step[grids] / span
        widths[counts > 1] = 0.5
        return widths

    def _bounds_map_inside(self) -> bool:
        """Rounding is monotonic, so on a plain box what holds at the bounds holds between them."""
        if len(self._logs) or len(self._grids):
            return False
        axes = self._axes
        low, high = np.array([axes.lower, axes.upper]) * axes.width + axes.centre
        return bool((low >= axes.low).all() and (high <= axes.high).all())

    @cached_property
    def idle_values(self) -> np.ndarray:
        """What each variable holds while it is inactive: its start."""
        return self._decode(self.start[None])[0]

    @property
    def size(self) -> float:
        """The number of points, conditions aside; infinite if a variable is continuous or open."""
        if not self.discrete:
            return math.inf
        return math.prod((self.last - self.first + 1).tolist(), start=1.0)

    def decode(self, z: np.ndarray) -> np.ndarray:
        """Turn coordinates (n, d), which must be within the bounds, into points."""
        x = self._decode(z)
        return self.canonical(x) if self.conditions else x

    def active(self, x: np.ndarray) -> np.ndarray:
        """Tell which variables of the points (n, variables) meet their conditions."""
        return active_under(self.conditions, x)

    def canonical(self, x: np.ndarray) -> np.ndarray:
        """Return the points with their inactive variables idle; `x` itself if there are none."""
        return np.where(self.active(x), x, self.idle_values) if self.conditions else x

    def _decode(self, z: np.ndarray) -> np.ndarray:
        axes = self._axes
        if self._one_to_one:
            x = z * self._width
        else:
            x = np.zeros((len(z), len(axes.low)))
            x[:, self._lines] = z[:, self._line_coordinates] * axes.width[self._lines]
        if self._centre is not None:
            x += self._centre
        if not self._needs_clip:
            return x
        if len(self._logs):
            x[:, self._logs] = np.exp(x[:, self._logs])
        for variable, options in self._options.items():
            x[:, variable] = z[:, options].argmax(axis=1)
        return self.at_cells(self.cells(x), x)

    def cells(self, x: np.ndarray) -> np.ndarray:
        """Number the nearest grid value of each discrete variable of the points (n, variables)."""
        axes, grids = self._axes, self._grids
        cells = np.rint((x[:, grids] - axes.anchor[grids]) / axes.step[grids])
        # Adding zero turns -0.0 into 0.0, so that equal cells have equal bytes.
        return np.minimum(np.maximum(cells, axes.first[grids]), axes.last[grids]) + 0.0

    def at_cells(self, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Set the discrete variables of `x` in place, and bring all within their bounds."""
        axes, grids, decimals = self._axes, self._grids, self._decimals
        x[:, grids] = axes.anchor[grids] + cells * axes.step[grids]
        if len(decimals):
            x[:, decimals] = (
                np.rint(x[:, decimals] * axes.decimal[decimals]) / axes.decimal[decimals]
            )
        return np.minimum(np.maximum(x, axes.low, out=x), axes.high, out=x)

    def grid_of(self, variable: int) -> np.ndarray:
        """Return every value of a discrete variable that has both bounds."""
        cells = np.arange(self.first[variable], self.last[variable] + 1)
        x = np.tile(self.idle_values, (len(cells), 1))
        all_cells = self.cells(x)
        all_cells[:, np.searchsorted(self._grids, variable)] = cells
        return self.at_cells(all_cells, x)[:, variable]

    def move(self, x: np.ndarray, z: np.ndarray, to: np.ndarray) -> None:
        """Set points `x` in place, and those of their coordinates `z` whose variables change."""
        # An inactive variable's coordinates may hold anything.
        woken = self.active(to) & ~self.active(x) if self.conditions else False
        changed = ((to != x) | woken)[:, self.variable]
        if changed.any():
            x[:], z[changed] = to, self.encode(to)[changed]

    def encode(self, x: np.ndarray) -> np.ndarray:
        """Turn points (n, variables) of this space into coordinates."""
        axes, lines = self._axes, self._lines
        x = x.copy()
        x[:, self._logs] = np.log(x[:, self._logs])
        z = np.zeros((len(x), len(self.variable)))
        z[:, self._line_coordinates] = (x[:, lines] - axes.centre[lines]) / axes.width[lines]
        for variable, options in self._options.items():
            z[:, options] = (x[:, [variable]] == np.arange(options.stop - options.start)) - 0.5
        return np.minimum(np.maximum(z, self.lower), self.upper)

    def snap(self, z: np.ndarray) -> np.ndarray:
        """Move the discrete coordinates to where their grid values lie."""
        if not len(self._grids):
            return z
        return np.where(self.step > 0, self.encode(self.decode(z)), z)

    def params(self, x: np.ndarray) -> dict[str, Any]:
        """Name one point's values, as built-in numbers and the choices themselves."""
        params = dict(zip(self.parameters, x.tolist(), strict=True))
        for name in self._integers:
            params[name] = int(params[name])
        for name, choices in self._choices.items():
            params[name] = choices[int(params[name])]
        if self.conditions:
            return dict(itertools.compress(params.items(), self.active(x[None])[0]))
        return params

    def read_point(self, point: Any, optional: np.ndarray | None = None) -> np.ndarray:
        """Check a user's point, which may lack the variables that `optional` masks."""
        return read_point(self, point, optional)
