"""The study's optimizer, whose saved state follows the table of trials.

Telling a result only writes its row. The optimizer learns of it when it is next asked, so no
fault in the optimizer or its state can cost a result, and it can always be rebuilt from the rows.

Where asking is much quicker than saving the state, a run saves it only now and then, and notes
each ask in between so that it can be replayed. A replay never depends on getting the same points:
where another processor or another askde proposes others, the stored ones are enqueued instead.
"""

from __future__ import annotations

import contextlib
import json
import logging
import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from askde.external.problem.problem import Problem
from askde.external.storage.scatter import needs_scattering, scattered_point
from askde.external.storage.store import DAMAGE, Store, reporting_damage
from askde.optimizer import Optimizer

#: A run's ask returns after this many seconds, so that one worker does not wait for the others'.
_HURRY = 0.02
#: The state is saved once replaying would take this many times as long as saving does.
_REPLAY_RATIO = 2
#: The save is put off for this many failures in a row, which an outage may have to take back.
_MOST_UNSAVED_FAILURES = 200
#: A replayed point this close to the stored one differs only by a processor's rounding.
_ROUNDING = 1e-9

_DEPARTED = (
    "the optimizer no longer proposes trial %d, as after an upgrade or on another processor; "
    "it is given the stored trials instead, so nothing is lost"
)

_log = logging.getLogger("askde")


class _Ask(NamedTuple):
    """A row of the table `asks`: all that the optimizer's next trials depended on."""

    revision: int
    learnt: int
    budget: int | None
    workers: int
    first: int
    asked: int


class Search:
    """Asks the optimizer within a transaction, keeping it in memory while nobody else does."""

    def __init__(self, check_stop: Callable[[], None]) -> None:
        self._check_stop = check_stop
        #: Whether the optimizer has come to its state in a way that the asks cannot replay.
        self._must_save = False
        self._kept: tuple[int, Optimizer] | None = None
        self._save_seconds, self._replay_seconds = 0.0, math.inf

    def forget(self) -> None:
        """Drop what is in memory, after a transaction that was rolled back."""
        self._kept = None

    def ask(
        self, store: Store, count: int, budget: int | None, workers: int, source: str
    ) -> list[int]:
        """Enter up to `count` new trials, never passing the budget, and return their ids."""
        store.cancel_excluded()
        status = store.status(budget)
        left = None if budget is None else budget - status.evaluations - status.pending
        if left is not None and left <= 0:
            return []
        began = time.monotonic()
        revision, optimizer = self._up_to_date(store, left and left + status.pending, workers)
        optimizer.workers = workers
        optimizer.budget = left and optimizer.evaluations + len(optimizer.pending) + left
        ids: list[int] = []
        deadline = time.monotonic() + (_HURRY if source == "run" else math.inf)
        scatter = needs_scattering(status)
        while len(ids) < count and optimizer.remaining != 0:
            if scatter and (point := scattered_point(store)) is not None:
                optimizer.enqueue(point)
                self._must_save = True
            trial = optimizer.ask()
            ids.append(store.insert(trial.params, source, trial.id))
            if time.monotonic() > deadline:
                break
        self._replay_seconds += time.monotonic() - began
        first = ids[0] if ids else 0
        ask = _Ask(revision + 1, store.last_sequence(), optimizer.budget, workers, first, len(ids))
        last = len(ids) == left
        due = last or self._replay_seconds > _REPLAY_RATIO * self._save_seconds
        if source != "run" or self._must_save or (due and not _amid_failures(store)):
            self._save(store, optimizer, ask)
        else:
            store.connection.execute("INSERT INTO asks VALUES (?, ?, ?, ?, ?, ?)", ask)
        self._kept = ask.revision, optimizer
        return ids

    def _up_to_date(self, store: Store, budget: int | None, workers: int) -> tuple[int, Optimizer]:
        """Return the latest revision, and an optimizer that knows every result."""
        connection = store.connection
        saved = connection.execute("SELECT revision, learnt, basis FROM optimizer").fetchone()
        noted = connection.execute("SELECT * FROM asks ORDER BY revision DESC").fetchone()
        revision, learnt, *_ = noted or saved or (0, 0)
        if saved and saved[2] == _basis(store.problem):
            try:
                kept = self._kept
                optimizer = kept[1] if kept and kept[0] == revision else self._load(store)
                self._catch_up(optimizer, store, learnt, store.last_sequence())
                return revision, optimizer
            except DAMAGE as error:
                _log.warning("the optimizer is rebuilt from the stored trials: %s", error)
        self._must_save = True
        return revision, self._rebuild(store, budget, workers)

    def _load(self, store: Store) -> Optimizer:
        self._replay_seconds = math.inf
        learnt, state = store.connection.execute("SELECT learnt, state FROM optimizer").fetchone()
        optimizer = Optimizer.from_state_dict(json.loads(state))
        asks = store.connection.execute("SELECT * FROM asks ORDER BY revision").fetchall()
        departed = False
        for ask in map(_Ask._make, asks):
            self._catch_up(optimizer, store, learnt, ask.learnt)
            learnt, optimizer.workers, optimizer.budget = ask.learnt, ask.workers, ask.budget
            for id in range(ask.first, ask.first + ask.asked):
                self._check_stop()
                if not departed and (departed := not _ask_again(optimizer, store, id)):
                    _log.log(
                        logging.INFO if _was_corrected(store) else logging.WARNING, _DEPARTED, id
                    )
                if departed:
                    _enqueue_again(optimizer, store, id)
        self._must_save |= departed
        return optimizer

    def _catch_up(self, optimizer: Optimizer, store: Store, after: int, until: int) -> None:
        for optimizer_id, params, status, outputs, inside in store.connection.execute(
            "SELECT ticket, params, status, outputs, inside FROM trials "
            "WHERE sequence > ? AND sequence <= ? AND NOT blameless ORDER BY sequence",
            (after, until),
        ):
            self._check_stop()
            result = _result(store.problem, status, outputs)
            if optimizer_id is not None:
                optimizer.tell(optimizer_id, *result)
            elif inside:
                optimizer.add(json.loads(params), *result)

    def _rebuild(self, store: Store, budget: int | None, workers: int) -> Optimizer:
        """Make a new optimizer that knows every result, and every trial that is pending."""
        connection, problem = store.connection, store.problem
        (count,) = connection.execute("SELECT count(*) FROM trials WHERE asked").fetchone()
        seed: Any = problem.seed
        if count and seed is not None:
            # The same seed would propose the same first points over again.
            seed = np.random.SeedSequence([seed, count])
        start = None if problem.start is None or store.has_tried(problem.start) else problem.start
        optimizer = Optimizer(
            problem.parameters,
            problem.algorithm,
            budget=budget,
            seed=seed,
            direction=problem.direction,
            x0=start,
            workers=workers,
        )
        connection.execute("UPDATE trials SET ticket = NULL WHERE ticket IS NOT NULL")
        pending = store.select("WHERE status = 'pending' AND inside")
        with reporting_damage():
            self._catch_up(optimizer, store, 0, store.last_sequence())
            if pending and start is not None:
                optimizer.cancel(optimizer.ask())  # the start, which has to wait its turn
            for trial in pending:
                _enqueue_again(optimizer, store, trial.id)
            if pending and start is not None:
                optimizer.enqueue(start)
        return optimizer

    def _save(self, store: Store, optimizer: Optimizer, ask: _Ask) -> None:
        began = time.monotonic()
        state = json.dumps(optimizer.state_dict(), separators=(",", ":"))
        row = ask.revision, ask.learnt, _basis(store.problem), state
        store.connection.execute("DELETE FROM asks")
        store.connection.execute("DELETE FROM optimizer")
        store.connection.execute("INSERT INTO optimizer VALUES (?, ?, ?, ?)", row)
        self._save_seconds, self._replay_seconds = time.monotonic() - began, 0.0
        self._must_save = False


def _basis(problem: Problem) -> str:
    """Describe all that an optimizer's state depends on."""
    tables = problem.tables
    study = {key: value for key, value in tables.get("study", {}).items() if key != "budget"}
    rest = [tables.get(key, {}) for key in ("parameters", "objective", "constraints")]
    return json.dumps([study, *rest], sort_keys=True)


def unlearn(store: Store, earliest: int) -> None:
    """Have the optimizer forget results that were changed, of which `earliest` came first.

    If its saved state is older than they are, it keeps all that it had adapted until then.
    """
    connection = store.connection
    connection.execute("UPDATE optimizer SET basis = '' WHERE learnt >= ?", (earliest,))
    connection.execute("UPDATE asks SET learnt = min(learnt, ?)", (store.last_sequence(),))
    # A new revision, with nothing asked, makes every process drop the optimizer that it keeps.
    connection.execute(
        "INSERT INTO asks SELECT revision + 1, learnt, budget, workers, 0, 0 FROM asks "
        "ORDER BY revision DESC LIMIT 1"
    )


def _amid_failures(store: Store) -> bool:
    latest = store.connection.execute(
        "SELECT status FROM trials WHERE sequence > 0 ORDER BY sequence DESC LIMIT ?",
        (_MOST_UNSAVED_FAILURES,),
    )
    with contextlib.closing(latest):
        return latest.fetchone() == ("failed",) and ("succeeded",) in latest


def _was_corrected(store: Store) -> bool:
    return store.connection.execute("SELECT 1 FROM corrections").fetchone() is not None


def _ask_again(optimizer: Optimizer, store: Store, id: int) -> bool:
    """Ask, and tell whether that gave this trial; if it did not, take it back."""
    optimizer_id, proposed = store.connection.execute(
        "SELECT ticket, coalesce(proposed, params) FROM trials WHERE id = ?", (id,)
    ).fetchone()
    trial = optimizer.ask()
    if trial.id == optimizer_id and _same_point(trial.params, json.loads(proposed)):
        return True
    optimizer.cancel(trial)
    return False


def _enqueue_again(optimizer: Optimizer, store: Store, id: int) -> None:
    """Make a stored trial pending in the optimizer, which learns from its result as from any."""
    optimizer.enqueue(store.get(id).params)
    store.connection.execute("UPDATE trials SET ticket = ? WHERE id = ?", (optimizer.ask().id, id))


def _same_point(asked: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    return all(
        math.isclose(value, stored[name], rel_tol=_ROUNDING)
        if isinstance(value, float) and isinstance(stored[name], float)
        else value == stored[name]
        for name, value in asked.items()
    )


def _result(problem: Problem, status: str, stored: str) -> tuple[float | None, list[float] | None]:
    if status != "succeeded":
        return None, None
    outputs = json.loads(stored)
    return outputs[problem.objective], problem.excesses(outputs) or None
