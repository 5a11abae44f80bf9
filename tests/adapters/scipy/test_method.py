import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeWarning, basinhopping, minimize

from askde_scipy import method

QUICK = {"rng": 1, "expensive": False}


def bowl(x, centre=1.0):
    return 1 + np.sum((x - centre) ** 2)


@pytest.mark.parametrize(
    ("bounds", "best"),
    [
        (None, [7, 7]),
        ([(None, 5), (0, None)], [5, 7]),
        (Bounds(-9, 6), [6, 6]),
        ([(-1e20, 1e20), (2, 2)], [7, 2]),
    ],
)
def test_bounds_of_every_form(bounds, best):
    result = minimize(bowl, [0, 0], args=7, method=method, bounds=bounds, options=QUICK)
    assert result.success and result.status == 0 and result.nfev < 2000
    np.testing.assert_allclose(result.x, best, atol=1e-2)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, most: most - x[0] - x[1], "args": (1,)},
        [{"type": "eq", "fun": lambda x: x[0] + x[1] - 1}],
        NonlinearConstraint(sum, -np.inf, 1),
    ],
)
def test_constraints_of_every_form(constraints):
    options = {"maxfev": 80, "rng": 1}
    result = minimize(bowl, [2, 0], (1,), method, constraints=constraints, options=options)
    assert result.maxcv <= 1e-6
    np.testing.assert_allclose(result.x, 0.5, atol=1e-2)


@pytest.mark.parametrize("limit", [{"maxfev": 20}, {"maxiter": 10}])
def test_a_run_begins_at_x0_and_keeps_to_its_limit(limit):
    points = []
    result = minimize(
        lambda x: points.append(x) or bowl(x), [3, 4], (), method, options=QUICK | limit
    )
    assert list(points[0]) == [3, 4] and result.nfev == len(points) == 20
    assert (result.success, result.status, result.fun) == (False, 1, min(map(bowl, points)))


def test_tol_sets_how_long_a_run_goes_on():
    options = QUICK | {"maxfev": 1200}
    loose, tight, none = (
        minimize(bowl, [30], method=method, tol=tol, options=options).nfev for tol in (1e6, 1e-9, 0)
    )
    assert loose < tight < none == 1200


def test_callbacks_get_better_points_and_may_stop_the_run():
    points, values = [], []

    def stop_at_the_third(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 3:
            raise StopIteration

    whole = minimize(bowl, [3, 4], method=method, callback=points.append, options=QUICK)
    assert len(points) == whole.nit and (np.diff([bowl(x) for x in points]) < 0).all()
    stopped = minimize(bowl, [3, 4], method=method, callback=stop_at_the_third, options=QUICK)
    assert (stopped.success, stopped.status, stopped.fun) == (False, 99, values[2])


def test_no_value_and_no_feasible_point_are_failures():
    options = QUICK | {"maxfev": 10}
    failed = minimize(lambda x: np.nan, [3], method=method, options=options)
    assert (failed.success, failed.status, list(failed.x)) == (False, 3, [3])
    never = {"type": "ineq", "fun": lambda x: -2}
    infeasible = minimize(bowl, [3], method=method, constraints=never, options=options)
    assert (infeasible.success, infeasible.status, infeasible.maxcv) == (False, 4, 2)


def test_what_is_not_used_is_a_warning():
    with pytest.warns(OptimizeWarning, match="Unknown solver options: xatol"):
        minimize(bowl, [3], method=method, options={"maxfev": 2, "xatol": 1})
    with pytest.warns(RuntimeWarning, match="derivatives"):
        minimize(lambda x: (bowl(x), 2 * x), [3], method=method, jac=True, options={"maxfev": 2})


def test_options_reach_askde():
    result = minimize(bowl, [3, 4], method=method, options=QUICK | {"target": 2, "algorithm": "de"})
    assert result.success and "target" in result.message and result.fun <= 2


def test_ctrl_c_reaches_the_caller():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, [3], method=method)


def test_it_serves_as_the_local_search_of_basinhopping():
    local = {"method": method, "options": QUICK}
    assert basinhopping(bowl, [3], niter=1, minimizer_kwargs=local, seed=1).fun == pytest.approx(1)
