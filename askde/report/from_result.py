"""Read the table of trials from what `minimize` returned."""

from __future__ import annotations

import numpy as np

from askde._minimize.log import COLUMNS, MOST_VARIABLES, Logged
from askde.algorithms.common.outcomes import make_outcomes, succeeded
from askde.minimize import Result
from askde.report.table import Best, Column, Constraint, Notes, Objective, Table, Timing
from askde.space import Categorical
from askde.space.conditions import active_under


def read_result(result: Result) -> Table:
    """Return the evaluations that the run kept, with its best ones in any case."""
    logged = result._logged
    if logged is None:
        raise ValueError(
            "this Result holds no evaluations: it must come from minimize or maximize, and not "
            "from dataclasses.replace or a pickle of askde 0.1"
        )
    if not logged.parameters:
        raise ValueError(f"a report takes a run of at most {MOST_VARIABLES:,} variables")
    objectives, constraints = _goals(logged)
    names = [each.name for each in objectives] + [each.name for each in constraints]
    rows, chosen = _with_chosen(logged, result, len(names))
    head, x, results = np.split(rows, np.cumsum([len(COLUMNS), len(logged.parameters)]), axis=1)
    numbers, ids, workers, run_began, began, ended = head.T
    costs = results[:, : len(objectives)] * [sign for _, sign in objectives]
    residuals = results[:, len(objectives) :].copy()
    equal = [constraint.is_equality for constraint in constraints]
    residuals[:, equal] = np.abs(residuals[:, equal])
    outcomes = make_outcomes(costs.max(axis=1), residuals - [each.high for each in constraints])
    x = np.where(active_under(logged.conditions, x), x, np.nan)
    table = Table(
        notes=Notes("Optimization run", result.nfev),
        columns=[
            Column(name, kind, values, list(kind.choices) if type(kind) is Categorical else None)
            for (name, kind), values in zip(logged.parameters.items(), x.T.copy(), strict=True)
        ],
        objectives=objectives,
        constraints=constraints,
        ids=ids.astype(int),
        numbers=numbers.astype(int),
        outputs=dict(zip(names, results.T, strict=True)),
        feasible=outcomes.real == 0,
        reasons={
            row: logged.errors.get(int(numbers[row]), "the result was None, NaN or infinite")
            for row in np.flatnonzero(~succeeded(outcomes)).tolist()
        },
        timing=Timing(began, ended, ended - began, run_began, workers),
        total=result.nfev,
        noisy=result.std_error is not None,
        has_unseen_constraints=logged.has_known,
    )
    if table.has_several_objectives:
        table.front = chosen
    elif len(chosen):
        row, outputs = int(chosen[0]), logged.chosen[0, -len(names) :].tolist()
        repeats = int((np.nan_to_num(x) == np.nan_to_num(x[row])).all(axis=1).sum())
        by_name = dict(zip(names, outputs, strict=True))
        table.best = Best(row, by_name, bool(result.front), result.std_error, repeats)
    table.history = None if table.has_several_objectives else result.history
    return table


def _goals(logged: Logged) -> tuple[list[Objective], list[Constraint]]:
    directions = [logged.direction] if isinstance(logged.direction, str) else logged.direction
    objectives = [
        Objective("objective" + f" {k}" * (len(directions) > 1), 1 if way == "minimize" else -1)
        for k, way in enumerate(directions)
    ]
    inequalities, equalities = logged.counts
    constraints = [Constraint(f"constraint {k}", high=0.0) for k in range(inequalities)]
    return objectives, constraints + [
        Constraint(f"equality {k}", -tolerance, tolerance, is_equality=True)
        for k, tolerance in enumerate(np.resize(logged.tolerance, equalities).tolist())
    ]


def _with_chosen(logged: Logged, result: Result, outputs: int) -> tuple[np.ndarray, np.ndarray]:
    """Add the best results that a sample lacks, and return the rows with the places of the best."""
    head, variables = len(COLUMNS), len(logged.parameters)
    width = head + variables + outputs
    # A failure's placeholder may be narrower or wider than a result.
    rows = np.pad(logged.table[:, :width], [(0, 0), (0, max(0, width - logged.table.shape[1]))])
    # An estimate equals no result, and is known by its point alone.
    key = slice(head, width if result.std_error is None else head + variables)
    places = {row[key].tobytes(): place for place, row in reversed(list(enumerate(rows)))}
    chosen: list[int] = []
    added: list[np.ndarray] = []
    for id, *rest in logged.chosen:
        row = np.array([min(id + 1, result.nfev), id, *[np.nan] * (head - 2), *rest])
        chosen.append(places.get(row[key].tobytes(), len(rows) + len(added)))
        if chosen[-1] >= len(rows):
            added.append(row)
    rows = np.vstack([rows, *added])
    order = np.argsort(rows[:, 0], kind="stable")
    return rows[order], np.argsort(order)[np.array(chosen, dtype=int)]
