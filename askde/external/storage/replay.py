"""Bring an optimizer to where the study is, from its saved state or from the trials alone.

Nothing here writes, so a study that is only looked at can have its optimizer too. A replay never
depends on getting the same points: where another processor or another askde proposes others, the
stored ones are enqueued instead.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from askde.external.problem.problem import Problem
from askde.external.storage.store import Store, read_outputs, reporting_damage
from askde.optimizer import Optimizer

#: A replayed point this close to the stored one differs only by a processor's rounding.
_ROUNDING = 1e-9


class Ask(NamedTuple):
    """A row of the table `asks`: all that the optimizer's next trials depended on."""

    revision: int
    learnt: int
    budget: int | None
    workers: int
    first: int
    asked: int


@dataclass
class Replay:
    """An optimizer, and how it stands to the table of trials."""

    optimizer: Optimizer
    check_stop: Callable[[], None]
    #: The last `sequence` that it has been told.
    learnt: int = 0
    #: Whether it is new, so that no stored ticket is its own.
    rebuilt: bool = False
    #: The first trial that it did not propose again, if any.
    departed: int | None = None
    #: Its ids for the trials that were enqueued, which the table does not have yet.
    tickets: dict[int, int] = field(default_factory=dict)

    @classmethod
    def load(cls, store: Store, check_stop: Callable[[], None]) -> Replay:
        """Read the saved state, and repeat the asks since."""
        connection = store.connection
        learnt, state = connection.execute("SELECT learnt, state FROM optimizer").fetchone()
        known = store.problem.known.functions()
        optimizer = Optimizer.from_state_dict(json.loads(state), known_constraints=known)
        self = cls(optimizer, check_stop, learnt)
        asks = connection.execute("SELECT * FROM asks ORDER BY revision").fetchall()
        for ask in map(Ask._make, asks):
            self.catch_up(store, ask.learnt)
            optimizer.workers, optimizer.budget = ask.workers, ask.budget
            for id in range(ask.first, ask.first + ask.asked):
                check_stop()
                if self.departed is None and not self._ask_again(store, id):
                    self.departed = id
                if self.departed is not None:
                    self._enqueue_again(store, id)
        return self

    @classmethod
    def rebuild(
        cls, store: Store, check_stop: Callable[[], None], budget: int | None, workers: int
    ) -> Replay:
        """Make a new optimizer that knows every result, and every trial that is pending."""
        problem = store.problem
        (count,) = store.connection.execute("SELECT count(*) FROM trials WHERE asked").fetchone()
        seed: Any = problem.seed
        if count and seed is not None:
            # The same seed would propose the same first points over again.
            seed = np.random.SeedSequence([seed, count])
        start = None if problem.start is None or store.has_tried(problem.start) else problem.start
        # A start that was tried may still be the only way to find what the constraints allow.
        x0 = problem.start if problem.known else start
        optimizer = _new_optimizer(problem, budget=budget, seed=seed, x0=x0, workers=workers)
        self = cls(optimizer, check_stop, rebuilt=True)
        pending = store.runnable("status = 'pending'")
        with reporting_damage():
            if x0 is not None and start is None:
                optimizer.cancel(optimizer.ask())
            self.catch_up(store, store.last_sequence())
            if pending and start is not None:
                optimizer.cancel(optimizer.ask())  # the start, which has to wait its turn
            for id in pending:
                self._enqueue_again(store, id)
            if pending and start is not None:
                optimizer.enqueue(start)
        return self

    @property
    def is_repeatable(self) -> bool:
        """Whether the saved state and the asks lead to this state, with the stored tickets."""
        return not self.rebuilt and self.departed is None

    def catch_up(self, store: Store, until: int) -> None:
        """Tell the results up to this `sequence`."""
        for id, ticket, params, status, outputs, inside in store.connection.execute(
            "SELECT id, ticket, params, status, outputs, inside FROM trials "
            "WHERE sequence > ? AND sequence <= ? AND NOT blameless ORDER BY sequence",
            (self.learnt, until),
        ):
            self.check_stop()
            point = json.loads(params)
            value, constraints, equalities = _result(store.problem, point, status, outputs)
            ticket = self.tickets.get(id, None if self.rebuilt else ticket)
            if ticket is not None:
                self.optimizer.tell(ticket, value, constraints, equalities=equalities)
            elif inside:
                self.optimizer.add(point, value, constraints, equalities=equalities)
        self.learnt = until

    def _ask_again(self, store: Store, id: int) -> bool:
        """Ask, and tell whether that gave this trial; if it did not, take it back."""
        ticket, proposed = store.connection.execute(
            "SELECT ticket, coalesce(proposed, params) FROM trials WHERE id = ?", (id,)
        ).fetchone()
        trial = self.optimizer.ask()
        if trial.id == ticket and _same_point(trial.params, json.loads(proposed)):
            return True
        self.optimizer.cancel(trial)
        return False

    def _enqueue_again(self, store: Store, id: int) -> None:
        """Make a stored trial pending in the optimizer, which learns its result as any other."""
        forms = store.connection.execute(
            "SELECT params, coalesce(proposed, params) FROM trials WHERE id = ?", (id,)
        ).fetchone()
        written, proposed = map(json.loads, forms)
        self.optimizer.enqueue(written if store.problem.known.allows(written) else proposed)
        self.tickets[id] = self.optimizer.ask().id


def _new_optimizer(problem: Problem, **settings: Any) -> Optimizer:
    try:
        return Optimizer(
            problem.parameters,
            problem.algorithm,
            direction=list(problem.objectives.values()),
            reference=problem.reference,
            expensive=problem.expensive,
            noisy=problem.noisy,
            tolerance=problem.tolerances,
            known_constraints=problem.known.functions(),
            **settings,
        )
    except ValueError as error:
        if "known constraints" not in str(error):
            raise
        raise problem.known.unmet(error) from None


def _same_point(asked: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    return asked.keys() == stored.keys() and all(
        math.isclose(value, stored[name], rel_tol=_ROUNDING)
        if isinstance(value, float) and isinstance(stored[name], float)
        else value == stored[name]
        for name, value in asked.items()
    )


def _result(
    problem: Problem, params: Mapping[str, Any], status: str, stored: str
) -> tuple[Any, list[float] | None, list[float] | None]:
    """Return what to tell. What a failure did report still shows the way to feasible designs."""
    values = problem.values(params, read_outputs(stored))
    constraints, equalities = problem.residuals(values)
    if status != "succeeded" and all(map(math.isnan, [*constraints, *equalities])):
        return None, None, None
    sought = [values[name] for name in problem.objectives] if status == "succeeded" else [None]
    value = sought if sought[1:] else sought[0]
    return value, constraints or None, equalities or None
