"""Keep a design within its known constraints when the solver's formats round it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from askde.external.problem.problem import Problem
from askde.space import Real

#: A format may round by 5% of a range, so the next value that it holds is within this share.
_FARTHEST = 0.11
#: The share of a range over which a slope is measured.
_PROBE = 1e-7
_MOST_MOVES, _DRAWS = 30, 2000

Design = dict[str, Any]


def round_within_limits(
    problem: Problem, params: Design, write: Callable[[str, float], float]
) -> Design:
    """Return a near design of rounded values that is allowed, or else the plainly rounded one.

    `write` rounds one parameter's value, within its range.
    """
    rounded = {name: write(name, value) for name, value in params.items()}
    if problem.known.allows(rounded):
        return rounded
    near = _Neighbourhood(problem, rounded, write)
    return near.descend() or near.draw() or rounded


class _Neighbourhood:
    """The designs about a rounded one that the formats can hold."""

    def __init__(self, problem: Problem, centre: Design, write: Callable[[str, float], float]):
        self._known, self._centre, self._write = problem.known, centre, write
        self._reals = {
            name: parameter
            for name, parameter in problem.parameters.items()
            if name in centre and name in problem.known.involved and name in problem.varied
            if isinstance(parameter, Real) and not parameter.step
        }

    def descend(self) -> Design | None:
        """Change one value at a time, by Newton's step on the constraint that is most broken."""
        point = self._centre
        for _ in range(_MOST_MOVES):
            moves = [move for name in self._reals for move in self._moves(point, name)]
            best = min(moves, key=self._rank, default=point)
            if self._known.allows(best):
                return best
            if self._rank(best)[0] >= self._rank(point)[0]:
                break
            point = best
        return None

    def draw(self) -> Design | None:
        """Change all values at random, ever farther, for a corner or a narrow equality."""
        rng = np.random.default_rng(0)
        for reach in np.geomspace(_PROBE, _FARTHEST, _DRAWS).tolist() if self._reals else ():
            point = self._centre | {
                name: self._held(name, self._centre[name] + self._width(name) * share)
                for name in self._reals
                for share in [rng.uniform(-reach, reach)]
            }
            if self._known.allows(point):
                return point
        return None

    def _moves(self, point: Design, name: str) -> Iterator[Design]:
        known, value, width = self._known, point[name], self._width(name)
        violations = known.violations(point)
        worst = max(violations, key=violations.__getitem__)
        now, limits = known.value(worst, point), known.limits[worst]
        ends = [end for end in (limits.min, limits.max, limits.equal) if end is not None]
        gap = min((end - now for end in ends), key=abs)
        change = known.value(worst, point | {name: value + _PROBE * width}) - now
        step = gap / change * _PROBE * width if change else math.nan
        # The step may round to nothing, or fall just short of the limit.
        tried = {value}
        while 0 < abs(step) <= _FARTHEST * width and len(tried) < 3:
            if (held := self._held(name, value + step)) not in tried:
                tried.add(held)
                yield point | {name: held}
            step *= 1.5 if abs(step) > math.ulp(value) else 16

    def _held(self, name: str, value: float) -> float:
        parameter = self._reals[name]
        return self._write(name, min(max(value, parameter.low), parameter.high))

    def _width(self, name: str) -> float:
        """Return how much the value would change over the whole range, at its present rate."""
        real = self._reals[name]
        if real.log:
            decades = real.high / real.low if real.low > 0 and real.high < math.inf else real.scale
            return float(self._centre[name] * min(math.log(decades or math.e), 5.0))
        return real.high - real.low if real.high - real.low < math.inf else 2 * (real.scale or 1.0)

    def _rank(self, point: Design) -> tuple[float, float]:
        distance = sum(abs(point[n] - self._centre[n]) / self._width(n) for n in self._reals)
        return math.fsum(self._known.violations(point).values()), distance
