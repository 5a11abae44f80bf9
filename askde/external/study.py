"""A study from Python: the same one that the command works on."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Literal, Self, TextIO

from askde._base.checks import as_float, check_count, check_flag, unknown
from askde.external.errors import StudyError
from askde.external.parsing.names import Names, tidy
from askde.external.parsing.text import read_limited
from askde.external.records import Outcome, Record, Status
from askde.external.storage.corrections import retry
from askde.external.storage.session import Session
from askde.external.tables.export import write_trials
from askde.space import Parameter

LARGEST_TABLE = 64 * 2**20


class Study:
    """The trials of a problem file, kept in a database beside it.

    Whatever a call has changed is on the disk when it returns, and a call that is rejected changes
    nothing. Any number of threads and processes may work on one study.

    Parameters
    ----------
    path : str or path
        The problem file. For ``wing.toml`` the study is ``wing.db``, made at the first change.

    Raises
    ------
    StudyError
        If the file is not a valid problem, or was edited in a way that its trials cannot follow.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._session = Session(Path(path))

    def ask(self) -> Record | None:
        """Return a trial to evaluate, or None if the budget, the space or patience is spent."""
        return next(iter(self.ask_batch(1)), None)

    def ask_batch(self, n: int) -> list[Record]:
        """Return `n` trials to evaluate, or as many as the budget and the space have left."""
        return self._session.ask(n) if (n := check_count("n", n, 0)) else []

    def tell(
        self,
        trial_or_id: Record | int,
        outputs: Mapping[str, float] | None,
        *,
        reason: str | None = None,
    ) -> None:
        """Report a trial's result. Reporting the same one again does no harm.

        Parameters
        ----------
        trial_or_id : Record or int
        outputs : dict of float, or None
            Every output that the objective, the constraints or a formula needs, and any others to
            keep. None, or a NaN or infinity among those needed, is a failed evaluation; the
            constrained outputs of a failure still guide the search.
        reason : str, optional
            Why the evaluation failed. It makes the trial a failure, whatever its outputs.
        """
        id = _read_id(trial_or_id)
        with self._session.transaction(write=True) as store:
            store.answer(id, self._outcome(outputs, reason))

    def add(
        self,
        params: Mapping[str, Any],
        outputs: Mapping[str, float] | None,
        *,
        reason: str | None = None,
    ) -> None:
        """Learn from a result obtained elsewhere, at no cost in budget; see `tell`.

        In a noisy study every call is another measurement, even if it equals an earlier one.
        """
        if not isinstance(params, Mapping):
            raise TypeError(f"params must be a dict of values by name, not {params!r:.60}")
        with self._session.transaction(write=True) as store:
            store.add(params, self._outcome(outputs, reason), anew=store.problem.noisy)

    def tell_file(self, file: str | os.PathLike[str] | BinaryIO) -> list[Record]:
        """Report a table of results, whole or not at all, and return the ones that were new.

        The table is text, or an .xlsx workbook. Rows with an id answer trials; rows with
        parameters and no id are outside results.
        """
        # Imported here so that asking and telling start quickly.
        from askde.external.tables.tables import apply_table

        source = Path(file) if isinstance(file, str | os.PathLike) else file
        label = source.name if isinstance(source, Path) else "the table"
        content = read_limited(source, LARGEST_TABLE, label)
        with self._session.transaction(write=True) as store:
            return apply_table(store, content, label)

    def retry(self, trials: Iterable[Record | int] | None = None) -> list[Record]:
        """Make failed trials pending again, give their budget back, and return them.

        The next run takes them, and the optimizer forgets that they failed.

        Parameters
        ----------
        trials : list of Record or int, optional
            By default every failed trial that lies in the space, but for outside results.
        """
        ids = None if trials is None else list(dict.fromkeys(map(_read_id, trials)))
        if not self._session.database.exists() and not ids:
            return []
        with self._session.database.running(), self._session.transaction(write=True) as store:
            return retry(store, ids)

    def status(self) -> Status:
        """Return the counts, and the best trial or the front."""
        with self._session.transaction() as store:
            return self._session.status(store, store.problem.budget)

    def trials(self) -> list[Record]:
        """Return every trial, in the order of their ids."""
        with self._session.transaction() as store:
            trials, status = store.select("ORDER BY id"), self._session.status(store, None)
        if (best := status.best) is None or not (repeats := set(status.repeats)):
            return trials
        return [
            replace(t, estimate=best.estimate, std_error=best.std_error) if t.id in repeats else t
            for t in trials
        ]

    def export(self, file: str | os.PathLike[str] | TextIO, *, front: bool = False) -> None:
        """Write every trial as CSV, or only the `front`, to a path or to an open text file."""
        trials = list(self.status().front) if check_flag("front", front) else self.trials()
        if not isinstance(file, str | os.PathLike):
            return write_trials(file, self._session.problem, trials)
        with open(file, "w", encoding="utf-8", newline="") as opened:
            write_trials(opened, self._session.problem, trials)

    @property
    def path(self) -> Path:
        """The problem file."""
        return self._session.path

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._session.problem.parameters)

    @property
    def objective(self) -> str:
        """The name of the output that is optimized, if there is only one."""
        first, *others = self.objectives
        if others:
            raise StudyError(f"{self.path.name} has several objectives; see Study.objectives")
        return first

    @property
    def objectives(self) -> dict[str, Literal["minimize", "maximize"]]:
        """The direction of each objective, the minimized ones first."""
        return dict(self._session.problem.objectives)

    @property
    def direction(self) -> Literal["minimize", "maximize"]:
        """Whether low or high values are sought of the only objective."""
        return self.objectives[self.objective]

    @property
    def constraints(self) -> dict[str, tuple[float | None, float | None]]:
        """The least and the most that each constrained value may be; None is no limit.

        For an equality these are the ends of its tolerance.
        """
        return {name: limits.ends for name, limits in self._session.problem.constraints.items()}

    @property
    def derived(self) -> dict[str, str]:
        """The formula of each derived value."""
        return dict(self._session.problem.derived.texts)

    @property
    def cases(self) -> dict[str, dict[str, Any]]:
        """The values of each case, for which a trial has outputs named as ``cruise.cd``."""
        return {case: dict(values) for case, values in self._session.problem.cases.values.items()}

    def close(self) -> None:
        """Let go of the database. Nothing is lost without it."""
        self._session.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Study({os.fspath(self.path)!r})"

    def _outcome(self, given: Mapping[str, float] | None, reason: str | None) -> Outcome:
        if not isinstance(reason, str | None):
            raise TypeError(f"reason must be text, not {reason!r:.60}")
        required = self._session.problem.required
        if given is None:
            return Outcome({}, reason or "reported as failed")
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise TypeError(
                f"outputs must be numbers by name, as in {{{[*required, 'f'][0]!r}: 0.5}}, "
                f"not {given!r:.60}"
            )
        names, outputs = Names([*required, *self.space]), {}
        for written, value in given.items():
            name = names.find(written) or tidy(written)
            if name != written and name in given:
                name = written
            if name in outputs or not name.isprintable() or not name:
                raise StudyError(f"the output {name!r} is given twice, or has no proper name")
            outputs[name] = math.nan if value is None else as_float(name, value)
        missing = [name for name in required if name not in outputs]
        failed = reason or any(math.isnan(outputs[name]) for name in outputs.keys() & required)
        if missing and not failed:
            others = [name for name in outputs if name not in required]
            advice = f" ({unknown('output', others[0], missing)})" if others else ""
            raise StudyError(f"the result lacks {', '.join(missing)}{advice}")
        return Outcome(outputs, reason)


def _read_id(trial_or_id: Record | int) -> int:
    id = trial_or_id.id if isinstance(trial_or_id, Record) else trial_or_id
    if isinstance(id, bool) or not isinstance(id, numbers.Integral):
        raise TypeError(f"expected a trial or its integer id, not {id!r:.60}")
    return int(id)
