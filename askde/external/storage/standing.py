"""Where a study stands: its best design, estimated fairly under noise, and its patience."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from dataclasses import replace

from askde.external.problem.problem import Problem
from askde.external.records import Record, Status
from askde.external.storage.front import last_gain
from askde.external.storage.store import Store
from askde.optimizer import Optimizer
from askde.trials import Best


def standing(store: Store, budget: int | None, look: Callable[[Store], Optimizer]) -> Status:
    """Return the status. For a noisy study, `look` gives an optimizer that knows every result."""
    status = store.status(budget)
    optimizer = look(store) if store.problem.noisy and status.best else None
    if optimizer is not None and (believed := optimizer.best) is not None:
        status = _with_estimate(status, store.problem, believed, _repeats(store, believed))
    if budget is not None and status.evaluations >= budget:
        status = replace(status, stop_reason="budget")
    elif is_out_of_patience(store, status, optimizer):
        status = replace(status, stop_reason="patience")
    if status.best is None or not status.best.feasible:
        return status
    if not store.problem.has_front:
        return replace(status, front=(status.best,))
    members = store.select("INDEXED BY front WHERE front NOT NULL ORDER BY cost, id")
    return replace(status, best=None, front=tuple(members))


def is_out_of_patience(store: Store, status: Status, optimizer: Optimizer | None) -> bool:
    """Tell whether enough evaluations have followed the best, or the front's latest gain.

    The table can count them through every edit and correction, but under noise only the optimizer
    knows when it last judged a design better.
    """
    patience = store.problem.patience
    if patience is None or status.best is None:
        return False
    if optimizer is not None and store.problem.noisy:
        settings = optimizer.budget, optimizer.patience
        optimizer.budget, optimizer.patience = None, patience
        reason = optimizer.stop_reason
        optimizer.budget, optimizer.patience = settings
        return reason == "patience"
    last = store.connection.execute(
        "SELECT 1 FROM trials "
        "WHERE sequence > coalesce(?, (SELECT sequence FROM trials WHERE id = ?)) "
        "AND source != 'outside' AND NOT blameless LIMIT 1 OFFSET ?",
        (last_gain(store.connection), status.best.id, patience - 1),
    )
    return last.fetchone() is not None


def _repeats(store: Store, believed: Best) -> list[Record]:
    """Return the successes of the design that the optimizer believes best."""
    if found := store.successes_at(believed.params):
        return found
    # An edit has made one of its stored values inactive, or put it on a grid.
    successes = store.select("WHERE status = 'succeeded' AND inside ORDER BY id")
    distances = store.problem.coordinates(trial.params for trial in successes)
    distances = abs(distances - store.problem.coordinates([believed.params])).max(axis=1)
    return [t for t, far in zip(successes, distances, strict=True) if far == distances.min()]


def _with_estimate(
    status: Status, problem: Problem, believed: Best, repeats: list[Record]
) -> Status:
    """Put the design's first trial in as the best, with estimates in place of its own outputs."""
    first = repeats[0]
    outputs = {
        name: statistics.mean(trial.outputs[name] for trial in repeats if name in trial.outputs)
        for name in first.outputs
    }
    residuals = iter(believed.constraints.tolist()), iter(believed.equalities.tolist())
    for name, limits in problem.measured.items():
        own = [next(residuals[limits.equal is not None]) for _ in limits.residuals(0.0)]
        # The optimizer leaves out a result that was chosen for its luck; its verdict is on that.
        if not math.isclose(limits.residuals(outputs[name])[0], own[0], abs_tol=1e-12):
            outputs[name] = limits.value_at(own[0])
    best = replace(
        first,
        outputs=outputs | dict.fromkeys(problem.objectives, believed.value),
        value=believed.value,
        values=(believed.value,),
        feasible=believed.feasible and problem.known.allows(first.params),
        estimate=believed.value,
        std_error=believed.std_error,
    )
    return replace(status, best=best, repeats=tuple(trial.id for trial in repeats))
