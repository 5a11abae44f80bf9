"""A study's status, for people and for scripts."""

from __future__ import annotations

import json

from askde.external import Status, Study
from askde.external.problem.problem import as_text, describe_limits


def status_as_json(status: Status) -> str:
    """Write the counts and the best trial as one line of JSON."""
    best = status.best and {
        "id": status.best.id,
        "value": status.best.value,
        "params": status.best.params,
        "feasible": status.best.feasible,
    }
    counts = {"evaluations": status.evaluations, "failed": status.failed, "pending": status.pending}
    return json.dumps({**counts, "best": best})


def describe(study: Study, status: Status) -> str:
    """Write the counts, and the best design with its outputs."""
    budget = "" if status.budget is None else f" of {status.budget}"
    outside = f", {status.outside} from outside" if status.outside else ""
    lines = [
        f"{status.evaluations}{budget} evaluations, {status.failed} failed, "
        f"{status.pending} pending{outside}"
    ]
    best = status.best
    if best is None:
        return "\n".join([*lines, "No trial has succeeded yet."])
    title = "Best" if best.feasible else "No trial is feasible yet. Nearest"
    place = f" in {best.directory}" if best.directory else ""
    lines.append(f"{title}: trial {best.id}{place}")
    notes = {study.objective: [f"{study.direction}d"]}
    for name, limits in study.constraints.items():
        notes.setdefault(name, []).append(describe_limits(*limits))
    width = max(map(len, [*notes, *best.params]))
    lines += [f"  {n:<{width}} = {best.outputs[n]}  ({', '.join(notes[n])})" for n in notes]
    lines += [f"  {name:<{width}} = {as_text(value)}" for name, value in best.params.items()]
    return "\n".join(lines)
