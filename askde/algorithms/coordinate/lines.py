"""One global line search for each coordinate: Brent-STEP (Baudiš and Pošík 2015)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Domain

#: A parabola must promise this share of the line's range of values to be followed.
_WORTH_FOLLOWING = 1e-15
#: STEP aims this share of the range below the best value, which keeps it from digging there.
_AIM_BELOW = 1e-9
#: Every so many rounds go to STEP whatever the parabolas promise.
_STEP_PERIOD = 3
_NARROWEST = 1e-12
_GOLDEN = 0.382


@dataclass(eq=False)
class Lines(Saved):
    """For each coordinate (rows), the positions tried in rising order and the change they made."""

    positions: np.ndarray
    changes: np.ndarray
    #: False where the change is only a guess, because the result is still out or was unusable.
    known: np.ndarray

    @classmethod
    def through(cls, base: np.ndarray) -> Lines:
        column = base[:, None]
        return cls(column.copy(), np.zeros_like(column), np.ones(column.shape, bool))

    @property
    def rounds(self) -> int:
        return self.positions.shape[1] - 1

    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each line's best known position, and its change."""
        columns = np.where(self.known, self.changes, np.inf).argmin(axis=1)
        return _pick(self.positions, columns), _pick(self.changes, columns)

    def extend(self, domain: Domain, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Add the next position to each line; return them, and which lines had one to try."""
        if self.rounds == 0:
            positions = domain.uniform(1, rng)[0]
        elif self.rounds < 3:
            positions = np.full(domain.dimension, self.rounds - 1.5)
        else:
            positions = self._most_promising(domain)
        positions = np.where(domain.is_choice, positions, domain.snap(positions[None])[0])
        new = (self.positions != positions[:, None]).all(axis=1)
        nearest = np.abs(self.positions - positions[:, None]).argmin(axis=1)
        guesses = _pick(self.changes, nearest)
        order = np.argsort(np.column_stack([self.positions, positions]), axis=1, kind="stable")
        self.positions, self.changes, self.known = (
            np.take_along_axis(np.column_stack([table, column]), order, axis=1)
            for table, column in (
                (self.positions, positions),
                (self.changes, guesses),
                (self.known, np.zeros(len(new), bool)),
            )
        )
        return positions, new

    def record(self, lines: np.ndarray, positions: np.ndarray, changes: np.ndarray) -> None:
        """Put results in place of the guesses; NaN counts as the worst that the line has seen."""
        usable = ~np.isnan(changes)
        changes = np.where(usable, changes, self.changes[lines].max(axis=1))
        here = self.positions[lines] == positions[:, None]
        self.changes[lines] = np.where(here, changes[:, None], self.changes[lines])
        self.known[lines] |= here & usable[:, None]

    def _most_promising(self, domain: Domain) -> np.ndarray:
        x = self.positions
        heights = self.changes - self.changes.min(axis=1, keepdims=True)
        heights /= heights.max(axis=1, keepdims=True) + 1e-300
        widths = np.diff(x, axis=1)
        # STEP (Langerman, Seront and Bersini 1994): halve the interval in which the flattest
        # parabola through both ends would reach below the best value.
        roots = np.sqrt(heights + _AIM_BELOW)
        open_ = widths > np.maximum(1.5 * domain.step, _NARROWEST)[:, None]
        easiest = (widths * open_ / (roots[:, :-1] + roots[:, 1:])).argmax(axis=1)
        chosen = _pick(x, easiest) + _pick(widths, easiest) / 2

        if self.rounds % _STEP_PERIOD:
            vertex, depth = _deepest_vertex(x, heights, domain)
            chosen = np.where(depth < -_WORTH_FOLLOWING, vertex, chosen)
            if self.rounds % _STEP_PERIOD == 2:
                section, worthwhile = _section_beside_best(x, heights, widths * open_)
                chosen = np.where(worthwhile, section, chosen)
            # A best value at an end of the line, with room beyond it, calls for a longer line.
            span = x[:, -1] - x[:, 0]
            best = (heights == 0) & self.known
            down = best[:, 0] & (x[:, 0] > domain.lower + domain.step)
            up = best[:, -1] & (x[:, -1] < domain.upper - domain.step)
            chosen = np.where(down, x[:, 0] - span, np.where(up, x[:, -1] + span, chosen))
        return domain.clip(chosen)


def _deepest_vertex(
    x: np.ndarray, heights: np.ndarray, domain: Domain
) -> tuple[np.ndarray, np.ndarray]:
    """Among the parabolas through three neighbours that bracket a minimum, find the lowest."""
    widths = np.maximum(np.diff(x, axis=1), _NARROWEST)
    slopes = np.diff(heights, axis=1) / widths
    left, right = slopes[:, :-1], slopes[:, 1:]
    brackets = (left < 0) & (right > 0)
    curvature = np.where(brackets, (right - left) / (widths[:, :-1] + widths[:, 1:]), 1.0)
    shift = -(left + curvature * widths[:, :-1]) / (2 * curvature)
    brackets &= np.abs(shift) > np.maximum(domain.step / 2, _NARROWEST)[:, None]
    depths = np.where(brackets, heights[:, 1:-1] - curvature * shift**2, np.inf)
    deepest = depths.argmin(axis=1)
    return _pick(x[:, 1:-1] + shift, deepest), _pick(depths, deepest)


def _section_beside_best(
    x: np.ndarray, heights: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cut the wider interval beside the best point: parabolas alone creep up from one side."""
    best = heights.argmin(axis=1)
    widths, rises = np.pad(widths, ((0, 0), (1, 1))), np.pad(heights, ((0, 0), (1, 1)))
    left, right = _pick(widths, best), _pick(widths, best + 1)
    rise = np.maximum(_pick(rises, best), _pick(rises, best + 2))
    section = _pick(x, best) + _GOLDEN * np.where(right > left, right, -left)
    return section, (rise > _WORTH_FOLLOWING) & (np.maximum(left, right) > 0)


def _pick(table: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return table[np.arange(len(table)), columns]
