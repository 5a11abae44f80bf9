"""`differential_evolution`: SciPy's arguments, loop and result around one of two searches."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from askde_scipy._automatic import AutomaticSearch
from askde_scipy._box import Box
from askde_scipy._classic import ClassicSearch, Recipe
from askde_scipy._habits import make_generator, taking_result
from askde_scipy._limits import Limits
from askde_scipy._objective import Members, Objective, mapping
from askde_scipy._polish import Polisher
from askde_scipy._tolerance import Tolerance

# SciPy's messages, which programs compare with.
_CONVERGED = "Optimization terminated successfully."
_OUT_OF_ITERATIONS = "Maximum number of iterations has been exceeded."
_STOPPED = "callback function requested stop early"


def differential_evolution(
    func: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    strategy: str | Callable[..., Any] | None = None,
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: float | tuple[float, float] | None = None,
    recombination: float | None = None,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: bool | Callable[..., Any] = True,
    init: Any = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: int | Callable[..., Any] = 1,
    constraints: Any = (),
    x0: Any = None,
    *,
    integrality: Any = None,
    vectorized: bool = False,
    seed: Any = None,
) -> OptimizeResult:
    """Find a global minimum, as `scipy.optimize.differential_evolution` is called and answers.

    It runs ``auto``. Given `strategy`, `mutation` or `recombination`, it runs that differential
    evolution instead, with SciPy's defaults for the other two.

    Parameters
    ----------
    func, bounds, args, callback, disp, polish, init, workers, x0, integrality, vectorized
        As in SciPy. NaN from `func` counts as infinity.
    strategy, mutation, recombination, updating
        As in SciPy. `updating` has no effect on ``auto``.
    maxiter, popsize : int
        An iteration is `popsize` points for each free variable, and `maxiter` of them may follow
        the first population.
    tol, atol : float
        Values within ``atol + tol * abs(value)`` are level. ``auto`` stops once its best points
        are level and further search has brought no larger gain.
    rng, seed : int, numpy.random.Generator or numpy.random.RandomState, optional
        Either of them makes the run repeatable. It is not the run that SciPy would make.
    constraints : NonlinearConstraint, LinearConstraint, Bounds or a sequence of these
        Only the polishing, here by SLSQP, calls `func` where one is broken. An equality holds
        within 1e-8.

    Returns
    -------
    OptimizeResult
        With SciPy's fields. The ``population`` of ``auto`` is the best points that it has found.

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> differential_evolution(rosen, [(0, 2)] * 3, rng=1).x.round(4)
    array([1., 1., 1.])
    """
    if seed is not None and rng is not None:
        raise TypeError("differential_evolution() got both rng and seed; give one")
    immediate, vectorized = _read_updating(updating, workers, vectorized)
    generator = make_generator(rng if seed is None else seed)
    box, tolerance = Box(bounds, integrality), Tolerance(float(tol), float(atol))
    x = box.first_population(init, popsize, x0, generator)
    classic = not (strategy is None and mutation is None and recombination is None)
    recipe = Recipe(strategy, mutation, recombination, len(x)) if classic else None
    limits = Limits(constraints, x[0], vectorized)
    notify = None if callback is None else taking_result(callback, "convergence")
    maxiter = 1000 if maxiter is None else maxiter
    with mapping(workers) as mapper:
        objective = Objective(func, args, limits, mapper, vectorized)
        first = objective.evaluate(x)
        search: ClassicSearch | AutomaticSearch
        if recipe:
            search = ClassicSearch(first, recipe, immediate, box, objective, tolerance, generator)
        else:
            search = AutomaticSearch(first, box, objective, tolerance, generator)
        nit, message = 0, _OUT_OF_ITERATIONS
        for nit in range(1, maxiter + 1):
            search.step()
            convergence = search.convergence(last=nit == maxiter)
            if disp:
                print(f"differential_evolution step {nit}: f(x)= {search.members.energies[0]}")
            if notify is not None:
                so_far = _result(search.members, objective, nit, "in progress", True)
                so_far.convergence = convergence
                if _stops(notify, so_far):
                    message = _STOPPED
                    break
            if convergence >= 1:
                message = _CONVERGED
                break
        members, polisher = search.members, Polisher(search.members, box, objective)
        if polish and not box.whole.all():
            polisher.run(polish, constraints, disp)
    result = _result(members, objective, nit, message, message == _CONVERGED)
    if members.violation[0]:
        result.message = f"The solution does not satisfy the constraints, MAXCV = {result.maxcv}"
    elif result.fun == np.inf:
        result.message = "func gave no finite value at any point."
    result.update(polisher.fields)
    return result


def _read_updating(updating: str, workers: Any, vectorized: bool) -> tuple[bool, bool]:
    """Settle, as SciPy does, whether updating is immediate and whether calls are vectorized."""
    if updating not in ("immediate", "deferred"):
        raise ValueError(f"updating must be 'immediate' or 'deferred', not {updating!r}")
    immediate, parallel = updating == "immediate", workers != 1
    # The words are SciPy's, so that a program's warning filters go on matching.
    if vectorized and parallel:
        _warn("'workers' keyword overrides the 'vectorized' keyword")
    if immediate and (vectorized or parallel):
        keyword = "workers" if parallel else "vectorized"
        _warn(f"'{keyword}' keyword has overridden updating='immediate' to updating='deferred'")
    return immediate and not (vectorized or parallel), bool(vectorized) and not parallel


def _warn(text: str) -> None:
    warnings.warn(f"differential_evolution: the {text}", UserWarning, stacklevel=4)


def _stops(callback: Callable[[OptimizeResult], Any], so_far: OptimizeResult) -> bool:
    try:
        return bool(callback(so_far))
    except StopIteration:
        return True


def _result(
    members: Members, objective: Objective, nit: int, message: str, success: bool
) -> OptimizeResult:
    return OptimizeResult(
        x=members.x[0].copy(),
        fun=members.energies[0],
        nfev=objective.calls,
        nit=nit,
        message=message,
        success=bool(success and members.energies[0] < np.inf and not members.violation[0]),
        population=members.x.copy(),
        population_energies=members.energies.copy(),
        **objective.limits.report(members.values[0]),
    )
