"""Conditional parameters: which of a point's variables have an effect."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from askde._base.checks import unknown
from askde.space.parameters import Parameter, Real


class Condition(NamedTuple):
    """The variable `child` is active only while `parent` is, and has one of `values`.

    Values are as in a vector, and match to within `slack`.
    """

    child: int
    parent: int
    values: np.ndarray
    slack: float = 0.0


def read_conditions(
    parameters: Mapping[str, Parameter], number_of: Callable[[str, Any], float]
) -> list[Condition]:
    """Check every ``when``, and return the conditions with each parent's own ones first.

    `number_of` checks a value of the named parameter, and gives it as in a vector.
    """
    children = {name: kind.when for name, kind in parameters.items() if kind.when}
    if not children:
        return []
    try:
        order = list(graphlib.TopologicalSorter(children).static_order())
    except graphlib.CycleError as error:
        cycle = " needs ".join(map(repr, reversed(error.args[1])))
        raise ValueError(f"the conditions form a cycle: {cycle}") from None
    index = {name: position for position, name in enumerate(parameters)}
    conditions = []
    for child in order:
        for parent, values in children.get(child, {}).items():
            try:
                if parent not in parameters:
                    raise ValueError(unknown("parent", parent, parameters))
                kind = parameters[parent]
                if isinstance(kind, Real) and not kind.step and kind.low != kind.high:
                    raise ValueError(
                        f"its parent {parent!r} is continuous, and would never have a given "
                        "value; a parent is a Categorical, an Integer, or a Real with a step"
                    )
                numbers = np.array([number_of(parent, value) for value in values])
            except (TypeError, ValueError) as error:
                raise type(error)(f"the condition of parameter {child!r}: {error}") from None
            slack = 1e-6 * (kind.step or 0.0) if isinstance(kind, Real) else 0.0
            conditions.append(Condition(index[child], index[parent], numbers, slack))
    return conditions


def active_under(conditions: list[Condition], x: np.ndarray) -> np.ndarray:
    """Tell which variables of the points (n, variables) are active."""
    active = np.ones(x.shape, dtype=bool)
    for child, parent, values, slack in conditions:
        matches = (np.abs(x[:, parent, None] - values) <= slack).any(axis=1)
        active[:, child] &= matches & active[:, parent]
    return active
