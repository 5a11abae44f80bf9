"""The ready-made loop: serial, vectorized, or over any executor."""

from __future__ import annotations

import inspect
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from askde._base.checks import check_flag, check_number, unknown
from askde._core.results import DEFAULT_TOLERANCE, read_tolerance
from askde._minimize.checkpoint import Checkpoint
from askde._minimize.constraints import Calling, Constraints
from askde._minimize.log import Logged
from askde._minimize.objective import Objective
from askde._minimize.resume import has_first_layout, resume
from askde._minimize.run import Run
from askde._minimize.scheduling import count_workers, drive
from askde.algorithms.base import Algorithm
from askde.optimizer import Direction, Optimizer, Point, Seed, Values
from askde.space.reading import read_entries
from askde.space.start_ranges import space_about
from askde.trials import Best

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: With no budget and no time limit, a run takes this many evaluations for each variable.
_DEFAULT_BUDGET_PER_VARIABLE = 1000

_MESSAGES = {
    "budget": "The budget is spent.",
    "target": "The target was reached.",
    "exhausted": "Every point of the space was tried.",
    "patience": "No better result came within the patience.",
    "time": "The time limit was reached.",
    "callback": "The callback stopped the run.",
    "interrupt": "The run was interrupted.",
}


@dataclass(frozen=True, eq=False)
class Result:
    """What `minimize` or `maximize` found.

    With several objectives no one point is the best: read `front`. Then `fun` is NaN, and `x`,
    `params`, `constraints` and `equalities` are None.

    Attributes
    ----------
    x : ndarray or None
        The best point: the least infeasible if none was feasible, None if nothing succeeded.
    params : dict or None
        The same point by name.
    fun : float
        Its value, or NaN; an estimate if the objective is noisy.
    constraints : ndarray or None
        A value for each finite limit in `constraints`, satisfied at or below 0.
    nfev : int
        The evaluations made, those before a resume included.
    success : bool
        Whether a feasible point was found and the run was not interrupted.
    message : str
        Why the run ended.
    history : ndarray of shape (nfev,) or (nfev, objectives)
        The best feasible value of each objective after each evaluation; NaN until there is one.
    equalities : ndarray or None
        The best point's residuals, satisfied within the tolerance of 0.
    std_error : float or None
        The standard error of `fun`, or None unless the objective is noisy.
    front : list of Best
        The feasible results that nothing dominates; see `Optimizer.front`.
    """

    x: np.ndarray | None
    params: dict[str, Any] | None = field(repr=False)
    fun: float
    constraints: np.ndarray | None = field(repr=False)
    nfev: int
    success: bool
    message: str
    history: np.ndarray = field(repr=False)
    equalities: np.ndarray | None = field(default=None, repr=False)
    std_error: float | None = None
    front: list[Best] = field(default_factory=list, repr=False)
    #: For `askde.report`. As a field it would turn up in `dataclasses.asdict`.
    _logged: ClassVar[Logged | None] = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        equalities = None if state["x"] is None else np.empty(0)  # askde 0.1 pickled none
        vars(self).update({"equalities": equalities, "front": [], **state})
        if "front" not in state and self.x is not None and (state["constraints"] <= 0).all():
            self.front.append(
                Best(None, self.x, state["params"], self.fun, state["constraints"], True)
            )

    def __repr__(self) -> str:
        found = f"x={self.x!r}, fun={self.fun!r}"
        if self.x is None and self.front:
            found = f"front=<{len(self.front)} results>"
        return (
            f"Result({found}, nfev={self.nfev}, success={self.success}, "
            f"message={self.message!r}, std_error={self.std_error!r})"
        )


def minimize(
    func: Callable[..., Any],
    space: Any,
    algorithm: str | Algorithm = "auto",
    *,
    budget: int | None = None,
    seed: Seed = None,
    x0: Point | None = None,
    target: Values | None = None,
    constraints: Any = None,
    vectorized: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    callback: Callable[[Optimizer], Any] | None = None,
    progress: bool | None = None,
    max_seconds: float | None = None,
    on_error: Literal["raise", "fail"] = "raise",
    args: Any = (),
    equalities: Any = None,
    tolerance: ArrayLike = DEFAULT_TOLERANCE,
    known_constraints: Any = None,
    expensive: bool | None = None,
    noisy: bool = False,
    patience: int | None = None,
    direction: Direction | Sequence[Direction] = "minimize",
    reference: Values | None = None,
) -> Result:
    """Minimize a function. Ctrl-C ends the run and returns what was found.

    Parameters
    ----------
    func : callable
        Takes a vector, or a dict if `space` is one, and returns a number, or one for each entry of
        `direction`. None or NaN is a failure.
    space, algorithm, seed, x0, target, tolerance, expensive, noisy, patience, direction, reference
        As for `Optimizer`.
    budget : int, optional
        The most evaluations. Without it or `max_seconds`, 1,000 for each variable.
    constraints : callable, SciPy constraint, list of these, or True
        A callable takes what `func` does and returns values that are satisfied at or below 0.
        True means that `func` itself returns ``(value, constraints)``. SciPy's objects and
        dictionaries mean what they do there: ``lb == ub`` is an equality, and a limit with
        ``keep_feasible=True`` is known.
    vectorized : bool
        `func` takes an array with one point in each row, and returns one value, or one row of
        them, for each.
    workers : int, optional
        How many calls run at once, each starting as soon as another ends. Without `executor`
        they are threads. By default 1, or as many as the executor has; -1 is one for each core.
    executor : concurrent.futures.Executor, optional
        Runs the calls, for example in processes or on a cluster. It is not shut down.
    checkpoint : path, optional
        A file that keeps every result as it comes. If it exists the run resumes from it, with the
        budget, target and patience given now, and evaluates again only what was pending.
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
    args : tuple
        Further arguments of `func`, and of each constraint callable that takes them.
    equalities : callable, SciPy constraint, list of these, or True
        As `constraints`, with residuals that are satisfied within `tolerance` of 0. If both are
        True, `func` returns ``(value, constraints, equalities)``.
    known_constraints : callable, SciPy constraint or list of these, optional
        Constraints that cost next to nothing; `func` is never called where one is broken.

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
    if not callable(func):
        raise TypeError(f"func must be callable, not {func!r:.60}")
    args = args if isinstance(args, tuple) else (args,)
    calling = Calling(func, args, check_flag("vectorized", vectorized))
    if workers is None or workers == -1:
        workers = 1 if workers is None and executor is None else count_workers(executor)
    space = read_entries(space)
    layout, start = space_about(space, x0)
    if budget is None and max_seconds is None:
        budget = _DEFAULT_BUDGET_PER_VARIABLE * len(layout.parameters)
    file = None if checkpoint is None else Checkpoint(checkpoint)
    saved = None if file is None else file.read()
    limits = Constraints(
        constraints, equalities, known_constraints, layout, calling, has_first_layout(saved)
    )
    tightest = float(np.min(read_tolerance(tolerance)))
    optimizer = Optimizer(
        space,
        algorithm,
        budget=budget,
        seed=seed,
        direction=direction,
        x0=None if start is None else limits.feasible_start(start, tightest),
        target=target,
        workers=workers,
        expensive=expensive,
        noisy=noisy,
        tolerance=tolerance,
        known_constraints=limits.known,
        patience=patience,
        reference=reference,
    )
    run = Run(optimizer, named=layout.named, vectorized=vectorized)
    run.callback = callback
    if max_seconds is not None:
        run.deadline = time.monotonic() + check_number("max_seconds", max_seconds, 0)
    died = False
    try:
        if file is not None:
            resumed = None if saved is None else resume(file, saved, optimizer, space, limits)
            run.attach(file, limits.declared(), resumed)
        if progress or (progress is None and sys.stderr is not None and sys.stderr.isatty()):
            from tqdm import tqdm

            run.bar = tqdm(total=optimizer.budget, initial=run.optimizer.evaluations, unit="eval")
        objective = Objective(calling, limits, tightest, on_error == "fail")
        drive(run, objective, executor, optimizer.workers)
    except KeyboardInterrupt:
        run.halt = "interrupt"
    except SystemExit:
        died = True
        raise
    finally:
        run.close(died=died)
    result = _result(run, limits)
    vars(result)["_logged"] = Logged.of(run.log, run.optimizer)
    return result


def maximize(
    func: Callable[..., Any], space: Any, algorithm: str | Algorithm = "auto", **options: Any
) -> Result:
    """Maximize a function, with the arguments of `minimize`.

    The target, the progress bar and the result are in the function's own sign. Constraints are
    still satisfied at or below 0.

    Examples
    --------
    >>> round(maximize(lambda x: 3 - (x[0] - 1) ** 2, [(-5, 5)], budget=50, seed=1).fun, 6)
    3.0
    """
    return minimize(func, space, algorithm, direction="maximize", **options)


_SIGNATURE = inspect.signature(minimize)
maximize.__signature__ = _SIGNATURE.replace(  # type: ignore[attr-defined]
    parameters=[
        each
        for name, each in _SIGNATURE.parameters.items()
        if name not in ("direction", "reference")
    ]
)


def _result(run: Run, limits: Constraints) -> Result:
    optimizer, engine = run.optimizer, run.optimizer._engine
    message = _MESSAGES[optimizer.stop_reason or run.halt or "budget"]
    nfev, objectives = optimizer.evaluations, engine.reader.objectives
    history = run.history.by_evaluation(nfev, objectives)
    if engine.incumbent.violation == math.inf:
        message += " No evaluation succeeded."
        message += f" The last error was {run.last_error}" if run.last_error else ""
        return Result(None, None, math.nan, None, nfev, False, message, history)

    def in_users_terms(best: Best) -> Best:
        return replace(best, constraints=limits.values_at(best, run.sizes, engine.reader.tolerance))

    front = list(map(in_users_terms, optimizer.front))
    message += "" if front else " No feasible point was found."
    ending = nfev, bool(front) and run.halt != "interrupt", message, history
    if objectives > 1 or (best := optimizer.best) is None:
        return Result(None, None, math.nan, None, *ending, front=front)
    best = front[0] if front else in_users_terms(best)
    found = best.x, best.params, best.value, best.constraints
    return Result(*found, *ending, best.equalities, best.std_error, front)
