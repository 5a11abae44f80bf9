"""The study's optimizer, whose saved state follows the table of trials.

Telling a result only writes its row. The optimizer learns of it when it is next asked, so no
fault in the optimizer or its state can cost a result, and it can always be rebuilt from the rows.

Where asking is much quicker than saving the state, a run saves it only now and then, and notes
each ask in between so that it can be replayed.
"""

from __future__ import annotations

import contextlib
import json
import logging
import math
import time
from collections.abc import Callable

from askde.external.problem.problem import Problem
from askde.external.storage.replay import Ask, Replay
from askde.external.storage.scatter import needs_scattering, scattered_point
from askde.external.storage.standing import is_out_of_patience
from askde.external.storage.store import DAMAGE, Store
from askde.optimizer import Optimizer

#: A run's ask returns after this many seconds, so that one worker does not wait for the others'.
_HURRY = 0.02
#: The state is saved once replaying would take this many times as long as saving does.
_REPLAY_RATIO = 2
#: The save is put off for this many failures in a row, which an outage may have to take back.
_MOST_UNSAVED_FAILURES = 200
#: The keys of [study] that an optimizer takes as they change.
_FREE_TO_CHANGE = ("budget", "patience")

_DEPARTED = (
    "the optimizer no longer proposes trial %d, as after an upgrade or on another processor; "
    "it is given the stored trials instead, so nothing is lost"
)

_log = logging.getLogger("askde")


class Search:
    """Asks the optimizer within a transaction, keeping it in memory while nobody else does."""

    def __init__(self, check_stop: Callable[[], None]) -> None:
        self._check_stop = check_stop
        #: The optimizer in memory, with the revision and the latest correction that it is for.
        self._kept: tuple[tuple[int, int], Replay] | None = None
        self._save_seconds, self._replay_seconds = 0.0, math.inf

    def forget(self) -> None:
        """Drop what is in memory, after a transaction that was rolled back."""
        self._kept = None

    def ask(
        self, store: Store, count: int, budget: int | None, workers: int, source: str
    ) -> list[int]:
        """Enter up to `count` new trials, within budget and patience, and return their ids."""
        store.cancel_excluded()
        problem, status = store.problem, store.status(budget)
        left = None if budget is None else budget - status.evaluations - status.pending
        if left is not None and left <= 0:
            return []
        began = time.monotonic()
        revision, correction = _stage(store)
        replay = self._resume(store, logging.WARNING) or Replay.rebuild(
            store, self._check_stop, left and left + status.pending, workers
        )
        optimizer = replay.optimizer
        # The asks cannot replay a new optimizer, another patience or an enqueued point.
        patience = problem.patience if problem.noisy else None
        must_save = not replay.is_repeatable or optimizer.patience != patience
        _store_tickets(store, replay)
        optimizer.workers, optimizer.patience = workers, patience
        optimizer.budget = left and optimizer.evaluations + len(optimizer.pending) + left
        if is_out_of_patience(store, status, optimizer):
            count = 0
        ids: list[int] = []
        deadline = time.monotonic() + (_HURRY if source == "run" else math.inf)
        scatter = needs_scattering(problem, status)
        while len(ids) < count and optimizer.remaining != 0:
            if scatter and (point := scattered_point(store)) is not None:
                optimizer.enqueue(point)
                must_save = True
            trial = optimizer.ask()
            ids.append(store.insert(trial.params, source, trial.id))
            if time.monotonic() > deadline:
                break
        self._replay_seconds += time.monotonic() - began
        first = ids[0] if ids else 0
        ask = Ask(revision + 1, replay.learnt, optimizer.budget, workers, first, len(ids))
        last = len(ids) == left
        due = last or self._replay_seconds > _REPLAY_RATIO * self._save_seconds
        if source != "run" or must_save or (due and not _amid_failures(store)):
            self._save(store, optimizer, ask)
        else:
            store.connection.execute("INSERT INTO asks VALUES (?, ?, ?, ?, ?, ?)", ask)
        self._kept = (ask.revision, correction), Replay(optimizer, self._check_stop, replay.learnt)
        return ids

    def look(self, store: Store) -> Optimizer:
        """Return an optimizer that knows every result, to be read only. Nothing is written."""
        replay = self._resume(store, logging.DEBUG)
        replay = replay or Replay.rebuild(store, self._check_stop, None, 1)
        self._kept = (_stage(store), replay) if replay.is_repeatable else None
        return replay.optimizer

    def _resume(self, store: Store, level: int) -> Replay | None:
        """Tell the study's own optimizer the latest results, if it has one that still fits."""
        saved = store.connection.execute("SELECT basis FROM optimizer").fetchone()
        if saved != (_basis(store.problem),):
            return None
        try:
            if self._kept and self._kept[0] == _stage(store):
                replay = self._kept[1]
            else:
                self._replay_seconds = math.inf
                replay = Replay.load(store, self._check_stop)
            replay.catch_up(store, store.last_sequence())
        except DAMAGE as error:
            _log.log(level, "the optimizer is rebuilt from the stored trials: %s", error)
            return None
        if replay.departed is not None:
            corrected = _stage(store)[1]
            _log.log(min(level, logging.INFO) if corrected else level, _DEPARTED, replay.departed)
        return replay

    def _save(self, store: Store, optimizer: Optimizer, ask: Ask) -> None:
        began = time.monotonic()
        state = json.dumps(optimizer.state_dict(), separators=(",", ":"))
        row = ask.revision, ask.learnt, _basis(store.problem), state
        store.connection.execute("DELETE FROM asks")
        store.connection.execute("DELETE FROM optimizer")
        store.connection.execute("INSERT INTO optimizer VALUES (?, ?, ?, ?)", row)
        self._save_seconds, self._replay_seconds = time.monotonic() - began, 0.0


def _stage(store: Store) -> tuple[int, int]:
    """Return the latest revision and the latest correction, or 0 for none."""
    return store.connection.execute(
        "SELECT coalesce((SELECT max(revision) FROM asks), (SELECT revision FROM optimizer), 0), "
        "coalesce((SELECT max(id) FROM corrections), 0)"
    ).fetchone()


def _store_tickets(store: Store, replay: Replay) -> None:
    if replay.rebuilt:
        store.connection.execute("UPDATE trials SET ticket = NULL WHERE ticket IS NOT NULL")
    rows = [(ticket, id) for id, ticket in replay.tickets.items()]
    store.connection.executemany("UPDATE trials SET ticket = ? WHERE id = ?", rows)


def _basis(problem: Problem) -> str:
    """Describe all that an optimizer's state depends on."""
    tables = problem.tables
    study = {k: value for k, value in tables.get("study", {}).items() if k not in _FREE_TO_CHANGE}
    rest = [tables.get(key, {}) for key in ("parameters", "objective", "constraints")]
    if judged := problem.derived.plan([*problem.objectives, *problem.constraints]):
        rest.append({name: problem.derived.texts[name] for name in judged} | problem.cases.given)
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
