"""A space as the repair sees it: bounds, grids and distances, all in the user's units."""

from __future__ import annotations

import numpy as np

from askde.space import Space


class Box:
    """One entry for each variable. Linear constraints stay linear here, even on log scales."""

    def __init__(self, space: Space) -> None:
        self.space = space
        axes = space.axes
        self.log, self.step, self.origin = axes.log > 0, axes.step, axes.anchor
        self._width = axes.width
        # An open side ends where the space's coordinates do.
        ends = np.array([axes.lower, axes.upper]) * axes.width + axes.centre
        ends[:, self.log] = np.exp(np.clip(ends[:, self.log], -700.0, 700.0))
        self.open_below, self.open_above = np.isinf(axes.low), np.isinf(axes.high)
        self.low = np.where(self.open_below, ends[0], axes.low)
        self.high = np.where(self.open_above, ends[1], axes.high)
        self.grid = self.step > 0
        self.continuous = (axes.width > 0) & ~self.grid
        #: Choices among three or more, along which a function has no slope.
        self.choice = space.unordered & (axes.last > 1)
        self.gridded = bool(self.grid.any())

    def scale(self, x: np.ndarray) -> np.ndarray:
        """The change of each variable for a unit of its normalised coordinate, at each point."""
        return np.where(self.log, x, 1.0) * self._width

    def distance(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The distance between pairs of points in normalised coordinates."""
        return np.linalg.norm(self.space.encode(x) - self.space.encode(y), axis=1)

    def place(self, x: np.ndarray) -> np.ndarray:
        """Return the nearest points within the bounds and on the grids."""
        x = np.minimum(np.maximum(x, self.low), self.high)
        return self.space.at_cells(self.space.cells(x), x) if self.gridded else x

    def draw(self, count: int, rng: np.random.Generator, reach: float = 0.5) -> np.ndarray:
        """Draw uniformly from the start range, or from a wider one where the bounds allow."""
        space = self.space
        lower, upper = np.maximum(space.lower, -reach), np.minimum(space.upper, reach)
        return self.place(space.decode(rng.uniform(lower, upper, (count, len(lower)))))

    def between(
        self, x: np.ndarray, y: np.ndarray, share: np.ndarray, dither: np.ndarray
    ) -> np.ndarray:
        """Go a share of the way from `x` to `y`.

        `dither`, uniform in [0, 1) for each entry, makes discrete variables change one by one.
        """
        share = share[:, None]
        point = x + share * (y - x)
        if self.gridded:
            point += 0.99 * (dither - 0.5) * self.step
            point = np.where(self.choice, np.where(share > dither, y, x), point)
        return self.place(point)
