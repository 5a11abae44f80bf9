"""A study's status, for people and for scripts."""

from __future__ import annotations

import json
import math
from typing import Any

from askde.external import Status, Study
from askde.external.problem.parameters import as_text


def status_as_json(study: Study, status: Status) -> str:
    """Write the counts and the best trial as one line of JSON, with what the problem declares."""
    problem, best = study._session.problem, status.best
    shown: dict[str, Any] = {
        "evaluations": status.evaluations,
        "failed": status.failed,
        "pending": status.pending,
        "best": best
        and {"id": best.id, "value": best.value, "params": best.params, "feasible": best.feasible},
    }
    if best and problem.derived.names:
        shown["best"]["derived"] = {name: best.outputs[name] for name in problem.derived.names}
    if best and best.std_error is not None:
        error = best.std_error if math.isfinite(best.std_error) else None
        shown["best"] |= {"std_error": error, "repeats": status.repeats}
    if problem.patience:
        shown["stop_reason"] = status.stop_reason
    return json.dumps(shown)


def describe_patience(study: Study) -> str:
    return (
        f"Out of patience: no better result in {study._session.problem.patience} evaluations. "
        f"To go on, raise patience under [study] in {study.path.name}, or remove it."
    )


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
    problem = study._session.problem
    notes = {problem.objective: [f"{problem.direction}d"]}
    for name, limits in problem.constraints.items():
        notes.setdefault(name, []).append(str(limits))
    texts = {name: str(best.outputs[name]) for name in problem.shown}
    if best.std_error is not None:
        count = len(status.repeats)
        lines[-1] += f", estimated from {count} evaluation{'s' * (count > 1)} of its design"
        error = f"{best.std_error:.2g}" if math.isfinite(best.std_error) else "unknown"
        texts[problem.objective] = f"{best.value:.6g}, standard error {error}"
    texts |= {name: as_text(value) for name, value in best.params.items()}
    width = max(map(len, texts))
    for name, text in texts.items():
        note = f"  ({', '.join(notes[name])})" if name in notes else ""
        lines.append(f"  {name:<{width}} = {text}{note}")
    if status.stop_reason == "patience":
        lines.append(describe_patience(study))
    return "\n".join(lines)
