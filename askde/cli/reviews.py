"""What ``askde check`` and ``askde reread`` show."""

from __future__ import annotations

import shlex
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

from askde._base.checks import unknown
from askde.external import Record
from askde.external.problem.command import output_sources
from askde.external.problem.parameters import as_text

if TYPE_CHECKING:
    from pathlib import Path

    from askde.external.check import Check
    from askde.external.problem.command import Job
    from askde.external.problem.problem import Problem
    from askde.external.reread import Correction

_MOST_CHANGES = 40
_MOST_EXTRAS = 10


def describe_check(check: Check) -> str:
    """Show the design, the files that it went into, and each output with its line."""
    title = "The starting design" if check.problem.start else "The middle of the space"
    width = max(
        map(len, [*check.params, *output_sources(check.problem), *check.problem.derived.names])
    )
    lines = [f"{title}:"]
    for name, value in check.params.items():
        meant = check.start[name]
        rounded = f"  (its format rounds {meant})" if value != meant else ""
        lines.append(f"  {name:<{width}} = {as_text(value)}{rounded}")
    for case, (job, directory) in check.jobs.items():
        lines += _ran(check, case, job, directory)
    if check.outcome.outputs or check.outcome.faults:
        lines += ["Outputs:", *_outputs(check, width)]
    if derived := list(_derived(check, width)):
        lines += ["Derived:", *derived]
    return "\n".join(lines)


def _ran(check: Check, case: str, job: Job, directory: Path) -> Iterator[str]:
    run = check.outcome.cases[case] if case else check.outcome
    if case:
        values = (f", {key} = {as_text(x)}" for key, x in check.problem.cases.values[case].items())
        yield f"Case {case}{''.join(values)}"
    indent = "  " * bool(case)
    if job.files:
        yield f"{indent}Templates:"
        yield from (f"{indent}  {directory / file.name}" for file in job.files)
    if job.steps:
        yield f"{indent}Ran for {run.seconds or 0:.3g} s in {directory}:"
    yield from (f"{indent}  {shlex.join(step)}" for step in job.steps)
    if case and run.reason:
        yield f"{indent}Failed: {run.reason.splitlines()[0]}"


def _notes(problem: Problem, name: str, value: float, *others: str) -> str:
    notes = [f"{problem.objectives[name]}d"] if name in problem.objectives else []
    if limits := problem.constraints.get(name):
        notes.append(f"{limits}{': not met' if limits.violation(value) else ''}")
    return f"  ({', '.join([*notes, *others])})" if notes or others else ""


def _derived(check: Check, width: int) -> Iterator[str]:
    problem = check.problem
    values = problem.values(check.params, check.outcome.outputs)
    for name in filter(values.__contains__, problem.derived.names):
        yield f"  {name:<{width}} = {values[name]}{_notes(problem, name, values[name])}"
        yield f"      {' '.join(problem.derived.texts[name].split())}"


def _outputs(check: Check, width: int) -> Iterator[str]:
    outcome, problem = check.outcome, check.problem
    sources = output_sources(problem)
    for name in sorted(
        sources, key=lambda name: problem.cases.runs.index(problem.cases.split(name)[0])
    ):
        if name in outcome.origins:
            value, origin = outcome.outputs[name], outcome.origins[name]
            bare = filter(None, [origin.over, "" if origin.named else "a number without a name"])
            yield f"  {name:<{width}} = {value}{_notes(problem, name, value, *bare)}"
            yield f"      {origin.file}, line {origin.line}: {origin.text}"
        if name in outcome.faults:
            yield f"  {name:<{width}} : " + outcome.faults[name].replace("\n", "\n    ")
            if name not in outcome.origins and (user := problem.derived.user_of(name)):
                known = [*problem.parameters, *problem.document.derived, *problem.cases.keys]
                hint = unknown("name", problem.cases.split(name)[1], known)
                near = f"; {hint.rpartition('; ')[2]}" if "did you mean" in hint else ""
                yield f"      [derived] {user} takes it for an output{near}"
    extras = [name for name in outcome.origins if name not in sources and not problem.defines(name)]
    if extras:
        yield "Also stored:"
    for name in extras[:_MOST_EXTRAS]:
        origin = outcome.origins[name]
        yield f"  {name:<{width}} = {outcome.outputs[name]}  ({origin.file}, line {origin.line})"
    if extras[_MOST_EXTRAS:]:
        yield f"  and {len(extras) - _MOST_EXTRAS} more"


def list_changes(correction: Correction) -> list[str]:
    """Return a description for each trial whose verdict or named outputs differ."""
    changes = []
    for old, new in zip(correction.before, correction.after, strict=True):
        was, now = (_values(trial, correction.names) for trial in (old, new))
        if old.status != new.status:
            changes.append(f"trial {old.id}: {_verdict(old, was)} -> {_verdict(new, now)}")
        elif was != now and new.status == "succeeded":
            differing = [name for name in now if was.get(name) != now[name]]
            moves = (f"{name} {was.get(name, 'unset')} -> {now[name]}" for name in differing)
            changes.append(f"trial {old.id}: {', '.join(moves)}")
    return changes


def describe_changes(changes: list[str]) -> str:
    more = len(changes) - _MOST_CHANGES
    shown = [*changes[:_MOST_CHANGES], *([f"and {more} more"] if more > 0 else [])]
    return textwrap.indent("\n".join(shown), "  ")


def _values(trial: Record, names: list[str]) -> dict[str, str]:
    return {name: str(trial.outputs[name]) for name in names if name in trial.outputs}


def _verdict(trial: Record, values: dict[str, str]) -> str:
    if trial.reason:
        return f"failed ({trial.reason.splitlines()[0]})"
    return ", ".join(f"{name} {value}" for name, value in values.items()) or "succeeded"
