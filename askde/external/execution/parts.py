"""A trial's outcome as the sum of its cases' outcomes, and the way back."""

from __future__ import annotations

import hashlib
import json
import math
import posixpath
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import msgspec

from askde.external.problem.cases import qualify, within
from askde.external.problem.command import output_sources
from askde.external.problem.problem import Problem
from askde.external.records import CaseRun, Outcome, Record

#: For each case that has ended, its outcome under the solver's own names. Without cases, for "".
Parts = dict[str, Outcome]


def join(problem: Problem, params: Mapping[str, Any], parts: Parts) -> Outcome:
    """Put the cases together. The first of them that has failed gives the reason."""
    if not problem.cases:
        return parts[""]
    whole, sources = Outcome({}), output_sources(problem)
    for case in filter(parts.__contains__, problem.cases.runs):
        part = parts[case]
        above, folder = posixpath.split(part.directory or "")
        whole.outputs.update({qualify(case, name): x for name, x in part.outputs.items()})
        whole.faults.update({qualify(case, name): why for name, why in part.faults.items()})
        for name, origin in part.origins.items():
            whole.origins[qualify(case, name)] = origin._replace(file=f"{folder}/{origin.file}")
        values = problem.cases.values[case]
        basis = _basis(params, values, within(case, sources))
        whole.cases[case] = CaseRun(
            values, part.directory, part.reason, part.seconds, part.attempts, basis
        )
        if part.reason and not whole.reason:
            whole = replace(whole, reason=f"case {case}: {part.reason}", detail=part.detail)
        whole = replace(
            whole,
            seconds=round((whole.seconds or 0.0) + (part.seconds or 0.0), 6),
            attempts=max(whole.attempts or 0, part.attempts or 0),
            directory=above or whole.directory,
        )
    return whole


def parts_of(trial: Record) -> Parts:
    """Take a stored trial apart."""
    if not trial.cases:
        return {"": _part(trial, "", trial)}
    return {case: _part(trial, case, run) for case, run in trial.cases.items()}


def finished_parts(problem: Problem, trial: Record) -> Parts:
    """Return the cases that need not be run again: those that would be run and read as they were.

    A trial that is pending though it has them all was retried, and so is run anew.
    """
    if not trial.cases:
        return {}
    sources, parts, finished = output_sources(problem), parts_of(trial), {}
    for case, values in problem.cases.values.items():
        own, run = within(case, sources), trial.cases.get(case)
        if run is None or run.reason or run.basis != _basis(trial.params, values, own):
            continue
        if all(math.isfinite(parts[case].outputs.get(name, math.nan)) for name in own):
            finished[case] = parts[case]
    return finished if len(finished) < len(problem.cases.runs) else {}


def _part(trial: Record, case: str, run: CaseRun | Record) -> Outcome:
    origins = within(case, trial.origins)
    if case:
        origins = {n: at._replace(file=at.file.partition("/")[2]) for n, at in origins.items()}
    outputs = {name: trial.outputs[qualify(case, name)] for name in origins}
    detail = trial.detail if run.reason else None
    return Outcome(outputs, run.reason, detail, run.seconds, run.attempts, run.directory, origins)


def _basis(*given: Mapping[str, Any]) -> str:
    text = json.dumps(msgspec.to_builtins([dict(one) for one in given]), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
