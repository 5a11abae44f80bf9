"""The ready-made loop: serial, vectorized, or over any executor."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from askde._base.checks import check_flag, check_number, unknown
from askde._minimize.checkpoint import Checkpoint
from askde._minimize.objective import Objective
from askde._minimize.run import Run
from askde._minimize.scheduling import count_workers, drive
from askde.algorithms.base import Algorithm
from askde.optimizer import Optimizer, Point, Seed
from askde.space.reading import read_space

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: With no budget and no time limit, a run takes this many evaluations for each variable.
_DEFAULT_BUDGET_PER_VARIABLE = 1000

_MESSAGES = {
    "budget": "The budget is spent.",
    "target": "The target was reached.",
    "exhausted": "Every point of the space was tried.",
    "time": "The time limit was reached.",
    "callback": "The callback stopped the run.",
    "interrupt": "The run was interrupted.",
}


@dataclass(frozen=True, eq=False)
class Result:
    """What `minimize` found.

    Attributes
    ----------
    x : ndarray or None
        The best point: the least infeasible if none was feasible, None if nothing succeeded.
    params : dict or None
        The same point by name.
    fun : float
        Its value, or NaN.
    constraints : ndarray or None
        Its constraint values.
    nfev : int
        The evaluations made, those before a resume included.
    success : bool
        Whether a feasible point was found and the run was not interrupted.
    message : str
        Why the run ended.
    history : ndarray of shape (nfev,)
        The best feasible value after each evaluation; NaN until there is one.
    """

    x: np.ndarray | None
    params: dict[str, Any] | None = field(repr=False)
    fun: float
    constraints: np.ndarray | None = field(repr=False)
    nfev: int
    success: bool
    message: str
    history: np.ndarray = field(repr=False)


def minimize(
    func: Callable[..., Any],
    space: Any,
    algorithm: str | Algorithm = "auto",
    *,
    budget: int | None = None,
    seed: Seed = None,
    x0: Point | None = None,
    target: float | None = None,
    constraints: Any = None,
    vectorized: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    callback: Callable[[Optimizer], Any] | None = None,
    progress: bool | None = None,
    max_seconds: float | None = None,
    on_error: Literal["raise", "fail"] = "raise",
) -> Result:
    """Minimize a function. Ctrl-C ends the run and returns what was found.

    Parameters
    ----------
    func : callable
        Takes a vector, or a dict if `space` is one, and returns a number; None or NaN is a failure.
    space, algorithm, seed, x0, target
        As for `Optimizer`.
    budget : int, optional
        The most evaluations. Without it or `max_seconds`, 1,000 for each variable.
    constraints : callable, SciPy constraint, list of these, or True
        A callable takes what `func` does and returns values that are satisfied at or below 0.
        True means that `func` itself returns ``(value, constraints)``.
    vectorized : bool
        `func` takes an array with one point in each row, and returns one value for each.
    workers : int, optional
        How many calls run at once, each starting as soon as another ends. Without `executor`
        they are threads. By default 1, or as many as the executor has.
    executor : concurrent.futures.Executor, optional
        Runs the calls, for example in processes or on a cluster. It is not shut down.
    checkpoint : path, optional
        A file that keeps every result as it comes. If it exists the run resumes from it, with the
        budget and target given now, and evaluates again only what was pending.
    callback : callable, optional
        Called with the `Optimizer` after each result, to read from. Returning True or raising
        StopIteration ends the run.
    progress : bool, optional
        Whether to show a progress bar; by default, only on a terminal.
    max_seconds : float, optional
        Start no evaluation after this time.
    on_error : {"raise", "fail"}
        Whether an exception from `func` reaches the caller, once the running evaluations have
        ended and been kept, or counts as a failed evaluation.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5)] * 2, budget=500, seed=1)
    >>> round(result.fun, 6)
    0.0
    """
    if on_error not in ("raise", "fail"):
        raise ValueError(unknown("on_error", on_error, ["raise", "fail"]))
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r:.60}")
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r:.60}")
    objective = Objective(
        func, constraints, check_flag("vectorized", vectorized), on_error == "fail"
    )
    if workers is None:
        workers = 1 if executor is None else count_workers(executor)
    space = space if isinstance(space, Mapping) else list(read_space(space).values())
    if budget is None and max_seconds is None:
        budget = _DEFAULT_BUDGET_PER_VARIABLE * max(1, len(space))
    optimizer = Optimizer(
        space, algorithm, budget=budget, seed=seed, x0=x0, target=target, workers=workers
    )
    run = Run(optimizer, named=isinstance(space, Mapping), vectorized=vectorized)
    run.callback = callback
    if max_seconds is not None:
        run.deadline = time.monotonic() + check_number("max_seconds", max_seconds, 0)
    try:
        if checkpoint is not None:
            run.attach(Checkpoint(checkpoint), space)
        if progress or (progress is None and sys.stderr is not None and sys.stderr.isatty()):
            from tqdm import tqdm

            run.bar = tqdm(total=optimizer.budget, initial=run.optimizer.evaluations, unit="eval")
        drive(run, objective, executor, optimizer.workers)
    except KeyboardInterrupt:
        run.halt = "interrupt"
    finally:
        run.close()
    return _result(run)


def _result(run: Run) -> Result:
    optimizer, best = run.optimizer, run.optimizer.best
    message = _MESSAGES[optimizer.stop_reason or run.halt or "budget"]
    nfev, history = optimizer.evaluations, run.history.by_evaluation(optimizer.evaluations)
    if best is None:
        message += " No evaluation succeeded."
        message += f" The last error was {run.last_error}" if run.last_error else ""
        return Result(None, None, math.nan, None, nfev, False, message, history)
    if not best.feasible:
        message += " No feasible point was found."
    success = best.feasible and run.halt != "interrupt"
    return Result(
        best.x, best.params, best.value, best.constraints, nfev, success, message, history
    )
