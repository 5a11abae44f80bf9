"""One process's connection to a study: the problem in force, and transactions on its trials."""

from __future__ import annotations

import contextlib
import json
import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from askde.external.errors import StudyError
from askde.external.problem.problem import Problem
from askde.external.problem.problem_file import read_document, to_document
from askde.external.records import Record, Status
from askde.external.storage.database import Database
from askde.external.storage.edits import StaleError, carry_over
from askde.external.storage.search import Search
from askde.external.storage.standing import standing
from askde.external.storage.store import Store, reporting_damage

_log = logging.getLogger("askde")


def read_problem(path: Path) -> Problem:
    """Read a problem file, without looking at its study."""
    if path.suffix.lower() in (".db", ".trials", ".html"):
        raise StudyError(f"give the problem file, as in {path.stem}.toml, not {path.name}")
    document = read_document(path)
    try:
        return Problem(document)
    except StudyError as error:
        raise StudyError(f"{path.name}: {error}") from None


class Session:
    """Opens the study beside a problem file, carrying over any edit to the file.

    Without `apply_edits` the study's own problem stays in force.
    """

    def __init__(self, path: Path, *, apply_edits: bool = True) -> None:
        self.problem = read_problem(path)
        self.path = path.absolute()
        self.database = Database(self.path.with_suffix(".db"))
        self._text = json.dumps(self.problem.tables)
        self._search = Search(self.database.patience.check)
        self._lock = threading.RLock()
        try:
            if apply_edits:
                self._apply_edits()
        except BaseException:
            self.database.close()
            raise

    @contextlib.contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Store]:
        """Work on the trials, under the problem that the study holds at this moment."""
        with self._lock:
            try:
                with self.database.transaction(write=write) as connection:
                    self._follow(connection, write)
                    yield Store(connection, self.problem)
            except BaseException:
                self._search.forget()
                raise

    def status(self, store: Store, budget: int | None) -> Status:
        """Return where the study stands, within a transaction."""
        return standing(store, budget, self._search.look)

    def ask(self, count: int) -> list[Record]:
        """Hand out trials for the user to evaluate."""
        with self.transaction(write=True) as store:
            pending = store.status(None).pending + count
            ids = self._search.ask(store, count, self.problem.budget, pending, "ask")
            return [store.get(id) for id in ids]

    def ask_for_run(
        self,
        count: int,
        budget: int,
        workers: int,
        as_written: Callable[[dict[str, Any]], dict[str, Any]] = dict,
    ) -> list[Record]:
        """Hand out trials for the runner, with the values that the solver will be given."""
        with self.transaction(write=True) as store:
            trials = map(store.get, self._search.ask(store, count, budget, workers, "run"))
            return [store.record_written(trial, as_written(trial.params)) for trial in trials]

    def _follow(self, connection: sqlite3.Connection, write: bool) -> None:
        stored = connection.execute("SELECT problem FROM study").fetchone()
        if stored is None and write:
            connection.execute("INSERT INTO study VALUES (?)", (self._text,))
        elif stored is not None and stored[0] != self._text:
            with reporting_damage():
                self.problem = Problem(to_document(json.loads(stored[0])))
            self._text = stored[0]

    def _apply_edits(self) -> None:
        edited, text = self.problem, self._text
        with self.transaction():
            if self._text == text:
                return
        name, study = self.path.name, self.database.path.name
        if self.database.is_running():
            _log.warning("%s was edited during a run; that takes effect once the run ends", name)
            return
        with self.transaction(write=True) as store:
            try:
                notice = carry_over(store.connection, self.problem, edited)
            except StudyError as error:
                reread = (
                    f"Run askde reread {name}, undo" if isinstance(error, StaleError) else "Undo"
                )
                raise StudyError(
                    f"{name} no longer fits {study}: {error}. {reread} the edit, or give the "
                    "problem file another name to start a new study"
                ) from None
            store.connection.execute("UPDATE study SET problem = ?", (text,))
        self.problem, self._text = edited, text
        if notice:
            _log.warning("%s was edited, and the study carries on with it: %s", name, notice)
