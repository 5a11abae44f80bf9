"""The local search that ends a run."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult, minimize

from askde_scipy._box import Box
from askde_scipy._objective import Members, Objective

#: SLSQP ends on a limit, often on the wrong side. The point is then moved this far inside, as a
#: share of the limit's size (or of 1): the least that can do, up to what bad scaling needs.
_MARGINS = (1e-12, 1e-10, 1e-8, 1e-5)
#: Stands for an infinite limit in arithmetic.
_HUGE = 1e300
#: Run until rounding stops it: its own tolerance would leave half the digits.
_SLSQP_OPTIONS = {"ftol": 1e-14, "maxiter": 100}


class Polisher:
    """Searches from the first of `members`, and puts a better point in its place.

    Attributes
    ----------
    fields : dict
        What the result gains if it finds one.
    """

    def __init__(self, members: Members, box: Box, objective: Objective) -> None:
        self._members, self._box, self._objective = members, box, objective
        self._start = start = members.x[0].copy()
        self._bounds = Bounds(*(np.where(box.whole, start, side) for side in (box.low, box.high)))
        self._users_errstate = np.geterr()
        self.fields: dict[str, Any] = {}

    def run(self, polish: Any, constraints: Any, disp: bool) -> None:
        if self._members.violation[0]:
            warnings.warn(
                "differential evolution didn't find a solution satisfying the constraints, "
                "attempting to polish from the least infeasible solution",
                UserWarning,
                stacklevel=3,
            )
        if callable(polish):
            self._by_user(polish, constraints)
            return
        constrained = bool(self._objective.limits.given)
        if disp:
            print(f"Polishing solution with '{'SLSQP' if constrained else 'L-BFGS-B'}'")
        if constrained:
            self._within_limits()
        else:
            self._offer(self._minimize(self._value, self._start, method="L-BFGS-B"))

    def _by_user(self, polish: Any, constraints: Any) -> None:
        func, start = self._objective.func, self._start.copy()
        found = polish(func, start, bounds=self._bounds, constraints=constraints)
        if not isinstance(found, OptimizeResult):
            raise ValueError(
                "The result from a user defined polishing function should be an OptimizeResult, "
                f"not {found!r:.60}"
            )
        self._objective.calls += found.get("nfev", 0)
        if found.get("success", True):
            self._offer(found)

    def _within_limits(self) -> None:
        found = self._minimize(self._value, self._start, **self._slsqp(0.0))
        end, limits = found.x, self._objective.limits
        if not np.isfinite(end).all() or self._offer(found):
            return
        for margin in _MARGINS:
            found.x = self._minimize(_squared_distance, end, args=(end,), **self._slsqp(margin)).x
            if not limits.violations(limits.values(found.x[None])).any():
                found.fun = self._value(found.x)
                self._offer(found)
                return

    def _slsqp(self, margin: float) -> dict[str, Any]:
        limits = self._objective.limits
        lower, upper = np.clip([limits.lower, limits.upper], -_HUGE, _HUGE)
        inward = np.minimum(margin * np.maximum(1, np.abs([lower, upper])), (upper - lower) / 4)
        inner = NonlinearConstraint(
            lambda x: limits.values(x[None])[0], limits.lower + inward[0], limits.upper - inward[1]
        )
        return {
            "method": "SLSQP",
            "jac": "3-point",
            "constraints": inner,
            "options": _SLSQP_OPTIONS,
        }

    def _value(self, x: np.ndarray) -> float:
        with np.errstate(**self._users_errstate):
            return self._objective.energies(x[None])[0]

    def _minimize(self, function: Any, start: np.ndarray, **more: Any) -> OptimizeResult:
        # What goes wrong in a search that the user did not write is judged by its result.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Equality and inequality constraints|Values in x")
            return minimize(function, start.copy(), bounds=self._bounds, **more)

    def _offer(self, found: OptimizeResult) -> bool:
        """Keep the point if it is better, and tell whether it is feasible."""
        x, members, limits = np.array([found.x], dtype=float), self._members, self._objective.limits
        energy = np.asarray(found.fun, dtype=float).reshape(1)
        if not ((self._box.nearest(x) == x).all() and energy[0] < np.inf):
            return False
        values = limits.values(x)
        offered = Members(x, energy, values, limits.violations(values))
        if (offered.violation[0], energy[0]) < (members.violation[0], members.energies[0]):
            members.put([0], offered)
            self.fields = {"jac": found.get("jac")}
        return not offered.violation[0]


def _squared_distance(x: np.ndarray, other: np.ndarray) -> float:
    return float(np.sum((x - other) ** 2))
