"""The study's optimizer, whose saved state follows the table of trials.

Telling a result only writes its row. The optimizer learns of it when it is next asked, so no
fault in the optimizer or its state can cost a result, and it can always be rebuilt from the rows.

Where asking is much quicker than saving the state, a run saves it only now and then, and notes
each ask in between so that it can be replayed.
"""

from __future__ import annotations

import json
import logging
import math
import time
from typing import Any, NamedTuple

import numpy as np

from askde.external.problem.problem import Problem
from askde.external.storage.store import DAMAGE, Store, reporting_damage
from askde.optimizer import Optimizer

#: A rebuilt optimizer is given this many results, the best ones; in a discrete space it is given
#: all, so that it asks none of them again.
MOST_RELEARNT = 2_000
#: A run's ask returns after this many seconds, so that one worker does not wait for the others'.
_HURRY = 0.02
#: The state is saved once replaying would take this many times as long as saving does.
_REPLAY_RATIO = 2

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

    def __init__(self) -> None:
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
        while len(ids) < count and optimizer.remaining != 0:
            trial = optimizer.ask()
            ids.append(store.insert(trial.params, source, trial.id))
            if time.monotonic() > deadline:
                break
        self._replay_seconds += time.monotonic() - began
        first = ids[0] if ids else 0
        ask = _Ask(revision + 1, store.last_sequence(), optimizer.budget, workers, first, len(ids))
        last = len(ids) == left
        if source != "run" or last or self._replay_seconds > _REPLAY_RATIO * self._save_seconds:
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
                _catch_up(optimizer, store, learnt, store.last_sequence())
                return revision, optimizer
            except DAMAGE as error:
                _log.warning("the optimizer is rebuilt from the stored trials: %s", error)
        self._replay_seconds = math.inf
        return revision, _rebuild(store, budget, workers)

    def _load(self, store: Store) -> Optimizer:
        self._replay_seconds = math.inf
        learnt, state = store.connection.execute("SELECT learnt, state FROM optimizer").fetchone()
        optimizer = Optimizer.from_state_dict(json.loads(state))
        for ask in map(
            _Ask._make, store.connection.execute("SELECT * FROM asks ORDER BY revision")
        ):
            _catch_up(optimizer, store, learnt, ask.learnt)
            learnt, optimizer.workers, optimizer.budget = ask.learnt, ask.workers, ask.budget
            for id in range(ask.first, ask.first + ask.asked):
                if optimizer.ask().params != store.get(id).params:
                    raise ValueError(f"it no longer proposes trial {id}, as after an upgrade")
        return optimizer

    def _save(self, store: Store, optimizer: Optimizer, ask: _Ask) -> None:
        began = time.monotonic()
        state = json.dumps(optimizer.state_dict(), separators=(",", ":"))
        row = ask.revision, ask.learnt, _basis(store.problem), state
        store.connection.execute("DELETE FROM asks")
        store.connection.execute("DELETE FROM optimizer")
        store.connection.execute("INSERT INTO optimizer VALUES (?, ?, ?, ?)", row)
        self._save_seconds, self._replay_seconds = time.monotonic() - began, 0.0


def _basis(problem: Problem) -> str:
    """Describe all that an optimizer's state depends on."""
    tables = problem.tables
    study = {key: value for key, value in tables.get("study", {}).items() if key != "budget"}
    rest = [tables.get(key, {}) for key in ("parameters", "objective", "constraints")]
    return json.dumps([study, *rest], sort_keys=True)


def _catch_up(optimizer: Optimizer, store: Store, after: int, until: int) -> None:
    for ticket, params, status, outputs, inside in store.connection.execute(
        "SELECT ticket, params, status, outputs, inside FROM trials "
        "WHERE sequence > ? AND sequence <= ? ORDER BY sequence",
        (after, until),
    ):
        result = _result(store.problem, status, outputs)
        if ticket is not None:
            optimizer.tell(ticket, *result)
        elif inside:
            optimizer.add(json.loads(params), *result)


def _rebuild(store: Store, budget: int | None, workers: int) -> Optimizer:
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
    # The trials still out are unknown to it, and are added as they come in.
    connection.execute("UPDATE trials SET ticket = NULL WHERE ticket IS NOT NULL")
    with reporting_damage():
        for params, status, outputs in connection.execute(
            "SELECT params, status, outputs FROM (SELECT * FROM trials WHERE sequence AND inside "
            "ORDER BY status = 'failed', violation, cost LIMIT ?) ORDER BY sequence",
            (-1 if problem.discrete else MOST_RELEARNT,),
        ):
            optimizer.add(json.loads(params), *_result(problem, status, outputs))
    return optimizer


def _result(problem: Problem, status: str, stored: str) -> tuple[float | None, list[float] | None]:
    if status != "succeeded":
        return None, None
    outputs = json.loads(stored)
    return outputs[problem.objective], problem.excesses(outputs) or None
