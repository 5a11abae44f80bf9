"""The ask/tell optimizer."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from askde._base.checks import check_count, check_flag, check_number, unknown
from askde._core.engine import Engine, Settings, make_generator
from askde._core.inactive import read_inactive, read_inactive_rows
from askde._core.known import KnownConstraints
from askde._core.results import DEFAULT_TOLERANCE, ResultReader, in_trial_order, read_tolerance
from askde._state import document
from askde._state.codec import decode
from askde._state.spaces import decode_space, encode_space
from askde.algorithms.base import Algorithm
from askde.algorithms.catalogue import get_algorithm
from askde.algorithms.designs.search import Design
from askde.space import Parameter, Space
from askde.space.start_ranges import space_about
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
    x0 : vector, dict or row of a table, optional
        A point to ask first, and to search from. With it a bound may be None, and the search
        begins near it where the bounds are very much wider than it is large.
    target : float, optional
        The run is `done` once a feasible value is at least this good.
    workers : int
        How many trials will be out at once; a hint.
    expensive : bool, optional
        True: spend time on models for the whole run. False: overhead matters, so fit none. By
        default this is judged from the budget.
    noisy : bool
        Whether a point's value varies between evaluations. Then a point may be asked again, and
        `best` is the point believed best, with an estimate of its value and a standard error.
    tolerance : float or sequence of float
        An equality holds while its residual is within this; one for all, or one for each.
    known_constraints : callable, SciPy constraint or list of these, optional
        Constraints that cost next to nothing to check. A callable gets the point, as a dict if
        `space` is one, and returns values that are satisfied at or below 0. No point that breaks
        one is ever asked.
    patience : int, optional
        The run is `done` after this many evaluations without a better result.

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
        expensive: bool | None = None,
        noisy: bool = False,
        tolerance: ArrayLike = DEFAULT_TOLERANCE,
        known_constraints: Any = None,
        patience: int | None = None,
    ) -> None:
        if not isinstance(direction, str) or direction not in _SIGNS:
            raise ValueError(unknown("direction", direction, _SIGNS))
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
        elif not isinstance(seed, np.random.SeedSequence | None):
            seed = check_count("seed", seed, 0)
        algorithm = algorithm if isinstance(algorithm, Algorithm) else get_algorithm(algorithm)
        # A design is meant to cover the bounds, however wide.
        space, x0 = space_about(space, x0, narrow=not isinstance(algorithm, Design))
        reader = ResultReader(_SIGNS[direction], read_tolerance(tolerance))
        settings = Settings(
            x0,
            None if budget is None else check_count("budget", budget),
            check_count("workers", workers),
            None if target is None else check_number("target", target),
            None if patience is None else check_count("patience", patience),
            check_flag("noisy", noisy),
            None if expensive is None else check_flag("expensive", expensive),
        )
        known = None
        if _any_given(known_constraints):
            tightest = float(np.min(reader.tolerance))
            known = KnownConstraints(known_constraints, space, tightest, settings.x0)
        self._engine = Engine(space, algorithm, make_generator(seed), reader, settings, known)

    def ask(self) -> Trial:
        """Return a point to evaluate. It never blocks or refuses, whatever is pending."""
        engine = self._engine
        pending = engine.pending
        if pending.next_id < pending.end_id and engine.screen.visited is None:  # the common case
            return Trial(pending.next_id, pending.hand_out_one(), engine.space)
        engine.unasked()
        return Trial(pending.next_id, engine.hand_out(1)[0].copy(), engine.space)

    def ask_batch(self, n: int | None = None) -> Batch:
        """Return `n` points to evaluate, the same that `n` calls of `ask` would.

        Without `n`, return the algorithm's natural batch cut to `remaining`, which may be empty.
        """
        engine = self._engine
        if n is None:
            left = self.remaining
            n = engine.unasked() if left is None else left and min(left, engine.unasked())
        else:
            n = check_count("n", n, 0)
        ids = range(engine.pending.next_id, engine.pending.next_id + n)
        if n and n <= engine.unasked():
            return Batch(ids, engine.hand_out(n).copy(), engine.space)
        x = np.empty((n, len(engine.space.parameters)))
        filled = 0
        while filled < n:
            count = min(n - filled, engine.unasked())
            x[filled : filled + count] = engine.hand_out(count)
            filled += count
        return Batch(ids, x, engine.space)

    def tell(
        self,
        trial_or_id: Trial | int,
        value: float | None,
        constraints: ArrayLike | None = None,
        *,
        equalities: ArrayLike | None = None,
        inactive: Iterable[str] | None = None,
    ) -> None:
        """Report the result of a pending trial.

        Parameters
        ----------
        trial_or_id : Trial or int
        value : float or None
            None, NaN or an infinity on the bad side is a failed evaluation.
        constraints : sequence of float, optional
            Satisfied at or below 0; NaN among them is a failure. Every success must give the same
            number of them. Those of a failure guide the search towards a feasible point.
        equalities : sequence of float, optional
            Residuals, satisfied within the tolerance of 0, and otherwise like `constraints`.
        inactive : sequence of str, optional
            The parameters that had no effect on this result.
        """
        id = trial_or_id.id if type(trial_or_id) is Trial else _read_id(trial_or_id)
        engine = self._engine
        if constraints is equalities is inactive is None and engine.record_routine(id, value):
            return
        told = engine.reader.read_one(value, constraints, equalities)
        engine.record([id], told, self._mask(inactive))
        engine.watch.warn()

    def tell_batch(
        self,
        batch: Batch | Iterable[Trial | int],
        values: ArrayLike | Iterable[float | None],
        constraints: ArrayLike | None = None,
        *,
        equalities: ArrayLike | None = None,
        inactive: Iterable[Iterable[str]] | None = None,
    ) -> None:
        """Report several results, as `tell` does: one value, and one row of the rest, for each."""
        ids = batch._ids if isinstance(batch, Batch) else _read_ids(batch)
        engine = self._engine
        if isinstance(batch, Batch):
            values = in_trial_order("values", values, batch._ids)
            if constraints is not None or equalities is not None:
                constraints = in_trial_order("constraints", constraints, batch._ids)
                equalities = in_trial_order("equalities", equalities, batch._ids)
        told = engine.reader.read(values, constraints, equalities, len(ids))
        masks = None if inactive is None else read_inactive_rows(inactive, len(ids), engine.space)
        if ids:
            engine.record(ids, told, masks)
        engine.watch.warn()

    def cancel(self, trial_or_id: Trial | int) -> None:
        """Withdraw a pending trial; no budget is spent."""
        self._engine.cancel(_read_id(trial_or_id))

    def enqueue(self, point: Point) -> None:
        """Have this vector or dict asked next, exactly as given, after any enqueued before it."""
        self._engine.enqueue(self._engine.space.read_point(point))

    def add(
        self,
        point: Point,
        value: float | None,
        constraints: ArrayLike | None = None,
        *,
        equalities: ArrayLike | None = None,
        inactive: Iterable[str] | None = None,
    ) -> None:
        """Learn from a result obtained elsewhere, at no cost in budget; see `tell`.

        A dict may leave out the `inactive` parameters. A point that breaks a known constraint
        counts as infeasible.
        """
        engine, mask = self._engine, self._mask(inactive)
        x = engine.space.read_point(point, None if mask is None else mask[0])
        engine.add(x, engine.reader.read_one(value, constraints, equalities), mask)
        engine.watch.warn()

    def _mask(self, inactive: Iterable[str] | None) -> np.ndarray | None:
        return None if inactive is None else read_inactive(inactive, self._engine.space)[None]

    @property
    def best(self) -> Best | None:
        """The best result so far, or None until something has succeeded."""
        space, incumbent = self._engine.space, self._engine.incumbent
        if (best := incumbent.recommend(space)) is None:
            return None
        x, constraints, equalities = best.x.copy(), best.constraints.copy(), best.equalities.copy()
        feasible = incumbent.violation == 0
        return Best(
            best.id,
            x,
            space.params(x),
            best.value,
            constraints,
            feasible,
            equalities,
            best.std_error,
        )

    @property
    def pending(self) -> list[Trial]:
        """The trials that are out, oldest first."""
        engine = self._engine
        return [Trial(id, x.copy(), engine.space) for id, x in engine.pending.trials()]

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
        visited, budget = engine.screen.visited, engine.settings.budget
        left = math.inf if visited is None else visited.untried
        if budget is not None:
            left = min(left, max(0, budget - engine.evaluations - engine.pending.count))
        return None if left == math.inf else int(left)

    @property
    def stop_reason(self) -> Literal["target", "exhausted", "budget", "patience"] | None:
        """Why the run is done: "exhausted" means that every point of the space has a result."""
        engine = self._engine
        settings, incumbent, visited = engine.settings, engine.incumbent, engine.screen.visited
        target, sign = settings.target, engine.reader.sign
        if target is not None and incumbent.reaches(sign * target):
            return "target"
        if visited is not None and not visited.untried and not engine.pending.count:
            return "exhausted"
        if settings.budget is not None and engine.evaluations >= settings.budget:
            return "budget"
        if settings.patience and engine.evaluations - engine.improved_at >= settings.patience:
            return "patience"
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
        return self._engine.settings.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._engine.settings.budget = None if budget is None else check_count("budget", budget)

    @property
    def workers(self) -> int:
        """How many trials will be out at once; it can be set."""
        return self._engine.settings.workers

    @workers.setter
    def workers(self, workers: int) -> None:
        self._engine.settings.workers = check_count("workers", workers)

    @property
    def target(self) -> float | None:
        """The value that is good enough; it can be set."""
        return self._engine.settings.target

    @target.setter
    def target(self, target: float | None) -> None:
        self._engine.settings.target = None if target is None else check_number("target", target)

    @property
    def patience(self) -> int | None:
        """The evaluations without a better result that end the run; it can be set."""
        return self._engine.settings.patience

    @patience.setter
    def patience(self, patience: int | None) -> None:
        checked = None if patience is None else check_count("patience", patience)
        self._engine.settings.patience = checked

    @property
    def direction(self) -> Literal["minimize", "maximize"]:
        """Whether low or high values are sought."""
        return "minimize" if self._engine.reader.sign > 0 else "maximize"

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
        engine = self._engine
        return document.with_checksum({"space": encode_space(engine.space), **engine.encoded()})

    @classmethod
    def from_state_dict(
        cls, state_dict: Mapping[str, Any], *, space: Any = None, known_constraints: Any = None
    ) -> Optimizer:
        """Rebuild an optimizer that goes on, bit for bit, as the one saved would have.

        Parameters
        ----------
        state_dict : dict
            From `state_dict`.
        space : optional
            The original space, which is checked against the saved one. It is needed only if
            some choice is an object that JSON cannot hold.
        known_constraints : optional
            The original ones. They are needed only if one is a callable, or holds one.

        Raises
        ------
        StateError
            If the state is damaged, foreign, from a newer askde, or of another space.
        """
        saved = document.verified(state_dict)
        optimizer = cls.__new__(cls)
        space = decode_space(saved.get("space", {}), space)
        with document.reporting_damage():
            known = _restored(decode(saved["known"]), space, known_constraints)
            optimizer._engine = Engine.decoded(saved, space, known)
        return optimizer

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `state_dict` to a file atomically: a failure leaves the old file whole."""
        document.write(path, self.state_dict())

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, space: Any = None, known_constraints: Any = None
    ) -> Optimizer:
        """Read a file written by `save` or by `minimize`; see `from_state_dict`."""
        saved = document.read(path)
        return cls.from_state_dict(saved, space=space, known_constraints=known_constraints)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the versioned format, so that a pickle too opens in later releases.
        space, known = self._engine.space, self._engine.screen.known
        parameters = self.space if space.named else list(space.parameters.values())
        return _unpickle, (type(self), self.state_dict(), parameters, known and known.callables)

    def __repr__(self) -> str:
        best = self.best
        return (
            f"<Optimizer: {len(self._engine.space.parameters)} variables, {self.evaluations} "
            f"evaluations, {self._engine.pending.count} pending, best {best and best.value}>"
        )


def _unpickle(
    cls: type[Optimizer], state_dict: dict[str, Any], space: Any, known_constraints: Any = None
) -> Optimizer:
    return cls.from_state_dict(state_dict, space=space, known_constraints=known_constraints)


def _any_given(constraints: Any) -> bool:
    return constraints is not None and not (
        isinstance(constraints, list | tuple) and not constraints
    )


def _restored(stored: Any, space: Space, given: Any) -> KnownConstraints | None:
    given = given if _any_given(given) else None
    if stored is None:
        if given is not None:
            raise document.StateError("the state was saved without known constraints")
        return None
    try:
        return KnownConstraints.restored(stored, space, given)
    except ValueError as error:
        raise document.StateError(str(error)) from None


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
