"""The surfaces of one moment: of the objective, the constraints and the failures."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context, Results
from askde.algorithms.common.outcomes import has_value
from askde.algorithms.surface.ellipsoid import Ellipsoid
from askde.algorithms.surface.regression import Surface, SurfaceTuning, Terms
from askde.algorithms.surface.repeats import LARGEST_OUTPUT, noise_deviations
from askde.algorithms.surface.settings import SETTINGS as S
from askde.algorithms.surface.step import Limit

#: The keys of the tunings. Constraints go by their columns.
_VALUE, _FAILURE = -1, -2


class Landscape:
    """Fits the results near an ellipsoid, in its local coordinates, and moves the `tunings`.

    Attributes
    ----------
    u, distances, costs : ndarray
        The successes that were fitted, nearest first; their squared distances; their values,
        less `origin` and over `unit`.
    violations : ndarray
        Theirs, by the surfaces, which luck sways less than it does the results.
    objective : Surface
    noise : float
        Its deviation, in the same unit.
    limits : list of Limit
    """

    def __init__(
        self,
        seen: Results,
        ellipsoid: Ellipsoid,
        tunings: dict[int, SurfaceTuning],
        context: Context,
    ) -> None:
        n, self._tunings = len(ellipsoid.centre), tunings
        u, good = ellipsoid.local(seen.x), has_value(seen.outcomes)
        distances = (u**2).mean(axis=1)
        rows = np.argsort(np.where(good, distances, np.inf), kind="stable")[: good.sum()]
        rows = rows[: max((n + 1) * (n + 2), np.count_nonzero(distances[rows] < S.fitted_within))]
        self.u, self.distances, self.terms = u[rows], distances[rows], Terms(n, context.rng)
        self._table = self.terms.at(self.u)
        self._nearest = max(2 * n + 4, np.count_nonzero(self.distances < S.nearest_within))
        outputs = np.column_stack([seen.outcomes.imag, seen.constraints])[rows]
        outputs = np.clip(outputs, -LARGEST_OUTPUT, LARGEST_OUTPUT)
        noise = noise_deviations(context)
        if noise is None or len(noise) != outputs.shape[1]:
            noise = np.full(outputs.shape[1], np.inf)

        self.origin = float(outputs[: self._nearest, 0].min())
        self.objective, self.costs, self.unit = self._fit(
            _VALUE, outputs[:, 0], self.origin, noise[0]
        )
        self.noise = min(noise[0] / self.unit, self.objective.residual)
        self.limits = self._constraints(outputs[:, 1:], noise[1:])
        self.violations = np.zeros(len(rows))
        for limit in self.limits:
            self.violations += np.maximum(self._table @ limit.surface.weights, 0)
        if (close := distances < S.new_within).any() and not good[close].all():
            self.limits.append(self._failures(u[close], good[close]))

    def _fit(
        self, key: int, values: np.ndarray, origin: float, noise: float
    ) -> tuple[Surface, np.ndarray, float]:
        """Fit most closely near `origin`; return the values as fitted too, and their unit."""
        gaps = values - origin
        sizes = np.sort(np.abs(gaps[: self._nearest]))
        unit = float(sizes[len(sizes) * 3 // 4] or np.abs(gaps).max() or 1.0)
        ceiling = S.ceiling * (1 + self.distances) * unit
        y = np.clip(gaps, -ceiling, ceiling) / unit
        shown = noise if noise < np.inf else 0.0
        accurate = max(S.accurate_share, S.accurate_deviations * shown / unit)
        # A constraint is of interest on both sides of 0, but a value the more the lower it is.
        doubts = 1 + ((np.maximum(y, 0) if key == _VALUE else y) / accurate) ** 2
        tuning = self._tunings.setdefault(key, SurfaceTuning.prior())
        return tuning.fit(self.terms, self.u, self._table, y, doubts), y, unit

    def _constraints(self, table: np.ndarray, noise: np.ndarray) -> list[Limit]:
        near, limits = table[: self._nearest], []
        highest, spreads = near.max(axis=0), np.ptp(near, axis=0)
        within_reach = np.flatnonzero((highest + spreads > 0) & (np.ptp(table, axis=0) > 0))
        urgency = highest[within_reach] / np.maximum(spreads, 1e-150)[within_reach]
        for column in within_reach[np.argsort(-urgency, kind="stable")][: S.most_constraints]:
            surface, _, unit = self._fit(int(column), table[:, column], 0.0, noise[column])
            deviation = min(noise[column] / unit, surface.residual)
            margin = S.safety_errors * surface.error + S.safety_deviations * deviation
            limits.append(Limit(surface, margin, deviation))
        return limits

    def _failures(self, u: np.ndarray, good: np.ndarray) -> Limit:
        tuning = self._tunings.setdefault(_FAILURE, SurfaceTuning.prior())
        excess = ~good - S.tolerated_failures
        surface = tuning.fit(self.terms, u, self.terms.at(u), excess, np.ones(len(u)))
        return Limit(surface, 0.0, 0.0)
