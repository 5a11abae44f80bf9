"""How askde 0.1 avoided repeats. A search that it began goes on this way, and must not change.

Its entries replay only with these very draws, and its optimizers were not told what was inactive.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from optuna.trial import TrialState

from askde_optuna._distributions import at_share
from askde_optuna._log import Result
from askde_optuna._space import Point, Space

#: The random changes that are tried to get away from a repeated point.
_NEIGHBOURS = 64


class LegacyRepeats:
    """The results of a space by the names that they used, and then by their settings."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._results: list[Result] = []
        #: Results from this index on were obtained with every parameter known.
        self._settled = self._parameters = 0
        self._tried: dict[tuple[str, ...], dict[tuple[float, ...], Result]] = {}
        self._indexed = 0

    def observe(self, result: Result, space_changed: bool) -> None:
        if len(self._space.distributions) > self._parameters:
            self._settled, self._parameters = len(self._results), len(self._space.distributions)
        self._results.append(result)
        if space_changed:
            self._tried, self._indexed = {}, 0

    def repeated_by(self, point: Point) -> Result | None:
        """Return the result that a point would repeat: it agrees in every parameter used."""
        self._index()
        for names, tried in self._tried.items():
            if (result := tried.get(tuple([point[name] for name in names]))) is None:
                continue
            # A pruned trial may not have reached the parameters that others went on to.
            if result.state == TrialState.COMPLETE or not any(
                set(names) < set(others) for others in self._tried
            ):
                return result
        return None

    def untried_near(
        self, point: Point, pending: Collection[Point], rng: np.random.Generator
    ) -> Point | None:
        """Redraw one parameter that matters, and then more and more of them."""
        repeated, distributions = self.repeated_by(point), self._space.distributions
        names, used = list(point), point if repeated is None else repeated.params
        for attempt in range(_NEIGHBOURS):
            order = sorted(rng.permutation(len(names)), key=lambda i: names[i] not in used)
            changed = [names[i] for i in order[: 1 + attempt * len(names) // _NEIGHBOURS]]
            neighbour = point | {n: at_share(distributions[n], rng.random()) for n in changed}
            if self.repeated_by(neighbour) is None and neighbour not in pending:
                return neighbour
        return None

    def _index(self) -> None:
        for index, result in enumerate(self._results[self._indexed :], self._indexed):
            if (point := self._space.locate(result)) is None:
                continue
            conditional = index >= self._settled and result.costs is not None
            if conditional or len(point) == len(self._space.distributions):
                self._tried.setdefault(tuple(point), {})[tuple(point.values())] = result
        self._indexed = len(self._results)
