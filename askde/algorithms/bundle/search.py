"""A bundle method on finite differences, which follows kinks down to where they meet.

A limit that is folded into the objective as a penalty leaves a kink, with the optimum on it. No
smooth model fits there, but the tangent planes from either side cross just where it runs.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde.algorithms.base import Context, Domain, Proposals, Results, Search
from askde.algorithms.bundle.cuts import Cuts

# The constants were set on random convex problems with penalties, and on the beam and the spring.

#: A step that gains this share of its promise needs no new cut, and the radius grows.
_GOOD_RATIO, _GROWTH, _LARGEST_RADIUS = 0.7, 2.0, 0.5
#: One that loses still gives a cut, and the radius shrinks a little; unless it loses so many times
#: its promise that the cut would be from too far away.
_SHRINKAGE, _GROSS_RATIO = 0.85, -1e4
_SMALLEST_RADIUS = 1e-10
#: The difference step, as a share of the radius. It widens while rounding hides most differences.
_FIRST_DIFFERENCE, _WIDENING, _WIDEST_DIFFERENCE = 1e-5, 30.0, 0.3
_SHORTEST_DIFFERENCE = 1e-12
#: The run ends after this many steps in a row without a gain, and one more for each coordinate.
_PATIENCE = 6


@dataclass(eq=False)
class BundleSearch(Search):
    """One descent, from an evaluated point of a continuous space without constraints.

    It proposes a step, or the differences for a gradient, and needs those results before it goes
    on: what has not come by the next `propose` counts as failed.
    """

    centre: np.ndarray
    value: float
    radius: float
    cuts: Cuts
    #: The point whose gradient is wanted, if any, and its value.
    site: np.ndarray | None
    site_value: float
    difference: float = _FIRST_DIFFERENCE
    #: The latest batch: its number, its points as evaluated, and their values or NaN.
    batches: int = 0
    x: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    promise: float = 0.0
    misses: int = 0

    @classmethod
    def at(cls, x: np.ndarray, value: float, radius: float) -> BundleSearch:
        return cls(x, value, radius, Cuts.none(len(x)), x, value)

    def propose(self, context: Context) -> Proposals:
        domain = context.domain
        with np.errstate(all="ignore"):
            if len(self.values):
                self._take_step() if self.site is None else self._take_gradient(self.site)
            x = self._step(domain) if self.site is None else None
        if x is None:
            x = self._differences(domain)
        self.batches += 1
        self.x, self.values = x.copy(), np.full(len(x), np.nan)
        return Proposals(x, {"row": np.arange(len(x))}, (self.batches,))

    def _step(self, domain: Domain) -> np.ndarray | None:
        """Return the next step, or ask for a cut at the centre if the model promises nothing."""
        if len(self.cuts.values):
            low, high = domain.lower - self.centre, domain.upper - self.centre
            step, self.promise = self.cuts.step(self.centre, self.value, self.radius, low, high)
            if 0 < self.promise < np.inf and np.isfinite(step).all() and step.any():
                return domain.clip(self.centre + step)[None]
        self.radius /= _GROWTH
        self.misses += 1
        self.site, self.site_value = self.centre, self.value
        return None

    def _differences(self, domain: Domain) -> np.ndarray:
        assert self.site is not None
        size = max(self.difference * self.radius, _SHORTEST_DIFFERENCE)
        inwards = np.where(self.site > 0, -size, size) * np.maximum(1.0, np.abs(self.site))
        return domain.clip(self.site + np.diag(inwards))

    def _take_step(self) -> None:
        x, value = self.x[0], float(self.values[0])
        ratio, length = (self.value - value) / self.promise, float(np.linalg.norm(x - self.centre))
        self.misses = 0 if ratio > 0 else self.misses + 1
        if ratio > 0:
            self.centre, self.value = x, value
        if ratio > _GOOD_RATIO:
            self.radius = min(max(self.radius, _GROWTH * length), _LARGEST_RADIUS)
        elif ratio > _GROSS_RATIO:
            self.site, self.site_value = x, value
            self.radius *= 1.0 if ratio > 0 else _SHRINKAGE
        else:
            self.radius = min(self.radius, length) / _GROWTH

    def _take_gradient(self, site: np.ndarray) -> None:
        changes = self.values - self.site_value
        if 2 * np.count_nonzero(changes) < len(changes) and self.difference < _WIDEST_DIFFERENCE:
            self.difference = min(self.difference * _WIDENING, _WIDEST_DIFFERENCE)
            return
        gradient, self.site = changes / (self.x.diagonal() - site), None
        # The nearest cut stands in for a difference that failed.
        nearest = np.argsort(np.linalg.norm(self.cuts.x - site, axis=1))[:1]
        gradient = np.where(np.isfinite(gradient), gradient, self.cuts.gradients[nearest].sum(0))
        if gradient.any():
            self.cuts.add(site, self.site_value, gradient)

    def learn(self, results: Results, context: Context) -> None:
        if results.route == (self.batches,):
            rows, outcomes = results.notes["row"], results.outcomes
            self.x[rows] = results.x
            self.values[rows] = np.where(outcomes.real == 0, outcomes.imag, np.nan)

    def adopt(self, results: Results, context: Context) -> None:
        row = results.outcomes.argmin()
        if results.outcomes[row] < 1j * self.value:
            self.centre, self.value = results.x[row].copy(), float(results.outcomes[row].imag)

    def finished(self, context: Context) -> bool:
        return self.radius < _SMALLEST_RADIUS or self.misses > _PATIENCE + len(self.centre)

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"step_size": self.radius}
