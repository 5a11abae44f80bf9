"""Where a new optimizer begins, so that a change of the space keeps what was learnt."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

import askde
from askde_optuna._distributions import as_parameter
from askde_optuna._history import History
from askde_optuna._log import Result
from askde_optuna._space import Point

Parameter = askde.Real | askde.Integer | askde.Categorical

#: The best results, this many, set the start; with fewer, the middle is a better guess.
_ELITE = 10
#: As shares of a range: the least reach of a start range, and the most that is worth setting.
_NARROWEST, _WIDEST = 1e-3, 0.2


def starting_space(
    history: History, known: list[tuple[Point, Result]], earlier: Mapping[str, Parameter]
) -> dict[str, Parameter]:
    """Start at the best result, and as finely as the `earlier` optimizer had closed in on it."""
    if history.objectives > 1:  # a front has no one place to start from
        known = []
    ranked = [point for point, _ in sorted(known, key=lambda pair: history.rank(pair[1]))]
    space: dict[str, Parameter] = {}
    for name, distribution in history.space.distributions.items():
        space[name] = parameter = as_parameter(distribution)
        elite = [point[name] for point in ranked if name in point][:_ELITE]
        if isinstance(parameter, askde.Real) and len(elite) == _ELITE:
            unchanged = name in earlier and whole_range(earlier[name]) == parameter
            scale = _scale(parameter, elite) if unchanged else None
            space[name] = dataclasses.replace(parameter, start=elite[0], scale=scale)
    return space


def whole_range(parameter: Parameter) -> Parameter:
    """Return the parameter without its start."""
    if isinstance(parameter, askde.Real):
        return dataclasses.replace(parameter, start=None, scale=None)
    return parameter


def is_narrowed(space: Mapping[str, Parameter]) -> bool:
    return any(isinstance(each, askde.Real) and each.scale for each in space.values())


def _scale(parameter: askde.Real, elite: list[float]) -> float | None:
    if parameter.step:
        return None
    numbers = [parameter.low, parameter.high, *elite]
    low, high, best, *others = map(math.log, numbers) if parameter.log else numbers
    reach = max(2 * max(abs(other - best) for other in others), _NARROWEST * (high - low))
    if not 1e-12 * max(1.0, abs(best)) < reach < min(_WIDEST * (high - low), 1e280):
        return None
    return math.exp(reach) if parameter.log else reach
