"""The objectives and the constraints of a VOCS, read from a result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from gest_api import vocs as standard

#: The algorithms that need no objective.
_DESIGNS = ("random", "latin-hypercube", "sobol")


class Outputs:
    """Reads a result as `askde.Optimizer.tell` takes it."""

    def __init__(self, vocs: standard.VOCS, algorithm: Any) -> None:
        kinds = list(vocs.objectives.values())
        sought = bool(kinds) and not any(isinstance(k, standard.ExploreObjective) for k in kinds)
        if not sought and algorithm not in _DESIGNS:
            found = {name: type(kind).__name__ for name, kind in vocs.objectives.items()}
            raise ValueError(
                f"askde needs objectives to minimize or maximize, not {found}; "
                f"to explore, choose an algorithm from {', '.join(_DESIGNS)}"
            )
        self.objectives: list[str] = list(vocs.objectives) if sought else []
        self.directions: list[Literal["minimize", "maximize"]] = [
            "maximize" if isinstance(kind, standard.MaximizeObjective) else "minimize"
            for kind in (kinds if sought else [None])
        ]
        #: For each limit: the output, and the sign and offset that put it at or below 0.
        self._limits = [
            (name, sign, limit)
            for name, constraint in vocs.constraints.items()
            for sign, limit in _sides(name, constraint)
            if sign * limit < math.inf
        ]

    def reference(self, worst: Mapping[str, float] | None) -> list[float | None] | None:
        """Put the worst values of interest in the order of the objectives."""
        if worst is None:
            return None
        if not isinstance(worst, Mapping) or not worst.keys() <= set(self.objectives):
            raise ValueError(
                f"reference must be a dict with keys among {self.objectives}, not {worst!r:.60}"
            )
        return [worst.get(name) for name in self.objectives]

    def read(self, result: Mapping[str, Any]) -> tuple[list[float] | None, list[float] | None]:
        """Return the values, None for a failure, and the constraint values if there are any."""
        if _number(result, "xopt_error", needed=False) == 1:  # Xopt caught an exception
            return None, None
        # A failed simulation may have left out any of its other outputs.
        needed = all(
            math.isfinite(_number(result, n, True)) for n in self.objectives if n in result
        )
        values = [_number(result, name, needed) for name in self.objectives] or [0.0]
        excess = [
            sign * (_number(result, name, needed) - limit) for name, sign, limit in self._limits
        ]
        return values, excess or None


def _sides(name: str, constraint: Any) -> list[tuple[int, float]]:
    if isinstance(constraint, standard.BoundsConstraint):
        return [(-1, constraint.range[0]), (1, constraint.range[1])]
    if isinstance(constraint, standard.LessThanConstraint):
        return [(1, constraint.value)]
    if isinstance(constraint, standard.GreaterThanConstraint):
        return [(-1, constraint.value)]
    raise ValueError(f"constraint {name!r}: askde does not know {type(constraint).__name__}")


def _number(result: Mapping[str, Any], name: str, needed: bool) -> float:
    if needed and name not in result:
        raise ValueError(f"a result lacks the output {name!r}; give NaN for a failed evaluation")
    try:
        return np.asarray(result.get(name), dtype=float).item()
    except (TypeError, ValueError):
        raise ValueError(f"{name!r} must be one number, not {result[name]!r:.60}") from None
