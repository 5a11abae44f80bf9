"""Every private name of Nevergrad's parameters and fronts that the adapter uses."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization.multiobjective.core import ParetoFront
from nevergrad.optimization.multiobjective.hypervolume import HypervolumeIndicator
from nevergrad.parametrization import _datalayers as layers
from nevergrad.parametrization.utils import BoundChecker, float_penalty


@dataclass(frozen=True)
class Stored:
    """The numbers that an array keeps beneath its layers, each flattened."""

    initial: np.ndarray
    sigma: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    #: Whether the value is the stored number itself, or ``base ** number``, before any rounding.
    plain: bool
    base: float | None


def read_stored(array: ng.p.Data) -> Stored:
    """Carry an array's bounds down through the arithmetic that lies beneath them."""
    shape = array._value.shape
    lower, upper = np.full(shape, -np.inf), np.full(shape, np.inf)
    operations: list[layers.ForwardableOperation] = []
    opaque = False
    for layer in array._layers[1:]:
        if isinstance(layer, layers.ForwardableOperation):
            operations.append(layer)
        elif _is_hard_bound(layer):
            low, high = _carried_down(layer.bounds, operations)
            lower, upper = np.maximum(lower, low), np.minimum(upper, high)
        elif isinstance(layer, layers.Operation):
            # Bounds that squash, a modulo or an angle make a valid value of any number.
            opaque = True
            break
    exponent = not opaque and [type(each) for each in operations] == [layers.Exponent]
    return Stored(
        array._value.ravel(),
        np.broadcast_to(array.sigma.value, shape).ravel(),
        np.minimum(lower, array._value).ravel(),
        np.maximum(upper, array._value).ravel(),
        not opaque and not operations,
        float(operations[0]._base) if exponent and operations[0]._base > 1 else None,
    )


def children(parameter: ng.p.Parameter) -> list[Hashable]:
    """Return the keys of a container, in an order that is the same in every process."""
    return sorted(getattr(parameter, "_content", ()))


def cheap_violation(candidate: ng.p.Parameter) -> float:
    """Sum by how much the cheap constraints are violated; one that is false counts as 1."""
    return sum(float_penalty(check(each.value)) for each, check in cheap_constraints(candidate))


def excess(slack: float | bool) -> float:
    """Turn what a cheap constraint returned into a number that is satisfied at or below 0."""
    # Nevergrad takes NaN for satisfied, and refuses what is neither a float nor a bool.
    return float_penalty(slack) or (-float(slack) if slack > 0 else 0.0)


def cheap_constraints(parameter: ng.p.Parameter) -> Iterator[tuple[ng.p.Parameter, Any]]:
    """Yield the user's cheap constraints at any depth, each with the parameter that it checks."""
    for check in parameter._constraint_checkers:
        if not isinstance(check, BoundChecker):  # those are the space's bounds
            yield parameter, check
    for key in children(parameter):
        yield from cheap_constraints(parameter[key])


def front_of(
    candidates: list[ng.p.Parameter], reference: np.ndarray | None, rng: np.random.RandomState
) -> ParetoFront:
    """Return the front of the candidates within `reference`, or of all if none is within it."""
    losses = np.array([each.losses for each in candidates])
    if reference is None or not (losses <= reference).all(axis=1).any():
        reference = losses.max(axis=0)
    front = ParetoFront(seed=rng)
    front._hypervolume = HypervolumeIndicator(reference)
    for index in np.flatnonzero((losses <= reference).all(axis=1)):
        front.add_to_pareto(candidates[index])
    return front


def is_ordered(choice: ng.p.Parameter) -> bool:
    return isinstance(choice, ng.p.TransitionChoice) and choice._ref is None


def _is_hard_bound(layer: object) -> bool:
    if isinstance(layer, layers.Bound):
        return layer._method in ("bouncing", "clipping")
    return type(layer) is layers.BoundLayer  # bounds by a cheap constraint


def _carried_down(
    bounds: tuple[np.ndarray | None, np.ndarray | None],
    operations: list[layers.ForwardableOperation],
) -> tuple[np.ndarray, np.ndarray]:
    low = np.asarray(-np.inf if bounds[0] is None else bounds[0], dtype=float)
    high = np.asarray(np.inf if bounds[1] is None else bounds[1], dtype=float)
    with np.errstate(all="ignore"):
        for operation in reversed(operations):
            if isinstance(operation, layers.Exponent | layers.Power):
                low = np.maximum(low, 0.0)
            one, other = operation.backward(low), operation.backward(high)
            low, high = np.minimum(one, other), np.maximum(one, other)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
