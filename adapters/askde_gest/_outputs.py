"""The objective and the constraints of a VOCS, read from a result."""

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
        sought = len(kinds) == 1 and not isinstance(kinds[0], standard.ExploreObjective)
        if not sought and algorithm not in _DESIGNS:
            found = {name: type(kind).__name__ for name, kind in vocs.objectives.items()}
            raise ValueError(
                f"askde needs one objective to minimize or maximize, not {found}; "
                f"to explore, choose an algorithm from {', '.join(_DESIGNS)}"
            )
        self.objective: str | None = vocs.objective_names[0] if sought else None
        maximized = sought and isinstance(kinds[0], standard.MaximizeObjective)
        self.direction: Literal["minimize", "maximize"] = "maximize" if maximized else "minimize"
        #: For each limit: the output, and the sign and offset that put it at or below 0.
        self._limits = [
            (name, sign, limit)
            for name, constraint in vocs.constraints.items()
            for sign, limit in _sides(name, constraint)
            if sign * limit < math.inf
        ]

    def read(self, result: Mapping[str, Any]) -> tuple[float, list[float] | None]:
        """Return the value, NaN for a failure, and the constraint values if there are any."""
        if _number(result, "xopt_error", needed=False) == 1:  # Xopt caught an exception
            return math.nan, None
        value = 0.0 if self.objective is None else _number(result, self.objective, needed=True)
        needed = math.isfinite(value)
        excess = [
            sign * (_number(result, name, needed) - limit) for name, sign, limit in self._limits
        ]
        return value, excess or None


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
