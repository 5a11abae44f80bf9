"""The study's optimizer, whose saved state follows the table of trials.

Telling a result only writes its row. The optimizer learns of it when it is next asked, so no
fault in the optimizer or its state can cost a result, and it can always be rebuilt from the rows.
"""

from __future__ import annotations

import json
import logging
import math
import time
from typing import Any

import numpy as np

from askde.external.problem import Problem
from askde.external.store import Store
from askde.optimizer import Optimizer
from askde.state import StateError

#: A rebuilt optimizer is given this many results, the best ones; in a discrete space it is given
#: all, so that it asks none of them again.
MOST_RELEARNT = 2_000

_HURRY = 0.02
_log = logging.getLogger("askde")
_RESULT = "ticket, params, status, outputs"


class Search:
    """Asks the optimizer within a transaction, keeping it in memory while nobody else does."""

    def __init__(self) -> None:
        self._kept: tuple[int, Optimizer] | None = None

    def forget(self) -> None:
        """Drop what is in memory, after a transaction that was rolled back."""
        self._kept = None

    def ask(
        self, store: Store, count: int, budget: int | None, workers: int, source: str
    ) -> list[int]:
        """Enter up to `count` new trials, never passing the budget, and return their ids.

        A run gets fewer if asking is slow, so that the first need not wait for the last.
        """
        connection, problem = store.connection, store.problem
        store.cancel_excluded()
        status = store.status(budget)
        left = None if budget is None else budget - status.evaluations - status.pending
        if left is not None and left <= 0:
            return []
        basis = _basis(problem)
        saved = connection.execute("SELECT revision, learnt, basis FROM optimizer").fetchone()
        revision, learnt, old_basis = saved or (0, 0, None)
        optimizer = self._load(store, revision) if old_basis == basis else None
        if optimizer is None:
            optimizer = _rebuild(store, left and left + status.pending, workers)
        else:
            _catch_up(optimizer, store, learnt)
        optimizer.workers = workers
        optimizer.budget = left and optimizer.evaluations + len(optimizer.pending) + left

        ids: list[int] = []
        deadline = time.monotonic() + (_HURRY if source == "run" else math.inf)
        while len(ids) < count and optimizer.remaining != 0:
            trial = optimizer.ask()
            ids.append(store.insert(trial.params, source, trial.id))
            if time.monotonic() > deadline:
                break
        connection.execute("DELETE FROM optimizer")
        connection.execute(
            "INSERT INTO optimizer SELECT ?, coalesce(max(sequence), 0), ?, ? FROM trials",
            (revision + 1, basis, json.dumps(optimizer.state_dict(), separators=(",", ":"))),
        )
        self._kept = revision + 1, optimizer
        return ids

    def _load(self, store: Store, revision: int) -> Optimizer | None:
        if self._kept is not None and self._kept[0] == revision:
            return self._kept[1]
        (state,) = store.connection.execute("SELECT state FROM optimizer").fetchone()
        try:
            return Optimizer.from_state_dict(json.loads(state))
        except (StateError, json.JSONDecodeError, UnicodeError, RecursionError) as error:
            _log.warning("the optimizer is rebuilt from the stored trials, since %s", error)
            return None


def _basis(problem: Problem) -> str:
    """Describe all that an optimizer's state depends on."""
    tables = problem.tables
    study = {key: value for key, value in tables.get("study", {}).items() if key != "budget"}
    rest = [tables.get(key, {}) for key in ("parameters", "objective", "constraints")]
    return json.dumps([study, *rest], sort_keys=True)


def _catch_up(optimizer: Optimizer, store: Store, learnt: int) -> None:
    for ticket, params, status, outputs, inside in store.connection.execute(
        f"SELECT {_RESULT}, inside FROM trials WHERE sequence > ? ORDER BY sequence", (learnt,)
    ):
        result = _result(store.problem, status, outputs)
        if ticket is not None:
            optimizer.tell(ticket, *result)
        elif inside:
            optimizer.add(json.loads(params), *result)


def _rebuild(store: Store, budget: int | None, workers: int) -> Optimizer:
    connection, problem = store.connection, store.problem
    (count,) = connection.execute(
        "SELECT count(*) FROM trials WHERE source != 'outside'"
    ).fetchone()
    seed: Any = problem.seed
    if count and seed is not None:
        # The same seed would propose the same first points over again.
        seed = np.random.SeedSequence([seed, count])
    start = problem.start
    if start is not None and store.select(
        "WHERE params = ? AND status != 'cancelled' LIMIT 1", json.dumps(start, sort_keys=True)
    ):
        start = None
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
    for _, params, status, outputs in connection.execute(
        f"SELECT {_RESULT} FROM (SELECT * FROM trials WHERE sequence AND inside "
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
