"""The ask/tell optimizer."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from askde._base.checks import check_count, check_flag
from askde._core.engine import Engine, make_generator
from askde._core.front import Front
from askde._core.inactive import read_inactive, read_inactive_rows
from askde._core.incumbent import Recommendation
from askde._core.known.given import read_known, restore_known
from askde._core.results import DEFAULT_TOLERANCE, in_trial_order
from askde._core.settings import (
    Settings,
    make_reader,
    read_count,
    read_noisy,
    read_reference,
    read_seed,
    read_target,
)
from askde._state import document
from askde._state.codec import decode
from askde._state.spaces import decode_space, encode_space
from askde.algorithms.base import Algorithm
from askde.algorithms.catalogue import get_algorithm
from askde.algorithms.designs.search import Design
from askde.space import Parameter
from askde.space.start_ranges import space_about
from askde.trials import Batch, Best, Trial, read_id, read_ids

Point = ArrayLike | Mapping[str, Any]
Seed = int | np.random.Generator | np.random.SeedSequence | None
Direction = Literal["minimize", "maximize"]
#: A number, or a sequence with one for each objective.
Values = float | Sequence[float | None] | np.ndarray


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
    direction : {"minimize", "maximize"}, or a sequence of these
        A sequence has an entry for each objective, up to 100.
    x0 : vector, dict or row of a table, optional
        A point to ask first, and to search from. With it a bound may be None, and the search
        begins near it where the bounds are very much wider than it is large.
    target : float or sequence of float, optional
        The run is `done` once a feasible result is at least this good, in every objective.
    workers : int
        How many trials will be out at once; a hint.
    expensive : bool, optional
        True: spend time on models for the whole run. False: overhead matters, so fit none. By
        default this is judged from the budget.
    noisy : bool
        Whether a point's value varies between evaluations. Then a point may be asked again, and
        `best` is the point believed best, with an estimate of its value and a standard error.
        It needs one objective.
    tolerance : float or sequence of float
        An equality holds while its residual is within this; one for all, or one for each.
    known_constraints : callable, SciPy constraint or list of these, optional
        Constraints that cost next to nothing to check. A callable gets the point, as a dict if
        `space` is one, and returns values that are satisfied at or below 0. No point that breaks
        one is ever asked.
    patience : int, optional
        The run is `done` after this many evaluations without a better result, or a new one on
        the `front`.
    reference : sequence of float, optional
        With several objectives, the worst value of interest for each, or None for no limit. The
        search keeps to the part of the front that is within these.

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
        direction: Direction | Sequence[Direction] = "minimize",
        x0: Point | None = None,
        target: Values | None = None,
        workers: int = 1,
        expensive: bool | None = None,
        noisy: bool = False,
        tolerance: ArrayLike = DEFAULT_TOLERANCE,
        known_constraints: Any = None,
        patience: int | None = None,
        reference: Values | None = None,
    ) -> None:
        reader, seed = make_reader(direction, tolerance), read_seed(seed)
        algorithm = algorithm if isinstance(algorithm, Algorithm) else get_algorithm(algorithm)
        # A design is meant to cover the bounds, however wide.
        space, x0 = space_about(space, x0, narrow=not isinstance(algorithm, Design))
        settings = Settings(
            x0,
            read_count("budget", budget),
            check_count("workers", workers),
            read_target(target, reader),
            read_count("patience", patience),
            read_noisy(noisy, reader),
            None if expensive is None else check_flag("expensive", expensive),
            read_reference(reference, reader),
        )
        known = read_known(known_constraints, space, reader.tolerance, x0)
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
        value: Values | None,
        constraints: ArrayLike | None = None,
        *,
        equalities: ArrayLike | None = None,
        inactive: Iterable[str] | None = None,
    ) -> None:
        """Report the result of a pending trial.

        Parameters
        ----------
        trial_or_id : Trial or int
        value : float, sequence of float or None
            One for each objective. None, NaN or an infinity on the bad side, alone or for any
            objective, is a failed evaluation.
        constraints : sequence of float, optional
            Satisfied at or below 0; NaN among them is a failure. Every success must give the same
            number of them. Those of a failure guide the search towards a feasible point.
        equalities : sequence of float, optional
            Residuals, satisfied within the tolerance of 0, and otherwise like `constraints`.
        inactive : sequence of str, optional
            The parameters that had no effect on this result.
        """
        id = trial_or_id.id if type(trial_or_id) is Trial else read_id(trial_or_id)
        engine = self._engine
        if constraints is equalities is inactive is None and engine.record_routine(id, value):
            return
        told = engine.reader.read_one(value, constraints, equalities)
        engine.record([id], told, self._mask(inactive))
        engine.watch.warn()

    def tell_batch(
        self,
        batch: Batch | Iterable[Trial | int],
        values: ArrayLike | Iterable[Values | None],
        constraints: ArrayLike | None = None,
        *,
        equalities: ArrayLike | None = None,
        inactive: Iterable[Iterable[str]] | None = None,
    ) -> None:
        """Report several results, as `tell` does: one value, and one row of the rest, for each."""
        engine = self._engine
        ids = batch._ids if isinstance(batch, Batch) else read_ids(batch)
        plain = type(values) is np.ndarray and constraints is equalities is None
        if not plain and isinstance(batch, Batch):
            values = in_trial_order("values", values, batch._ids)
            constraints = in_trial_order("constraints", constraints, batch._ids)
            equalities = in_trial_order("equalities", equalities, batch._ids)
        told = engine.reader.read(values, constraints, equalities, len(ids))
        masks = None if inactive is None else read_inactive_rows(inactive, len(ids), engine.space)
        if ids:
            engine.record(ids, told, masks)
        engine.watch.warn()

    def cancel(self, trial_or_id: Trial | int) -> None:
        """Withdraw a pending trial; no budget is spent."""
        self._engine.cancel(read_id(trial_or_id))

    def enqueue(self, point: Point) -> None:
        """Have this vector or dict asked next, exactly as given, after any enqueued before it."""
        self._engine.enqueue(self._engine.space.read_point(point))

    def add(
        self,
        point: Point,
        value: Values | None,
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
        """The best result so far, or None until something has succeeded.

        With several objectives there is none, and this raises ValueError; see `front`.
        """
        best = self._engine.incumbent.recommend(self._engine.space)
        return None if best is None else self._shown(best, np.array([best.value]))

    @property
    def front(self) -> list[Best]:
        """The feasible results that nothing dominates, best first by the first objective.

        It is exact up to 5,000 results, and thinned evenly beyond. With one objective it holds
        `best`, if that is feasible.
        """
        incumbent = self._engine.incumbent
        if isinstance(incumbent, Front):
            return [self._shown(*member) for member in incumbent.members()]
        return [best] if (best := self.best) and best.feasible else []

    def _shown(self, best: Recommendation, values: np.ndarray) -> Best:
        x, constraints, equalities = best.x.copy(), best.constraints.copy(), best.equalities.copy()
        params, feasible = self._engine.space.params(x), self._engine.incumbent.violation == 0
        rest = constraints, feasible, equalities, best.std_error, values
        return Best(best.id, x, params, best.value, *rest)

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
        target = settings.target
        if target is not None and incumbent.reaches(engine.reader.as_costs(target)):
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
        self._engine.settings.budget = read_count("budget", budget)

    @property
    def workers(self) -> int:
        """How many trials will be out at once; it can be set."""
        return self._engine.settings.workers

    @workers.setter
    def workers(self, workers: int) -> None:
        self._engine.settings.workers = check_count("workers", workers)

    @property
    def target(self) -> Any:
        """The value that is good enough, or a list with one for each objective; it can be set."""
        target = self._engine.settings.target
        return target.tolist() if isinstance(target, np.ndarray) else target

    @target.setter
    def target(self, target: Values | None) -> None:
        self._engine.settings.target = read_target(target, self._engine.reader)

    @property
    def reference(self) -> list[float] | None:
        """The worst value of interest for each objective, if that was given."""
        reference = self._engine.settings.reference
        return None if reference is None else reference.tolist()

    @property
    def patience(self) -> int | None:
        """The evaluations without a better result that end the run; it can be set."""
        return self._engine.settings.patience

    @patience.setter
    def patience(self, patience: int | None) -> None:
        self._engine.settings.patience = read_count("patience", patience)

    @property
    def direction(self) -> Direction | list[Direction]:
        """Whether low or high values are sought; a list if there are several objectives."""
        reader = self._engine.reader
        signs = reader.as_costs(np.ones(reader.objectives))
        names: list[Direction] = ["minimize" if sign > 0 else "maximize" for sign in signs]
        return names if len(names) > 1 else names[0]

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
            known = restore_known(decode(saved["known"]), space, known_constraints)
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
        engine = self._engine
        if isinstance(engine.incumbent, Front):
            found = f"front of {len(engine.incumbent.ids)}"
        else:
            found = f"best {(best := self.best) and best.value}"
        return (
            f"<Optimizer: {len(engine.space.parameters)} variables, {self.evaluations} "
            f"evaluations, {engine.pending.count} pending, {found}>"
        )


def _unpickle(
    cls: type[Optimizer], state_dict: dict[str, Any], space: Any, known_constraints: Any = None
) -> Optimizer:
    return cls.from_state_dict(state_dict, space=space, known_constraints=known_constraints)
