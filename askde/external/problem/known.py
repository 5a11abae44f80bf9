"""The constraints that depend on parameters alone. No design that breaks one is ever run."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from askde._core.known import KnownConstraints
from askde.external.errors import StudyError
from askde.external.problem.derived import Derived
from askde.external.problem.limits import Limits
from askde.space import Space

Design = Mapping[str, Any]


class _Function(NamedTuple):
    """A constraint in the shape of SciPy's, whose import would slow every command."""

    fun: Callable[[Design], list[float]]
    lb: float
    ub: float


class Known:
    """Tests designs, and states the same test for an optimizer that has this `tolerance`.

    Attributes
    ----------
    involved : set of str
        The parameters and formulas that the constraints depend on.
    """

    def __init__(
        self, limits: dict[str, Limits], derived: Derived, space: Space, tolerance: float
    ) -> None:
        self.limits, self._derived, self._space, self._tolerance = limits, derived, space, tolerance
        self._plans = {name: derived.plan([name]) for name in limits}
        self.involved = derived.needs(limits)

    def __bool__(self) -> bool:
        return bool(self.limits)

    def value(self, name: str, params: Design) -> float:
        """Return what a constraint limits; NaN if its formula is undefined there."""
        if name in self._derived:
            return self._derived.evaluate(params, {}, self._plans[name])[0].get(name, math.nan)
        value = params.get(name)
        if isinstance(value, str):  # a choice from before an edit
            return math.nan
        # A limit on a parameter applies only while that is active.
        return self.limits[name].value_at(0.0) if value is None else value

    def violations(self, params: Design) -> dict[str, float]:
        """Return how far off each broken constraint is."""
        found = {n: limits.violation(self.value(n, params)) for n, limits in self.limits.items()}
        return {name: violation for name, violation in found.items() if violation}

    def allows(self, params: Design) -> bool:
        return not self.violations(params)

    def fault(self, params: Design) -> str | None:
        """Say which constraint a design breaks, if any."""
        for name in self.violations(params):
            value = self.value(name, params)
            found = "undefined" if math.isnan(value) else value
            return f"it breaks [constraints] {name}, which is {found} and not {self.limits[name]}"
        return None

    def functions(self, complete: Callable[[Design], Design] = dict) -> list[_Function]:
        """Return the optimizer's ``known_constraints``, which test what `complete` returns."""

        def residuals(name: str, params: Design) -> list[float]:
            limits = self.limits[name]
            found = limits.residuals(self.value(name, complete(params)))
            # The optimizer has one tolerance for all known equalities.
            return found if limits.equal is None else [found[0] / limits.slack * self._tolerance]

        return [
            _Function(functools.partial(residuals, name), -math.inf if c.equal is None else 0, 0)
            for name, c in self.limits.items()
        ]

    def mender(
        self, example: Design | None = None, complete: Callable[[Design], Design] = dict
    ) -> Callable[[Design], dict[str, Any]]:
        """Return a function that moves a design to a near one that is allowed, as `example` is."""
        space = self._space
        x0 = None if example is None else space.read_point(example)
        try:
            known = KnownConstraints(self.functions(complete), space, self._tolerance, x0)
        except ValueError as error:
            raise self.unmet(error) from None

        def mend(params: Design) -> dict[str, Any]:
            x = known.repair(space.read_point(params)[None], np.random.default_rng(0))
            return dict(complete(space.params(x[0])))

        return mend

    def unmet(self, error: ValueError) -> StudyError:
        """Put the optimizer's finding that nothing is allowed in the words of the file."""
        names = list(self.limits)
        worst = re.search(r"known_constraints\[(\d+)\]", str(error))
        name = names[int(worst[1]) if worst else 0]
        others = [other for other in names if other != name]
        together = f", together with {', '.join(others[:8])}" if others else ""
        return StudyError(
            f"[constraints] {name}: no design within the ranges was found for which it is "
            f"{self.limits[name]}{together}; if you know one, give it as the parameters' start"
        )
