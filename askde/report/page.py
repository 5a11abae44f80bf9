"""Gather what the report shows, and fill in its template."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from askde import __version__
from askde.external import Record, Study
from askde.external.problem.limits import Limits
from askde.external.problem.parameters import as_text
from askde.report.plots import COLOURS, Plots
from askde.space import Categorical, Parameter

#: A browser slows to a crawl on much more; the export has everything.
MOST_CELLS = 100_000
MOST_PLOTS = 48
_MOST_REASONS = 20


def write_report(study: Study, path: Path) -> None:
    """Write the page, which has no scripts and loads nothing from elsewhere."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(short=_short, exact=as_text, verdict=_verdict, error=_error)
    template = resources.files("askde.report").joinpath("page.html").read_text("utf-8")
    page = environment.from_string(template).render(_gather(study))
    path.write_text(page, "utf-8", "replace")


def _gather(study: Study) -> dict[str, Any]:
    status, trials = study.status(), study.trials()
    finished = sorted((t for t in trials if t.finished), key=lambda t: (t.finished, t.id))
    succeeded = [trial for trial in finished if trial.status == "succeeded"]
    problem = study._session.problem
    outputs = problem.shown
    most_rows = max(1, MOST_CELLS // (len(outputs) + len(study.space) + 4))
    plots = Plots(study, finished, status.best) if succeeded else None
    return {
        "version": __version__,
        "colours": COLOURS,
        "study": study,
        "status": status,
        "first": next((trial for trial in trials if trial.id == 0 and trial.feasible), None),
        "feasible": sum(bool(trial.feasible) for trial in succeeded),
        "solver_time": _duration(sum(trial.seconds or 0.0 for trial in finished)),
        "ranges": {name: _range(parameter) for name, parameter in study.space.items()},
        "constraints": [
            _constraint(name, limits, succeeded, status.best)
            for name, limits in problem.constraints.items()
        ],
        "formulas": problem.document.derived,
        "patience": problem.patience,
        "plots": plots,
        "most_plots": MOST_PLOTS,
        "failures": _failures(finished),
        "outputs": outputs,
        "rows": trials[-most_rows:],
        "total": len(trials),
    }


def _constraint(
    name: str, limits: Limits, succeeded: Sequence[Record], best: Record | None
) -> dict[str, Any]:
    def meets(trial: Record) -> bool:
        value = trial.outputs.get(name, trial.params.get(name))
        return value is None or not (isinstance(value, str) or limits.violation(value))

    return {
        "name": name,
        "limits": str(limits),
        "met": sum(map(meets, succeeded)),
        "of": len(succeeded),
        "met_by_best": best is not None and (best.feasible or meets(best)),
    }


def _failures(trials: Sequence[Record]) -> list[tuple[str, list[Record]]]:
    groups: dict[str, list[Record]] = {}
    for trial in trials:
        if trial.reason:
            groups.setdefault(trial.reason.partition("\n")[0], []).append(trial)
    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))
    others = [trial for _, group in ranked[_MOST_REASONS:] for trial in group]
    return ranked[:_MOST_REASONS] + ([("other reasons", others)] if others else [])


def _range(parameter: Parameter) -> str:
    when = " and ".join(
        f"{parent} is {' or '.join(map(as_text, values))}"
        for parent, values in (parameter.when or {}).items()
    )
    when = when and f", when {when}"
    if isinstance(parameter, Categorical):
        return ", ".join(map(as_text, parameter.choices)) + when
    return f"{parameter.low:g} to {parameter.high:g}{', log' if parameter.log else ''}{when}"


def _verdict(trial: Record) -> str:
    if trial.status != "succeeded":
        return trial.status
    return "feasible" if trial.feasible else "infeasible"


def _short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else as_text(value)


def _error(std_error: float) -> str:
    return f"{std_error:.2g}" if math.isfinite(std_error) else "?"


def _duration(seconds: float) -> str | None:
    for unit, size in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s" if seconds else None
