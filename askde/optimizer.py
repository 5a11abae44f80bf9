"""The ask/tell optimizer."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from askde._base.checks import check_count, check_number, unknown
from askde._core.engine import Engine, make_generator
from askde._state import document as state
from askde.algorithms.base import Algorithm
from askde.algorithms.catalogue import get_algorithm
from askde.algorithms.common.outcomes import LARGEST
from askde.space import Parameter, Space
from askde.trials import Batch, Best, Trial

Point = ArrayLike | Mapping[str, Any]
Seed = int | np.random.Generator | np.random.SeedSequence | None

_SIGNS = {"minimize": 1.0, "maximize": -1.0}


class Optimizer:
    """Ask for points, evaluate them however you like, and tell the results in any order.

    A call that is rejected changes nothing. Calls from several threads need a lock.

    Parameters
    ----------
    space : sequence of pairs, array of shape (n, 2), scipy.optimize.Bounds or dict
        The variables. An entry is a ``(low, high)`` pair, `Real`, `Integer` or `Categorical`.
    algorithm : str or Algorithm
        A name from `list_algorithms`, or a configuration from `get_algorithm`.
    budget : int, optional
        The evaluations planned. It guides the algorithm and `done`; `ask` goes on past it.
    seed : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The same seed and the same calls give the same run.
    direction : {"minimize", "maximize"}
    x0 : vector or dict, optional
        A point to ask first, and to search from.
    target : float, optional
        The run is `done` once a feasible value is at least this good.
    workers : int
        How many trials will be out at once; a hint.

    Examples
    --------
    >>> optimizer = Optimizer([(-5, 5)] * 3, "jade", budget=2000, seed=1)
    >>> while not optimizer.done:
    ...     trial = optimizer.ask()
    ...     optimizer.tell(trial, sum((trial.x - 1) ** 2))
    >>> optimizer.best.value < 1e-6
    True
    """

    def __init__(
        self,
        space: Any,
        algorithm: str | Algorithm = "auto",
        *,
        budget: int | None = None,
        seed: Seed = None,
        direction: Literal["minimize", "maximize"] = "minimize",
        x0: Point | None = None,
        target: float | None = None,
        workers: int = 1,
    ) -> None:
        space = Space(space)
        if not isinstance(direction, str) or direction not in _SIGNS:
            raise ValueError(unknown("direction", direction, _SIGNS))
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
        elif not isinstance(seed, np.random.SeedSequence | None):
            seed = check_count("seed", seed, 0)
        self.target = target
        self._engine = Engine(
            space,
            algorithm if isinstance(algorithm, Algorithm) else get_algorithm(algorithm),
            make_generator(seed),
            _SIGNS[direction],
            None if x0 is None else space.read_point(x0),
            None if budget is None else check_count("budget", budget),
            check_count("workers", workers),
        )

    def ask(self) -> Trial:
        """Return a point to evaluate. It never blocks or refuses, whatever is pending."""
        engine = self._engine
        ledger = engine.ledger
        if ledger.next_id < ledger.end_id and engine.visited is None:  # the common case
            return Trial(ledger.next_id, ledger.hand_out_one(), engine.space)
        engine.stock()
        return Trial(ledger.next_id, engine.hand_out(1)[0].copy(), engine.space)

    def ask_batch(self, n: int | None = None) -> Batch:
        """Return `n` points to evaluate, the same that `n` calls of `ask` would.

        Without `n`, return the algorithm's natural batch cut to `remaining`, which may be empty.
        """
        engine = self._engine
        if n is None:
            left = self.remaining
            n = engine.stock() if left is None else left and min(left, engine.stock())
        else:
            n = check_count("n", n, 0)
        ids = range(engine.ledger.next_id, engine.ledger.next_id + n)
        if n and n <= engine.stock():
            return Batch(ids, engine.hand_out(n).copy(), engine.space)
        x = np.empty((n, len(engine.space.parameters)))
        filled = 0
        while filled < n:
            count = min(n - filled, engine.stock())
            x[filled : filled + count] = engine.hand_out(count)
            filled += count
        return Batch(ids, x, engine.space)

    def tell(
        self, trial_or_id: Trial | int, value: float | None, constraints: ArrayLike | None = None
    ) -> None:
        """Report the result of a pending trial.

        Parameters
        ----------
        trial_or_id : Trial or int
        value : float or None
            None, NaN or an infinity on the bad side is a failed evaluation.
        constraints : sequence of float, optional
            Satisfied at or below 0; NaN among them is a failure. Every success must give the same
            number of them.
        """
        id = trial_or_id.id if type(trial_or_id) is Trial else _read_id(trial_or_id)
        engine = self._engine
        scores = engine.scores
        if constraints is None and scores.constraint_count == 0 and isinstance(value, float):
            cost = scores.sign * float(value)
            if scores.cost <= cost <= LARGEST:
                engine.record_no_better(id, cost)
                return
        engine.record([id], scores.read_one(value, constraints))

    def tell_batch(
        self,
        batch: Batch | Iterable[Trial | int],
        values: ArrayLike | Iterable[float | None],
        constraints: ArrayLike | None = None,
    ) -> None:
        """Report several results, as `tell` does: one value and one row of constraints each."""
        ids = batch._ids if isinstance(batch, Batch) else _read_ids(batch)
        scores = self._engine.scores.read(values, constraints, len(ids))
        if ids:
            self._engine.record(ids, scores)

    def cancel(self, trial_or_id: Trial | int) -> None:
        """Withdraw a pending trial; no budget is spent."""
        self._engine.cancel(_read_id(trial_or_id))

    def enqueue(self, point: Point) -> None:
        """Have this vector or dict asked next, exactly as given, after any enqueued before it."""
        self._engine.ledger.enqueue(self._engine.space.read_point(point))

    def add(self, point: Point, value: float | None, constraints: ArrayLike | None = None) -> None:
        """Learn from a result obtained elsewhere, at no cost in budget."""
        engine = self._engine
        engine.add(engine.space.read_point(point), engine.scores.read_one(value, constraints))

    @property
    def best(self) -> Best | None:
        """The best result so far, or None until something has succeeded."""
        scores = self._engine.scores
        if (leader := scores.leader) is None:
            return None
        x, constraints = leader.x.copy(), leader.constraints.copy()
        params = self._engine.space.params(x)
        return Best(leader.id, x, params, leader.value, constraints, scores.violation == 0)

    @property
    def pending(self) -> list[Trial]:
        """The trials that are out, oldest first."""
        engine = self._engine
        return [Trial(id, x.copy(), engine.space) for id, x in engine.ledger.pending()]

    @property
    def evaluations(self) -> int:
        """The number of trials told, failed ones too."""
        return self._engine.evaluations

    @property
    def remaining(self) -> int | None:
        """How many more trials are worth asking, or None if there is no limit.

        That is the budget less the trials told and pending, and no more than the untried points
        of a finite space.
        """
        engine = self._engine
        left = math.inf if engine.visited is None else engine.visited.untried
        if engine.budget is not None:
            left = min(left, max(0, engine.budget - engine.evaluations - engine.ledger.out))
        return None if left == math.inf else int(left)

    @property
    def stop_reason(self) -> Literal["target", "exhausted", "budget"] | None:
        """Why the run is done: "exhausted" means that every point of the space has a result."""
        engine, target = self._engine, self._target
        scores = engine.scores
        if target is not None and scores.violation == 0 and scores.cost <= scores.sign * target:
            return "target"
        if engine.visited is not None and not engine.visited.untried and not engine.ledger.out:
            return "exhausted"
        if engine.budget is not None and engine.evaluations >= engine.budget:
            return "budget"
        return None

    @property
    def done(self) -> bool:
        """Whether there is a `stop_reason`."""
        return self.stop_reason is not None

    @property
    def diagnostics(self) -> dict[str, float]:
        """What the algorithm has adapted, as of its last generation.

        Always "restarts"; then, as they apply, "dispersion", "f", "cr", "step_size" and others.
        Lengths are shares of the start range.
        """
        return self._engine.search.diagnostics(self._engine.context())

    @property
    def budget(self) -> int | None:
        """The evaluations planned. Set a larger one to go on."""
        return self._engine.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._engine.budget = None if budget is None else check_count("budget", budget)

    @property
    def workers(self) -> int:
        """How many trials will be out at once; it can be set."""
        return self._engine.workers

    @workers.setter
    def workers(self, workers: int) -> None:
        self._engine.workers = check_count("workers", workers)

    @property
    def target(self) -> float | None:
        """The value that is good enough; it can be set."""
        return self._target

    @target.setter
    def target(self, target: float | None) -> None:
        self._target = None if target is None else check_number("target", target)

    @property
    def direction(self) -> Literal["minimize", "maximize"]:
        """Whether low or high values are sought."""
        return "minimize" if self._engine.scores.sign > 0 else "maximize"

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm's configuration."""
        return self._engine.search.algorithm

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._engine.space.parameters)

    def state_dict(self) -> dict[str, Any]:
        """Return the whole state, pending trials and the generator included, as strict JSON."""
        space = state.encode_space(self._engine.space)
        return state.with_checksum(
            {"space": space, "target": self._target, **self._engine.encoded()}
        )

    @classmethod
    def from_state_dict(cls, state_dict: Mapping[str, Any], *, space: Any = None) -> Optimizer:
        """Rebuild an optimizer that goes on, bit for bit, as the one saved would have.

        Parameters
        ----------
        state_dict : dict
            From `state_dict`.
        space : optional
            The original space, which is checked against the saved one. It is needed only if
            some choice is an object that JSON cannot hold.

        Raises
        ------
        StateError
            If the state is damaged, foreign, from a newer askde, or of another space.
        """
        given = None if space is None else Space(space)
        saved = state.verified(state_dict)
        optimizer = cls.__new__(cls)
        with state.reporting_damage():
            optimizer.target = saved["target"]
            optimizer._engine = Engine.decoded(saved, state.decode_space(saved["space"], given))
        return optimizer

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `state_dict` to a file atomically: a failure leaves the old file whole."""
        state.write(path, self.state_dict())

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, space: Any = None) -> Optimizer:
        """Read a file written by `save` or by `minimize`; see `from_state_dict`."""
        return cls.from_state_dict(state.read(path), space=space)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the versioned format, so that a pickle too opens in later releases.
        space = self._engine.space
        parameters = self.space if space.named else list(space.parameters.values())
        return _unpickle, (type(self), self.state_dict(), parameters)

    def __repr__(self) -> str:
        best = self._engine.scores.leader
        return (
            f"<Optimizer: {len(self._engine.space.parameters)} variables, {self.evaluations} "
            f"evaluations, {self._engine.ledger.out} pending, best {best and best.value}>"
        )


def _unpickle(cls: type[Optimizer], state_dict: dict[str, Any], space: Any) -> Optimizer:
    return cls.from_state_dict(state_dict, space=space)


def _read_ids(trials: Any) -> range | list[int]:
    if isinstance(trials, range):
        return trials
    if not isinstance(trials, Iterable):
        raise TypeError(f"batch must be a Batch or a list of trials or ids, not {trials!r:.60}")
    return [_read_id(trial) for trial in trials]


def _read_id(trial_or_id: Any) -> int:
    if type(trial_or_id) is int:
        return trial_or_id
    if isinstance(trial_or_id, Trial):
        return trial_or_id.id
    if isinstance(trial_or_id, bool) or not isinstance(trial_or_id, numbers.Integral):
        raise TypeError(f"expected a trial or its integer id, not {trial_or_id!r:.60}")
    return int(trial_or_id)
