"""Read the table of trials from a study."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from askde.external import Record, Status, Study
from askde.external.records import Origin
from askde.report.table import Best, Column, Constraint, Notes, Objective, Table, Timing


def read_study(study: Study) -> Table:
    """Return the trials that have a result."""
    # In this order the best is among the trials, though a run may be adding to them.
    status, trials, problem = study.status(), study.trials(), study._session.problem
    finished = sorted((t for t in trials if t.finished), key=lambda t: (t.finished, t.id))
    rows = {trial.id: row for row, trial in enumerate(finished)}
    constraints = [
        Constraint(
            name,
            -math.inf if low is None else low,
            math.inf if high is None else high,
            is_equality=problem.constraints[name].equal is not None,
        )
        for name, (low, high) in study.constraints.items()
    ]
    table = Table(
        notes=_notes(study, status, trials, rows),
        columns=[
            Column.of(name, parameter, [trial.params.get(name) for trial in finished])
            for name, parameter in study.space.items()
        ],
        objectives=[
            Objective(name, 1 if direction == "minimize" else -1)
            for name, direction in study.objectives.items()
        ],
        constraints=constraints,
        ids=np.array(list(rows), dtype=int),
        numbers=np.arange(1, len(finished) + 1),
        outputs={
            name: _floats(t.outputs.get(name, t.params.get(name)) for t in finished)
            for name in [*problem.shown, *study.constraints]
        },
        feasible=np.array([trial.feasible for trial in finished], dtype=bool),
        reasons={rows[t.id]: t.reason or "failed" for t in finished if t.status == "failed"},
        timing=_timing(finished),
        total=len(finished),
        noisy=problem.noisy,
    )
    if table.has_several_objectives:
        table.front = np.array([rows[trial.id] for trial in status.front], dtype=int)
    if (best := status.best) is not None:
        repeats = len(status.repeats) or 1
        table.best = Best(rows[best.id], best.outputs, bool(best.feasible), best.std_error, repeats)
    return table


def _floats(values: Iterable[object]) -> np.ndarray:
    return np.array([x if isinstance(x, int | float) else math.nan for x in values], dtype=float)


def _timing(trials: Sequence[Record]) -> Timing:
    def times(moments: Iterable[datetime | None]) -> np.ndarray:
        return _floats(moment and moment.timestamp() for moment in moments)

    asked, ended = times(t.asked for t in trials), times(t.finished for t in trials)
    run_began, workers = times(t.run_began for t in trials), _floats(t.workers for t in trials)
    seconds = _floats(trial.seconds for trial in trials)
    # A trial may have waited since it was asked, or have been begun by an earlier run.
    began = np.fmax(np.fmax(asked, run_began), ended - seconds)
    # Its finished cases then count seconds that this run's workers cannot have spent.
    cases = np.array([max(1, len(trial.cases)) for trial in trials])
    spent = np.where(asked < run_began, (ended - began) * np.fmin(cases, workers), np.inf)
    return Timing(began, ended, np.minimum(seconds, spent), run_began, workers)


def _notes(study: Study, status: Status, trials: Sequence[Record], rows: dict[int, int]) -> Notes:
    finished, best = [trial for trial in trials if trial.id in rows], status.best
    failed = (name for t in finished for name, case in t.cases.items() if case.reason)
    return Notes(
        title=study.path.stem,
        evaluations=status.evaluations,
        budget=status.budget,
        patience=study._session.problem.patience if status.stop_reason == "patience" else None,
        outside=frozenset(rows[trial.id] for trial in finished if trial.source == "outside"),
        unfinished=[(t.id, t.status, t.params) for t in trials if t.id not in rows],
        formulas=study.derived,
        cases=study.cases,
        case_failures=Counter(failed),
        details={rows[trial.id]: trial.detail for trial in finished if trial.detail},
        directories={
            rows[trial.id]: trial.directory
            for trial in filter(None, [best, *status.front])
            if trial.directory and (study.path.parent / trial.directory).is_dir()
        },
        origins={name: _place(origin) for name, origin in best.origins.items()} if best else {},
    )


def _place(origin: Origin) -> str:
    if origin.over:
        return f"the {origin.over} in {origin.file}"
    return f"from {origin.file}, line {origin.line}"
