"""The [objective] section: what is sought, and whether the algorithm can seek it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Literal

from askde._base.checks import unknown
from askde.algorithms.base import Algorithm, ProblemSpec
from askde.algorithms.catalogue import get_algorithm, list_algorithms
from askde.external.errors import StudyError
from askde.external.parsing.names import Names
from askde.external.problem.sections import ObjectiveSection, StudySection

Direction = Literal["minimize", "maximize"]
MOST_OBJECTIVES = 100


def list_goals(section: ObjectiveSection) -> list[tuple[str, Direction]]:
    """Return the objectives as they are written, the minimized ones first."""
    given: dict[Direction, str | list[str] | None]
    given = {"minimize": section.minimize, "maximize": section.maximize}
    goals = [
        (name, direction)
        for direction, names in given.items()
        for name in ([names] if isinstance(names, str) else names or ())
    ]
    if not goals:
        raise StudyError('[objective] needs either minimize = "NAME" or maximize = "NAME"')
    if len(goals) > MOST_OBJECTIVES:
        raise StudyError(f"there are more objectives than the limit of {MOST_OBJECTIVES}")
    return goals


def read_reference(
    given: Mapping[str, float], objectives: Mapping[str, Direction]
) -> list[float | None] | None:
    """Return the optimizer's ``reference``: the worst value of interest for each objective."""
    if given and len(objectives) == 1:
        raise ValueError("it goes with several objectives")
    names, worst = Names(objectives), dict[str, float | None].fromkeys(objectives)
    for written, value in given.items():
        if (name := names.find(written)) is None:
            raise ValueError(unknown("objective", written[:80], objectives))
        if not math.isfinite(value):
            raise ValueError(f"{name} must be finite")
        worst[name] = value
    return list(worst.values()) if given else None


def require_support(study: StudySection, algorithm: Algorithm, count: int) -> None:
    """Refuse up front what the optimizer would refuse at the first trial."""
    spec = ProblemSpec(objectives=count)
    if count > 1 and study.noisy:
        raise ValueError("noisy = true goes with one objective")
    if count > 1 and not algorithm.supports(spec):
        able = ", ".join(name for name in list_algorithms() if get_algorithm(name).supports(spec))
        raise ValueError(f"{study.algorithm} takes one objective; for {count}, use one of {able}")
