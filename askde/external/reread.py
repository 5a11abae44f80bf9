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
from askde.external.execution.precedent import Precedent
from askde.external.problem.command import STDOUT, guiding_outputs, output_sources
from askde.external.problem.problem import Problem
from askde.external.problem.problem_file import to_document
from askde.external.records import Outcome, Record
from askde.external.storage import corrections
from askde.external.storage.edits import require_same_parameters
from askde.external.storage.session import Session, read_problem
from askde.external.storage.store import Store, reporting_damage

_GONE = "cannot read it as [outputs] now says: its files are gone"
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
    Otherwise it becomes a failure from which the optimizer learns nothing.
    """
    problem = read_problem(path)
    with _opened(path) as session:
        with session.transaction() as store:
            stored, trials = store.problem, store.select("WHERE directory NOT NULL ORDER BY id")
        require_same_parameters(stored, problem)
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

        def apply(store: Store) -> None:
            if changed or stored.tables != problem.tables:
                corrections.replace_results(store, problem, changed, blameless=lost)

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
    sources, command = output_sources(problem), problem.document.command
    outcomes, gone = {}, []
    precedent = Precedent({})
    # A success had these files, so one that is missing now was deleted.
    files = {source.file or STDOUT for source in sources.values()}
    kept = files & {source.file for source in output_sources(stored).values()}
    for trial in trials:
        ended_badly = trial.reason and not _NOT_READ.match(trial.reason)
        # A trial that was never run has nothing to read, and of a crash only the guides are read.
        if not trial.origins and (ended_badly or (trial.reason and trial.seconds == 0)):
            continue
        directory = folder / str(trial.directory)
        needed = set() if trial.reason else kept
        if not directory.is_dir() or not all((directory / file).is_file() for file in needed):
            gone.append(trial)
            continue
        outcome = read_outcome(directory, sources, command.timeout if command else None)
        if ended_badly:
            outcome = only_guides(outcome, guiding_outputs(problem), str(trial.reason))
        outcomes[trial.id] = outcome
        if not outcome.reason:
            precedent.follow(outcome)
    for trial in trials:
        if trial.id in outcomes and (outcome := precedent.judge(outcomes[trial.id])).reason:
            outcomes[trial.id] = replace(outcome, detail=last_words(folder / str(trial.directory)))
    return outcomes, gone


def _require_a_success(outcomes: dict[int, Outcome]) -> None:
    """An entry that fits no trial is a slip, and no correction."""
    if all(outcome.reason for outcome in outcomes.values()):
        id, first = next(iter(outcomes.items()))
        raise StudyError(
            "read that way, every trial would fail, so nothing was changed. "
            f"Trial {id}: {first.reason}"
        )


def _is_read_otherwise(stored: Problem, problem: Problem) -> bool:
    was, now = output_sources(stored), output_sources(problem)
    return any(was.get(name) != now[name] for name in problem.required)


def _is_stored(trial: Record, outcome: Outcome, problem: Problem) -> bool:
    own = {*problem.parameters, *problem.derived.names}
    origins = {name: at for name, at in outcome.origins.items() if name not in own}
    reason = outcome.reason or problem.fault(trial.params, outcome.outputs)
    same_values = all(
        str(trial.outputs.get(name)) == str(outcome.outputs[name]) for name in origins
    )
    return trial.reason == reason and trial.origins == origins and same_values
