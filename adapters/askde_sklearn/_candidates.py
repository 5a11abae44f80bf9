"""Ask an optimizer for candidates, none of them twice."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

import askde
from askde_sklearn._dimensions import Dimension, identity, read_dimension
from askde_sklearn._host import Candidate

Point = dict[str, Any]

#: The variable that picks one of a list of dicts; the others are called "<dict>:<name>".
_BRANCH = "branch"
#: After this many repeats in a row, an untried neighbour is taken in place of a proposal.
_PATIENCE = 4
_NEIGHBOURS = 64


class Candidates:
    """Batches of new candidates, until there were `n_iter` or the space has run out.

    The optimizer never repeats a point, but two points are one candidate if they lie within one
    value of a discrete distribution, or in two dicts that overlap. Such a repeat is answered with
    the same score, and costs no fit.
    """

    def __init__(
        self,
        param_distributions: dict[str, Any] | list[dict[str, Any]],
        algorithm: str | askde.Algorithm,
        n_iter: int,
        workers: int,
        rng: np.random.RandomState,
    ) -> None:
        self._branches = _read_branches(param_distributions, n_iter, rng)
        self._rng = rng
        space: dict[str, Any] = {_BRANCH: askde.Categorical(range(len(self._branches)))}
        for index, branch in enumerate(self._branches):
            when = {_BRANCH: [index]} if len(self._branches) > 1 else None
            for name, each in branch.items():
                space[f"{index}:{name}"] = dataclasses.replace(each.parameter, when=when)
        if algorithm == "auto":  # a validation score is rough
            algorithm = askde.get_algorithm("auto", tuning=True)
        self._left = int(min(n_iter, sum(map(_size, self._branches))))
        self._start = functools.partial(
            askde.Optimizer, space, algorithm, budget=self._left, seed=self._seed(), expensive=True
        )
        self.optimizer = self._start(direction=["maximize"], workers=workers)
        #: The number of metrics that the optimizer follows, once a candidate has been scored.
        self._metrics: int | None = None
        self._scores: dict[Hashable, list[float] | None] = {}
        #: The points that were tried before any was scored.
        self._failed: list[Point] = []
        #: The trials that wait for each candidate of the pending batch.
        self._waiting: dict[Hashable, list[askde.Trial]] = {}
        self._sweep = self._finite_points()

    def __len__(self) -> int:
        return len(self._scores)

    def ask(self) -> list[Candidate]:
        """Return the next batch, which is empty at the end."""
        optimizer = self.optimizer
        batch: list[Candidate] = []
        repeats: list[Point] = []
        while self._left and len(batch) < optimizer.workers:
            if len(repeats) >= _PATIENCE:
                if (point := self._untried_near(repeats[-1])) is None:
                    self._left = 0
                    break
                optimizer.enqueue(point)
            optimizer.budget = optimizer.evaluations + len(optimizer.pending) + self._left
            trials = optimizer.ask_batch()
            if not len(trials):
                self._left = 0
            for trial in trials:
                candidate = self._candidate(trial.params)
                key = identity(candidate)
                if self._is_new(key):
                    batch.append(candidate)
                    self._left -= 1
                    repeats.clear()
                else:
                    repeats.append(trial.params)
                if key in self._scores:
                    optimizer.tell(trial, self._scores[key])
                else:
                    self._waiting.setdefault(key, []).append(trial)
        return batch

    def tell(self, scores: list[list[float] | None]) -> None:
        """Take the scores of the last batch, in its order; each has one for every metric."""
        first = self.optimizer
        if self._metrics is None and (scored := next(filter(None, scores), None)):
            self._follow(len(scored))
        for (key, trials), score in zip(self._waiting.items(), scores, strict=True):
            self._scores[key] = score = score and score[: self._metrics]
            if self._metrics is None:
                self._failed.append(trials[0].params)
            for trial in trials:
                if self.optimizer is first:
                    first.tell(trial, score)
                else:
                    self.optimizer.add(trial.params, score)
        self._waiting = {}

    def _follow(self, metrics: int) -> None:
        """Begin anew for several metrics, which a callable scorer shows only in its first result.

        An algorithm that cannot take them follows the first.
        """
        self._metrics, workers = 1, self.optimizer.workers
        if metrics > 1:
            with contextlib.suppress(ValueError):
                self.optimizer = self._start(direction=["maximize"] * metrics, workers=workers)
                self._metrics = metrics
        if self._metrics > 1:
            for point in self._failed:
                self.optimizer.add(point, None)

    def _candidate(self, point: Point) -> Candidate:
        index = point[_BRANCH]
        branch = self._branches[index]
        return {name: each.value(point[f"{index}:{name}"]) for name, each in branch.items()}

    def _is_new(self, key: Hashable) -> bool:
        return key not in self._scores and key not in self._waiting

    def _untried_near(self, repeat: Point) -> Point | None:
        points = itertools.chain(self._outwards(repeat), self._sweep, self._endless_points())
        return next(
            (each for each in points if self._is_new(identity(self._candidate(each)))), None
        )

    def _outwards(self, repeat: Point) -> Iterator[Point]:
        """Yield a point with one parameter redrawn, and then more and more of them."""
        index = repeat[_BRANCH]
        names = [f"{index}:{name}" for name in self._branches[index]]
        for attempt, donor in enumerate(self._random_points(index)):
            redrawn = self._rng.permutation(len(names))[: 1 + attempt * len(names) // _NEIGHBOURS]
            yield {**repeat, **{names[i]: donor[names[i]] for i in redrawn}}

    def _finite_points(self) -> Iterator[Point]:
        for index, branch in enumerate(self._branches):
            if _size(branch) < math.inf:
                names = [f"{index}:{name}" for name in branch]
                for settings in itertools.product(*(each.settings() for each in branch.values())):
                    yield {_BRANCH: index, **dict(zip(names, settings, strict=True))}

    def _endless_points(self) -> Iterator[Point]:
        for index, branch in enumerate(self._branches):
            if _size(branch) == math.inf:
                yield from self._random_points(index)

    def _random_points(self, index: int) -> Iterator[Point]:
        """Yield a first generation, which is spread over one dict, open ranges included."""
        space = {f"{index}:{name}": each.parameter for name, each in self._branches[index].items()}
        space[_BRANCH] = askde.Categorical([index])
        algorithm = askde.get_algorithm("jade", population=_NEIGHBOURS)
        fresh = askde.Optimizer(space, algorithm, seed=self._seed())
        return (trial.params for trial in fresh.ask_batch(_NEIGHBOURS))

    def _seed(self) -> int:
        return int(self._rng.randint(2**31 - 1))


def _read_branches(
    param_distributions: Any, n_iter: int, rng: np.random.RandomState
) -> list[dict[str, Dimension]]:
    given = [param_distributions] if isinstance(param_distributions, dict) else param_distributions
    if not given:
        raise ValueError("param_distributions is an empty list; it needs at least one dict")
    for branch in given:
        if not isinstance(branch, dict):
            raise TypeError(f"param_distributions must hold dicts, not {branch!r:.60}")
    return [
        {name: read_dimension(name, branch[name], n_iter, rng) for name in sorted(branch)}
        for branch in given
    ]


def _size(branch: dict[str, Dimension]) -> float:
    return math.prod((float(each.size) for each in branch.values()), start=1.0)
