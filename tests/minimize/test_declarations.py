"""What a user may declare to `minimize`, and the habits that come from SciPy."""

import math
import os
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import askde
from tests.minimize.test_minimize import JADE, minimize
from tests.problems import box, sphere


def total(x):
    return x.sum(axis=-1)


def shifted(x, centre, floor=0.0):
    return ((x - centre) ** 2).sum() + floor


def recording(points):
    return lambda x: points.extend(np.atleast_2d(x).copy()) or sphere(x)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("func", "options"),
    [
        (sphere, {"equalities": lambda x: total(x) - 1}),
        (sphere, {"equalities": [LinearConstraint([1, 1], 1, 1)]}),
        (sphere, {"constraints": NonlinearConstraint(total, 1, 1)}),
        (sphere, {"constraints": {"type": "eq", "fun": lambda x, b: total(x) - b, "args": (1,)}}),
        (lambda x: (sphere(x), total(x) - 1), {"equalities": True}),
        (lambda x: (sphere(x), x - 4, total(x) - 1), {"constraints": True, "equalities": True}),
    ],
)
def test_every_form_of_equality(func, options, vectorized):
    result = minimize(func, **options, vectorized=vectorized, tolerance=0.1)
    assert result.success and abs(result.equalities[0]) <= 0.1
    np.testing.assert_allclose(result.equalities, [total(result.x) - 1])
    assert (result.constraints <= 0).all()


def test_equalities_from_both_arguments_each_have_a_tolerance():
    result = minimize(
        lambda x: (sphere(x), x[1] - 2),
        constraints=LinearConstraint([1, 0], -1, -1),
        equalities=True,
        tolerance=[0.5, 0.1],
        budget=400,
    )
    np.testing.assert_allclose(result.equalities, result.x - [-1, 2])
    np.testing.assert_allclose(result.x, [-0.5, 1.9], atol=0.1)


def test_equalities_met_to_rounding_are_a_success():
    matrix = [[0.3, 0.7, 1.1, -0.9, 0.2], [1, -1, 0.2, 0.6, 0.1], [0.7, 0.1, -0.3, 0.4, 1.3]]
    limit = LinearConstraint(matrix, [0.1, 0.2, 0.3], [0.1, 0.2, 0.3])
    result = askde.minimize(
        lambda x: ((x - 1) ** 2).sum(), box(5), "trust-region", constraints=limit, budget=80, seed=0
    )
    assert result.success and result.fun == pytest.approx(2.30234, abs=0.01)


def test_a_scipy_inequality_holds_at_or_above_zero():
    result = minimize(constraints=[{"type": "ineq", "fun": lambda x: x[0] - 2}, Bounds(-9, [9, 0])])
    assert result.success and result.x[0] >= 2 and result.x[1] <= 0


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"known_constraints": lambda x: total(x) - 1},
        {"constraints": NonlinearConstraint(total, -np.inf, 1, keep_feasible=True)},
        {"constraints": LinearConstraint([[1, 1], [1, 0]], ub=[1, 0], keep_feasible=[True, False])},
    ],
)
def test_no_point_that_breaks_a_known_constraint_is_evaluated(options, vectorized):
    points = []
    result = minimize(recording(points), **options, vectorized=vectorized, budget=100)
    assert result.success and len(points) == 100 and total(np.array(points)).max() <= 1 + 1e-12


def test_a_boolean_is_obeyed_where_the_limits_ask_for_true():
    result = minimize(constraints=NonlinearConstraint(lambda x: x[0] >= 2, 0.5, 1))
    assert result.success and result.x[0] >= 2


def test_a_start_that_breaks_keep_feasible_is_moved():
    points, limit = [], LinearConstraint([1, 1], ub=1, keep_feasible=True)
    with pytest.warns(UserWarning, match="x0 breaks constraints by 1") as caught:
        minimize(recording(points), constraints=limit, x0=[1, 1], budget=3)
    assert caught[0].filename == minimize.__code__.co_filename
    np.testing.assert_allclose(points[0], [0.5, 0.5], atol=0.1)
    with pytest.raises(ValueError, match="x0 breaks known_constraints"):
        minimize(known_constraints=limit, x0=[1, 1])


def test_the_result_has_a_value_for_every_limit_in_the_order_given():
    constraints = [
        LinearConstraint(np.eye(2), [-4, 1], [4, 1], keep_feasible=[True, False]),
        lambda x: x - 3,
        NonlinearConstraint(total, -np.inf, 9, keep_feasible=True),
    ]
    result = minimize(constraints=constraints, tolerance=0.25, budget=60)
    a, b = result.x
    expected = [-4 - a, 1 - b - 0.25, a - 4, b - 1 - 0.25, a - 3, b - 3, a + b - 9]
    np.testing.assert_allclose(result.constraints, expected)


@pytest.mark.parametrize("keep", [False, True])
def test_a_matrix_multiplies_the_values_of_choices(keep):
    space = {"n": askde.Categorical([8, 2, 4]), "y": (0, 1), "tag": askde.Categorical(["a", "b"])}
    limit = LinearConstraint([1, 1, 0], ub=4.5, keep_feasible=keep)
    result = askde.maximize(lambda p: p["n"], space, JADE, constraints=limit, budget=60, seed=1)
    assert result.success and result.fun == 4


@pytest.mark.parametrize("on_error", ["raise", "fail"])
def test_constraints_reach_the_optimizer_when_the_objective_fails(on_error):
    def outside(x):
        return ((x - 3) ** 2).sum() - 0.01

    def objective(x):
        return total(x) if outside(x) <= 0 else math.nan if on_error == "raise" else 1 / 0

    assert minimize(objective, constraints=outside, on_error=on_error, budget=400).success


def test_args_go_to_the_objective_and_to_constraints_that_take_them():
    result = minimize(
        shifted,
        args=(2.0, 7.0),
        constraints=[lambda x, centre, floor: x[0] - centre, lambda x, i=1: x[i] - 1],
        known_constraints=lambda x, centre=0.0, floor=0.0: centre - 1 - x[0],
    )
    np.testing.assert_allclose(result.constraints, result.x - [2, 1])
    assert result.x[0] >= 1 and result.fun == pytest.approx(8, abs=0.3)
    assert minimize(shifted, args=2.0).fun < 0.01


def test_args_and_constraints_travel_to_processes():
    limit = {"type": "eq", "fun": total, "jac": lambda x: np.ones(2)}
    with ProcessPoolExecutor(1) as pool:
        result = minimize(shifted, args=(1,), constraints=limit, tolerance=1, executor=pool)
    assert result.success and len(result.constraints) == 2


def test_minus_one_is_a_worker_for_each_core(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 5}, raising=False)
    seen = set()
    minimize(workers=-1, budget=5, callback=lambda optimizer: seen.add(optimizer.workers))
    assert seen == {3}


def test_patience_ends_a_run():
    result = minimize(lambda x: 1.0, patience=7)
    assert result.nfev == 8 and result.success and "patience" in result.message


def test_maximize_keeps_the_users_sign(capsys):
    low = minimize(target=0.01)
    high = askde.maximize(
        lambda x: 5 - sphere(x), box(2), JADE, budget=205, seed=1, target=4.99, progress=True
    )
    np.testing.assert_allclose(high.history, 5 - low.history)
    assert high.fun >= 4.99 and "target" in high.message
    assert f"best {high.fun:.6g}" in capsys.readouterr().err


def test_a_result_has_no_standard_error_unless_noisy():
    result = pickle.loads(pickle.dumps(minimize(budget=5)))
    assert result.std_error is None and result.equalities.shape == (0,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"equalities": LinearConstraint([1, 1], 0, 1)}, "unequal limits"),
        ({"equalities": 3}, "satisfied at 0"),
        ({"equalities": True}, r"must return \(value, equalities\)"),
        ({"constraints": {"type": "leq", "fun": total}}, "'eq' or 'ineq'"),
        ({"constraints": NonlinearConstraint(total, math.nan, 1)}, "NaN"),
        ({"constraints": [total, LinearConstraint([1, 1, 1], 0, 1)]}, r"\[1\] has 3 columns"),
        ({"constraints": lambda x: x[0] > 0, "on_error": "fail"}, "not booleans"),
        ({"constraints": lambda x: x[0], "vectorized": True}, "one row for each"),
        ({"workers": -2}, "at least 1"),
    ],
)
def test_bad_declarations_name_their_fault(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(**options)
