"""Keep results that the study could not take, as when it was locked, for the next run."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from askde.external.execution.evaluations import Finished
from askde.external.problem.command import output_sources
from askde.external.records import Outcome
from askde.external.storage.store import Store

_NAME = "unstored.json"


class _Result(msgspec.Struct):
    id: int
    params: dict[str, Any]
    #: How it was read, which an edit may have changed since.
    sources: dict[str, Any]
    outcome: Outcome
    whole: bool = True


def keep(trials: Path, results: list[Finished], sources: Any) -> None:
    """Write the successes beside their directories; if that fails too, they are run again."""
    kept = []
    for done, outcome, whole in results:
        finite = {name: x for name, x in outcome.outputs.items() if abs(x) < float("inf")}
        if not outcome.reason:
            outcome = replace(outcome, outputs=finite)
            kept.append(_Result(done.id, done.params, sources, outcome, whole))
    if kept:
        with contextlib.suppress(OSError, UnicodeError):
            (trials / _NAME).write_bytes(msgspec.json.encode(kept))


def take_up(trials: Path, store: Store) -> None:
    """Enter what an earlier run kept, if its trials are still the same and pending."""
    try:
        results = msgspec.json.decode((trials / _NAME).read_bytes(), type=list[_Result])
    except (OSError, msgspec.DecodeError):
        return
    sources = msgspec.to_builtins(output_sources(store.problem))
    pending = {trial.id: trial.params for trial in store.select("WHERE status = 'pending'")}
    for result in results:
        runs = result.outcome.cases.items()
        same = all(store.problem.cases.values.get(case) == run.values for case, run in runs)
        if pending.get(result.id) == result.params and result.sources == sources and same:
            (store.answer if result.whole else store.keep_cases)(result.id, result.outcome)


def discard(trials: Path) -> None:
    with contextlib.suppress(OSError):
        (trials / _NAME).unlink()
