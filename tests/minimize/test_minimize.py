import itertools
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import askde
from tests.problems import box, sphere

JADE = askde.get_algorithm("jade", population=10)


def minimize(func=sphere, **options):
    return askde.minimize(func, box(2), JADE, **{"budget": 205, "seed": 1, **options})


def failing_at(call, error, calls=None):
    counter = itertools.count(1)

    def objective(x):
        if calls is not None:
            calls.append(x.tobytes())
        if next(counter) == call:
            raise error
        return sphere(x)

    return objective


def test_serial_and_vectorized_are_one_run_that_meets_the_budget():
    values = []
    serial = minimize(lambda x: values.append(sphere(x)) or values[-1])
    assert (serial.nfev, len(values), serial.success) == (205, 205, True)
    assert serial.fun == min(values) == sphere(serial.x)
    np.testing.assert_array_equal(serial.history, np.minimum.accumulate(values))
    np.testing.assert_array_equal(minimize(vectorized=True).history, serial.history)


def test_a_dict_space_passes_params_and_stops_when_exhausted():
    space = {"n": askde.Integer(1, 4), "f": askde.Categorical([min, max])}
    result = askde.minimize(lambda p: p["f"](p["n"], 3), space, JADE, seed=1, workers=3)
    assert (result.params, result.nfev) == ({"n": 1, "f": min}, 8)
    assert "Every point" in result.message


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("kind", ["function", "list", "paired", "linear", "nonlinear"])
def test_every_form_of_constraint(kind, vectorized):
    func, constraints = (
        sphere,
        {
            "function": lambda x: x - 1,
            "list": [lambda x: x[..., 0] - 1, lambda x: x[..., 1] - 1],
            "paired": True,
            "linear": LinearConstraint(np.eye(2), ub=1),
            "nonlinear": NonlinearConstraint(lambda x: -x, -1, np.inf),
        }[kind],
    )
    if kind == "paired":
        func = lambda x: (sphere(x), x - 1)  # noqa: E731
    result = minimize(func, constraints=constraints, vectorized=vectorized, budget=600)
    np.testing.assert_allclose(result.constraints, result.x - 1)
    assert 0.125 <= result.fun == result.history[-1] < 0.14


def test_no_feasible_point_is_no_success():
    result = minimize(constraints=lambda x: 1.0, budget=20)
    assert not result.success and "No feasible" in result.message
    assert np.isnan(result.history).all()


def test_workers_do_not_wait_for_the_slowest():
    counter, others_done = itertools.count(), threading.Event()

    def objective(x):
        call = next(counter)
        if call == 0:
            assert others_done.wait(60)
        elif call == 204:
            others_done.set()
        return sphere(x)

    assert minimize(objective, workers=2).nfev == 205


def test_vectorized_workers_share_each_generation():
    sizes = []
    result = minimize(lambda x: sizes.append(len(x)) or sphere(x), vectorized=True, workers=2)
    assert max(sizes) == 5 and sum(sizes) == result.nfev == 205


def test_a_process_pool():
    with ProcessPoolExecutor(2) as pool:
        assert minimize(np.linalg.norm, executor=pool, budget=300).fun < 0.1


@pytest.mark.parametrize(
    ("options", "most", "message"),
    [
        ({"target": 1.0}, 100, "target"),
        ({"max_seconds": 0}, 0, "time limit"),
        ({"callback": lambda optimizer: optimizer.evaluations == 7}, 7, "callback"),
        ({"callback": lambda optimizer: next(iter(()))}, 1, "callback"),
    ],
)
def test_early_stops(options, most, message):
    result = minimize(**options)
    assert result.nfev <= most and message in result.message


@pytest.mark.parametrize("workers", [1, 3])
def test_ctrl_c_keeps_what_was_found(workers):
    result = minimize(failing_at(50, KeyboardInterrupt), workers=workers)
    assert result.nfev >= 40 and result.fun == sphere(result.x)
    assert not result.success and "interrupted" in result.message


def test_an_error_can_count_as_a_failure():
    assert minimize(failing_at(3, ValueError()), on_error="fail").nfev == 205
    result = minimize(lambda x: 1 / 0, on_error="fail", budget=5)
    assert result.x is None and "ZeroDivisionError" in result.message


@pytest.mark.parametrize("workers", [1, 3])
def test_an_error_reaches_the_caller_and_only_its_trial_is_run_again(tmp_path, workers):
    options, calls = {"checkpoint": tmp_path / "run.json", "workers": workers}, []
    with pytest.raises(ValueError, match="mesh"):
        minimize(failing_at(50, ValueError("mesh"), calls), **options)
    assert len(askde.Optimizer.load(tmp_path / "run.json").pending) == 1
    result = minimize(failing_at(0, None, calls), **options)
    assert (result.nfev, len(calls), len(set(calls))) == (205, 206, 205)
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


KILLED = """
import itertools, os, sys
from tests.minimize.test_minimize import minimize, sphere
counter = itertools.count()
def objective(x):
    return os._exit(9) if next(counter) == int(sys.argv[2]) else sphere(x)
minimize(objective, checkpoint=sys.argv[1], vectorized=sys.argv[3] == "True")
"""


@pytest.mark.parametrize(
    ("vectorized", "calls", "torn"), [(False, 73, 0), (True, 7, 0), (False, 73, 5)]
)
def test_a_killed_run_loses_no_result(tmp_path, pytestconfig, vectorized, calls, torn):
    path, again = tmp_path / "run.json", []
    command = [sys.executable, "-c", KILLED, path, str(calls), str(vectorized)]
    assert subprocess.run(command, cwd=pytestconfig.rootpath).returncode == 9
    journal = tmp_path / "run.json.journal"
    journal.write_bytes(journal.read_bytes() + b"\1" * 8 * torn)
    result = minimize(failing_at(0, None, again), checkpoint=path, vectorized=vectorized)
    assert len(again) == (21 if vectorized else 205) - calls
    np.testing.assert_array_equal(result.history, minimize().history)


def test_a_larger_budget_continues_and_another_space_is_refused(tmp_path):
    path = tmp_path / "run.json"
    minimize(checkpoint=path, budget=95)
    np.testing.assert_array_equal(minimize(checkpoint=path).history, minimize().history)
    before = path.read_bytes()
    with pytest.raises(askde.StateError, match="differs"):
        askde.minimize(sphere, [(-5, 5), (-5, 6)], JADE, checkpoint=path)
    assert path.read_bytes() == before


def test_a_progress_bar_only_when_asked_or_on_a_terminal(capsys):
    minimize()
    assert capsys.readouterr().err == ""
    minimize(progress=True)
    assert "205/205" in capsys.readouterr().err
