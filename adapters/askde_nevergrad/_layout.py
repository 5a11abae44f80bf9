"""A whole parametrization as an askde space: points to candidates and back."""

from __future__ import annotations

import dataclasses
import functools
import operator
from collections.abc import Hashable, Iterator

import nevergrad as ng
import numpy as np

from askde_nevergrad._host import cheap_constraints, children
from askde_nevergrad._leaves import Leaf, Options, read_numbers

Path = tuple[Hashable, ...]


class Layout:
    """The leaves of a parametrization, side by side in one vector."""

    def __init__(self, parametrization: ng.p.Parameter) -> None:
        self._parametrization = parametrization
        self._leaves: list[tuple[Path, Leaf, slice]] = []
        end = 0
        for path, leaf in _walk(parametrization, (), parametrization.random_state):
            start, end = end, end + len(leaf.parameters)
            self._leaves.append((path, leaf, slice(start, end)))

    def space(self) -> list[object]:
        """List the variables; those within an option of a choice count only while it is chosen."""
        # Nevergrad checks the cheap constraints of every option, whether it is chosen or not.
        conditional = not any(cheap_constraints(self._parametrization))
        switches = {
            (*path[:-1], "choices"): f"x{part.start}"
            for path, leaf, part in self._leaves
            if conditional and isinstance(leaf, Options) and len(leaf.parameters) == 1
        }
        space: list[object] = []
        for path, leaf, _ in self._leaves:
            above = [depth for depth in range(len(path)) if path[:depth] in switches]
            when = {switches[path[:depth]]: [path[depth]] for depth in above}
            space += [dataclasses.replace(p, when=when) if when else p for p in leaf.parameters]
        return space

    def initial(self) -> np.ndarray:
        return np.concatenate([leaf.initial for _, leaf, _ in self._leaves])

    def candidate(self, x: np.ndarray) -> ng.p.Parameter:
        candidate = self._parametrization.spawn_child()
        self.move(candidate, x)
        return candidate

    def move(self, candidate: ng.p.Parameter, x: np.ndarray, at: np.ndarray | None = None) -> None:
        """Set a candidate to `x`; if it is known to be `at` a point, only where they differ."""
        for path, leaf, part in self._leaves:
            if at is None or (at[part] != x[part]).any():
                data = leaf.standardized(x[part])
                _follow(candidate, path).set_standardized_data(data, reference=leaf.reference)

    def point(self, candidate: ng.p.Parameter) -> np.ndarray:
        return np.concatenate(
            [leaf.read(_follow(candidate, path)) for path, leaf, _ in self._leaves]
        )


def _walk(
    parameter: ng.p.Parameter, path: Path, rng: np.random.RandomState
) -> Iterator[tuple[Path, Leaf]]:
    if isinstance(parameter, ng.p.Choice | ng.p.TransitionChoice):
        yield (*path, "indices"), Options(parameter, rng)
        yield from _walk(parameter.choices, (*path, "choices"), rng)
    elif keys := children(parameter):
        for key in keys:
            yield from _walk(parameter[key], (*path, key), rng)
    elif parameter.dimension:
        yield path, read_numbers(parameter)


def _follow(parameter: ng.p.Parameter, path: Path) -> ng.p.Parameter:
    return functools.reduce(operator.getitem, path, parameter)
