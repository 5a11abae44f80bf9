"""Correct a study's results by reading its trials' directories again. Nothing is run."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from askde.external.errors import StudyError
from askde.external.execution.attempt import last_words, only_guides, read_outcome
from askde.external.execution.parts import join, parts_of
from askde.external.execution.precedent import Precedent
from askde.external.execution.results import is_kept
from askde.external.problem.cases import within
from askde.external.problem.command import guiding_outputs, output_sources
from askde.external.problem.problem import Problem
from askde.external.problem.problem_file import to_document
from askde.external.records import Outcome, Record
from askde.external.storage import corrections
from askde.external.storage.edits import require_same_cases
from askde.external.storage.session import Session, read_problem
from askde.external.storage.store import Store, reporting_damage

_GONE = "cannot read it as [outputs] now says: its files are gone"
_NOT_RUN = "it has not been run; askde retry runs what is missing"
#: The reasons that reading gives. After any other, such as a crash, the files prove nothing.
_NOT_READ = re.compile(
    r"no value for |cannot read |\[derived\] |.* was not written$"
    r"|.* is (?:not a number|infinite|ambiguous|in \S+, but other trials)",
    re.M,
)


@dataclass(frozen=True)
class Correction:
    """The trials of a study before and after, and the outputs that the problem names."""

    before: list[Record]
    after: list[Record]
    names: list[str]
    #: How many directories were read, and the trials whose files are gone.
    read: int = 0
    gone: tuple[int, ...] = ()


class _RolledBackError(Exception):
    pass


def reread(path: Path, dry_run: bool = False) -> Correction:
    """Read every kept directory as the problem file now says, and store what differs.

    A success whose files are gone keeps its values if they are still to be read the same way.
    Otherwise it becomes a failure from which the optimizer learns nothing. So does a trial that
    lacks a case, until a retry has run that case.
    """
    problem = read_problem(path)
    with _opened(path) as session:
        with session.transaction() as store:
            stored, trials = store.problem, store.select("WHERE directory NOT NULL ORDER BY id")
            require_same_cases(store.connection, stored, problem)
        if (stored.parameters.keys(), stored.formerly) != (
            problem.parameters.keys(),
            problem.formerly,
        ):
            raise StudyError("the parameters changed too; undo that edit until after the reread")
        outcomes, gone = _read_directories(path.parent, trials, stored, problem)
        if not outcomes:
            raise StudyError(f"no trial of {session.database.path.name} has files to read again")
        read, stale = len(outcomes), _is_read_otherwise(stored, problem)
        if stale and any(trial.status == "succeeded" for trial in trials):
            _require_a_success(outcomes)
        lost = {t.id: Outcome({}, _GONE) for t in gone if stale and t.status == "succeeded"}
        known = {trial.id: trial for trial in trials}
        changed = {
            id: new for id, new in outcomes.items() if not _is_stored(known[id], new, problem)
        } | lost
        blameless = {*lost, *(id for id, new in changed.items() if _lacks_a_case(new))}

        def apply(store: Store) -> None:
            if changed or stored.tables != problem.tables:
                corrections.replace_results(store, problem, changed, blameless)

        correction = _correct(session, apply, dry_run)
    return replace(correction, read=read, gone=tuple(trial.id for trial in gone))


def undo_reread(path: Path, dry_run: bool = False) -> Correction:
    """Bring back the results from before the last reread."""

    def apply(store: Store) -> None:
        correction, text = corrections.last_reread(store)
        with reporting_damage():
            problem = Problem(to_document(json.loads(text)))
        corrections.restore(store, correction, problem)

    with _opened(path) as session:
        return _correct(session, apply, dry_run)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Session]:
    session = Session(path, apply_edits=False)
    if not session.database.exists():
        raise StudyError(f"there is no study {session.database.path.name} to correct")
    with contextlib.closing(session.database), session.database.running():
        yield session


def _correct(session: Session, apply: Callable[[Store], None], dry_run: bool) -> Correction:
    with contextlib.suppress(_RolledBackError), session.transaction(write=True) as store:
        before = store.select("ORDER BY id")
        try:
            apply(store)
        except StudyError as error:
            raise StudyError(f"{error}. Nothing was changed") from None
        names = [*output_sources(store.problem), *store.problem.derived.names]
        correction = Correction(before, store.select("ORDER BY id"), names)
        if dry_run:
            raise _RolledBackError
    return correction


def _read_directories(
    folder: Path, trials: list[Record], stored: Problem, problem: Problem
) -> tuple[dict[int, Outcome], list[Record]]:
    reader, precedent = _Reader(folder, stored, problem), Precedent({})
    outcomes, gone = {}, []
    for trial in trials:
        try:
            outcome = reader.read(trial)
        except FileNotFoundError:
            gone.append(trial)
            continue
        if outcome is not None:
            outcomes[trial.id] = outcome
            if not outcome.reason:
                precedent.follow(outcome)
    for trial in trials:
        if trial.id in outcomes and (outcome := precedent.judge(outcomes[trial.id])).reason:
            words = outcome.detail or last_words(folder / str(trial.directory))
            outcomes[trial.id] = replace(outcome, detail=words)
    return outcomes, gone


class _Reader:
    """Reads trials as `problem` says, which were read as `stored` says."""

    def __init__(self, folder: Path, stored: Problem, problem: Problem) -> None:
        self._folder, self._problem = folder, problem
        self._sources, self._old_sources = output_sources(problem), output_sources(stored)
        command = problem.document.command
        self._timeout = command.timeout if command else None

    def read(self, trial: Record) -> Outcome | None:
        """Return None if the files prove nothing, and raise `FileNotFoundError` without them."""
        cases, old = self._problem.cases, parts_of(trial)
        new = {case: self._read_part(case, old[case]) for case in cases.runs if case in old}
        if trial.reason and all(part is old[case] for case, part in new.items()):
            return None
        outcome = join(self._problem, trial.params, new) if new else Outcome({})
        needed = (cases.split(name)[0] for name in self._problem.required)
        missing = next((case for case in needed if case not in new), None)
        if missing is None or outcome.reason:
            return outcome
        return replace(outcome, reason=f"{f'case {missing}: ' if missing else ''}{_NOT_RUN}")

    def _read_part(self, case: str, old: Outcome) -> Outcome:
        ended_badly = old.reason and not _NOT_READ.match(old.reason)
        # What was never run has nothing to read, and of a crash only the guides are read.
        if not old.origins and (ended_badly or (old.reason and old.seconds == 0)):
            return old
        directory, sources = self._folder / str(old.directory), within(case, self._sources)
        # A success had these files, so one that is missing now was deleted.
        had = set() if old.reason else {s.file for s in within(case, self._old_sources).values()}
        kept = (is_kept(directory, source, source.file in had) for source in sources.values())
        if not directory.is_dir() or not all(kept):
            raise FileNotFoundError
        new = read_outcome(directory, sources, self._timeout)
        if ended_badly:
            new = only_guides(new, guiding_outputs(self._problem, case), str(old.reason))
        return replace(
            new,
            detail=last_words(directory) if new.reason else None,
            seconds=old.seconds,
            attempts=old.attempts,
            directory=old.directory,
        )


def _lacks_a_case(outcome: Outcome) -> bool:
    return _NOT_RUN in (outcome.reason, str(outcome.reason).partition(": ")[2])


def _require_a_success(outcomes: dict[int, Outcome]) -> None:
    """An entry that fits no trial is a slip, and no correction."""
    if all(outcome.reason and not _lacks_a_case(outcome) for outcome in outcomes.values()):
        id, first = next(iter(outcomes.items()))
        raise StudyError(
            "read that way, every trial would fail, so nothing was changed. "
            f"Trial {id}: {first.reason}"
        )


def _is_read_otherwise(stored: Problem, problem: Problem) -> bool:
    was, now = output_sources(stored), output_sources(problem)
    return any(was.get(name) != now[name] for name in problem.required)


def _is_stored(trial: Record, outcome: Outcome, problem: Problem) -> bool:
    origins = {name: at for name, at in outcome.origins.items() if not problem.defines(name)}
    reason = outcome.reason or problem.fault(trial.params, outcome.outputs)
    same_values = all(
        str(trial.outputs.get(name)) == str(outcome.outputs[name]) for name in origins
    )
    return (trial.reason, trial.origins, trial.cases) == (
        reason,
        origins,
        outcome.cases,
    ) and same_values
