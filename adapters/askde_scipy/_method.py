"""askde as a method of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult, OptimizeWarning

import askde
from askde_scipy._habits import make_generator, taking_result
from askde_scipy._limits import Limits

#: The evaluations for each variable if no option limits them, as in `askde.minimize`.
_EVALUATIONS_PER_VARIABLE = 1000
#: A run waits for a gain as long as the last one took, and this many evaluations a variable more.
_WAIT_PER_VARIABLE = 50
#: Bounds this many times wider than the size of `x0` mean "no limit", not a range to search.
_WIDE = 1e4
#: The arguments of `askde.minimize` that `method` sets itself; any other may be an option.
_RESERVED = {"func", "space", "budget", "seed", "direction", "equalities", "vectorized"}
# The statuses of SciPy's Nelder-Mead; 4 is added.
_CONVERGED, _OUT_OF_EVALUATIONS, _NO_VALUE, _INFEASIBLE, _STOPPED = 0, 1, 3, 4, 99


def method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float = 1e-8,
    maxfev: int | None = None,
    maxiter: int | None = None,
    rng: Any = None,
    seed: Any = None,
    disp: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Run askde for ``scipy.optimize.minimize(fun, x0, method=askde_scipy.method)``.

    Parameters
    ----------
    fun, x0, args, bounds, constraints
        As in SciPy. `x0` is moved within the bounds. A variable with an open side is first searched
        within ``max(1, abs(x0))`` of `x0`.
    callback : callable, optional
        Called as in SciPy, with each better point. Raising StopIteration ends the run.
    jac, hess, hessp
        Not used; giving one is a warning.
    tol : float
        A gain counts if it is over ``tol * max(1, abs(value))``. The run has converged after
        a long wait for one. With 0 it spends all of `maxfev`.
    maxfev, maxiter : int, optional
        The most evaluations, and the most for each variable; by default 1,000 for each.
    rng, seed : int or numpy.random.Generator, optional
    disp : bool
        Print why the run ended.
    **options
        For `askde.minimize`, such as `algorithm`, `expensive`, `workers` and `checkpoint`.

    Returns
    -------
    OptimizeResult
        With ``x``, ``fun``, ``nfev``, ``nit`` (the number of better points), ``success``,
        ``message``, ``maxcv`` and ``status``: 0 converged, 1 out of evaluations or time, 3 no
        value, 4 infeasible, 99 stopped by the callback.
    """
    if not (jac is None and hess is None and hessp is None):
        warnings.warn("askde does not use derivatives (jac, hess, hessp)", RuntimeWarning, 3)
    passed = inspect.signature(askde.minimize).parameters.keys() - _RESERVED
    if unknown := [name for name in options if name not in passed]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 3)
    start, space = _space(np.asarray(x0, dtype=float), bounds)
    limits = [
        n
        for n in (maxfev, None if maxiter is None else maxiter * len(space))
        if n not in (None, np.inf)
    ]
    budget = max(1, int(min(limits, default=_EVALUATIONS_PER_VARIABLE * len(space))))
    given = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    given = [each for each in given if each is not None]
    watch = _Watch(callback, tol, _WAIT_PER_VARIABLE * len(space))
    found = askde.minimize(
        fun,
        space,
        args=args,
        x0=start,
        constraints=given or None,
        budget=budget,
        seed=make_generator(rng if seed is None else seed),
        callback=watch,
        **{"progress": False, **{name: options[name] for name in options if name in passed}},
    )
    if found.message.startswith("The run was interrupted"):  # SciPy's methods let Ctrl-C through
        raise KeyboardInterrupt
    status, message = watch.verdict(found)
    x = start if found.x is None else found.x
    if disp:
        print(f"{message}\nValue: {found.fun:g}; evaluations: {found.nfev}")
    return OptimizeResult(
        x=x,
        fun=found.fun,
        nfev=found.nfev,
        nit=watch.better_points,
        success=status == _CONVERGED,
        status=status,
        message=message,
        maxcv=_largest_violation(given, x),
    )


class _Watch:
    """Follows a run from result to result: calls the user back, and judges convergence."""

    def __init__(self, callback: Callable[..., Any] | None, tol: float, wait: int) -> None:
        self._callback = None if callback is None else taking_result(callback)
        self._tol, self._wait = tol, wait
        self.better_points, self._best_id = 0, -1
        self._mark, self._gained_at, self._quiet = np.inf, 0, 0
        self._stopped, self._reason = False, ""

    def __call__(self, optimizer: askde.Optimizer) -> bool:
        best, evaluations = optimizer.best, optimizer.evaluations
        self._reason = optimizer.stop_reason or ""
        if best is None:
            return False
        if best.id is not None and best.id != self._best_id:
            self.better_points, self._best_id = self.better_points + 1, best.id
            self._call_back(best, evaluations)
        if not best.feasible:
            self._gained_at = evaluations
        elif best.value + self._tol * max(1.0, abs(best.value)) < self._mark:
            self._mark, self._gained_at = best.value, evaluations
        self._quiet = evaluations - self._gained_at
        return self._stopped or (self._tol > 0 and self._quiet >= self._gained_at + self._wait)

    def _call_back(self, best: askde.Best, evaluations: int) -> None:
        if self._callback is not None:
            so_far = OptimizeResult(
                x=best.x, fun=best.value, nfev=evaluations, nit=self.better_points
            )
            try:
                self._callback(so_far)
            except StopIteration:
                self._stopped = True

    def verdict(self, found: askde.Result) -> tuple[int, str]:
        if self._stopped:
            return _STOPPED, "`callback` raised `StopIteration`."
        if not found.success:
            return _NO_VALUE if found.x is None else _INFEASIBLE, found.message
        if self._reason in ("target", "exhausted", "patience"):
            return _CONVERGED, found.message
        if self._quiet >= self._wait:
            return _CONVERGED, "Optimization terminated successfully."
        return _OUT_OF_EVALUATIONS, f"{found.message} The run had not converged."


def _space(x0: np.ndarray, bounds: Any) -> tuple[np.ndarray, list[askde.Real]]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.array([(None, None)] if bounds is None else list(bounds), dtype=float)
    if pairs.shape not in ((1, 2), (len(x0), 2)):
        raise ValueError(f"bounds must hold a (min, max) pair for each of the {len(x0)} in x0")
    low, high = np.broadcast_to(np.where(np.isnan(pairs), [-np.inf, np.inf], pairs), (len(x0), 2)).T
    start = np.clip(x0, low, high)
    return start, [
        askde.Real(a, b, start=x, scale=max(1.0, abs(x)))
        if b - a > _WIDE * max(1.0, abs(x))
        else askde.Real(a, b)
        for a, b, x in zip(low.tolist(), high.tolist(), start.tolist(), strict=True)
    ]


def _largest_violation(constraints: list[Any], x: np.ndarray) -> float:
    limits = Limits([_as_object(each) for each in constraints], x, vectorized=False)
    return float(limits.excess(limits.values(x[None])).max(initial=0.0))


def _as_object(constraint: Any) -> Any:
    if not isinstance(constraint, dict):
        return constraint
    upper = 0.0 if constraint["type"].lower() == "eq" else np.inf
    return NonlinearConstraint(
        lambda x: constraint["fun"](x, *constraint.get("args", ())), 0, upper
    )
