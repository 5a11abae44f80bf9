"""A study's status, for people and for scripts."""

from __future__ import annotations

import json
import math
from typing import Any

from askde.external import Record, Status, Study
from askde.external.problem.parameters import as_text

#: A longer front is shown by so many trials, from one end to the other.
_MOST_ROWS = 20
#: With more columns than this the front's table leaves the parameters to the export.
_MOST_COLUMNS = 10


def status_as_json(study: Study, status: Status) -> str:
    """Write the counts and the best trials as one line of JSON, with what the problem declares."""
    problem, best = study._session.problem, status.best

    def entry(trial: Record) -> dict[str, Any]:
        values = {"values": trial.values} if problem.has_front else {"value": trial.value}
        derived = {name: trial.outputs[name] for name in problem.derived.names}
        design = {"params": trial.params, "feasible": trial.feasible}
        return {"id": trial.id, **values, **design, **({"derived": derived} if derived else {})}

    shown: dict[str, Any] = {
        "evaluations": status.evaluations,
        "failed": status.failed,
        "pending": status.pending,
        "best": best and entry(best),
    }
    if problem.has_front:
        shown |= {"objectives": list(problem.objectives), "front": list(map(entry, status.front))}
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
    if best is not None:
        lines += _describe_best(study, status, best)
    else:
        lines += _describe_front(study, status) if status.front else ["No trial has succeeded yet."]
    if status.stop_reason == "patience":
        lines.append(describe_patience(study))
    return "\n".join(lines)


def _describe_front(study: Study, status: Status) -> list[str]:
    problem, front = study._session.problem, status.front
    goals = ", ".join(f"{name} {direction}d" for name, direction in problem.objectives.items())
    lines = [f"Front: {len(front)} trial{'s' * (len(front) > 1)} ({goals})"]
    names = [*problem.objectives, *problem.varied]
    names = names if len(names) <= _MOST_COLUMNS else list(problem.objectives)
    step = max(1.0, (len(front) - 1) / (_MOST_ROWS - 1))
    shown = [front[round(place * step)] for place in range(min(len(front), _MOST_ROWS))]
    rows = [["trial", *names], *([str(t.id), *(_cell(t, name) for name in names)] for t in shown)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
    return [*lines, f"All of it, with every value: askde export {study.path.name} --front"]


def _cell(trial: Record, name: str) -> str:
    value = trial.outputs.get(name, trial.params.get(name, ""))
    return f"{value:.6g}" if isinstance(value, float) else as_text(value)


def _describe_best(study: Study, status: Status, best: Record) -> list[str]:
    title = "Best" if best.feasible else "No trial is feasible yet. Nearest"
    place = (
        f" in {best.directory}"
        if best.directory and (study.path.parent / best.directory).is_dir()
        else ""
    )
    lines = [f"{title}: trial {best.id}{place}"]
    problem = study._session.problem
    notes = {name: [f"{direction}d"] for name, direction in problem.objectives.items()}
    for name, limits in problem.constraints.items():
        notes.setdefault(name, []).append(str(limits))
    texts = {name: str(best.outputs[name]) for name in problem.shown}
    if best.std_error is not None:
        count = len(status.repeats)
        lines[-1] += f", estimated from {count} evaluation{'s' * (count > 1)} of its design"
        error = f"{best.std_error:.2g}" if math.isfinite(best.std_error) else "unknown"
        texts[study.objective] = f"{best.value:.6g}, standard error {error}"
    texts |= {name: as_text(value) for name, value in best.params.items()}
    width = max(map(len, texts))
    for name, text in texts.items():
        note = f"  ({', '.join(notes[name])})" if name in notes else ""
        lines.append(f"  {name:<{width}} = {text}{note}")
    return lines
