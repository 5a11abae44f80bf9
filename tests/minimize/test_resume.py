"""A checkpoint goes on only with the problem that it holds, and past a point that kills."""

import os
import subprocess
import sys
import zipfile
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import askde
from tests.minimize.test_declarations import recording, total
from tests.minimize.test_minimize import minimize
from tests.problems import sphere
from tests.release.fixtures import write_checkpoints

FATAL = [0.75, -0.5]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


@pytest.mark.parametrize(
    "options",
    [
        {"known_constraints": [total, LinearConstraint([1, 0], ub=1)]},
        {"constraints": NonlinearConstraint(total, -np.inf, 1, keep_feasible=True)},
        {"equalities": total, "tolerance": 0.5, "direction": "maximize"},
    ],
)
def test_declarations_that_are_given_again_go_on_alike(path, options):
    minimize(checkpoint=path, budget=25, **options)
    resumed, unbroken = (minimize(budget=50, checkpoint=p, **options) for p in (path, None))
    np.testing.assert_array_equal(resumed.history, unbroken.history)
    np.testing.assert_array_equal(resumed.constraints, unbroken.constraints)


def test_the_patience_given_now_holds(path):
    runs = [minimize(lambda x: 1.0, checkpoint=path, patience=n) for n in (5, 5, 20, None)]
    assert [result.nfev for result in runs] == [6, 6, 21, 205]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"direction": "maximize"}, "that minimizes"),
        ({"noisy": True}, {}, "noisy=True"),
        ({"equalities": total}, {"equalities": total, "tolerance": 1}, "tolerance=1e-06"),
        ({"constraints": total}, {}, "with constraints"),
        ({}, {"equalities": total}, "without equalities"),
        ({"known_constraints": total}, {}, "known_constraints= again"),
        ({}, {"known_constraints": total}, "without known constraints"),
        ({"known_constraints": total}, {"known_constraints": lambda x: x[0]}, "differs"),
        (
            {"constraints": LinearConstraint([1, 1], ub=1)},
            {"constraints": LinearConstraint([1, 1], ub=0)},
            "other limits",
        ),
    ],
)
def test_another_problem_is_refused_untouched(path, first, second, message):
    minimize(checkpoint=path, budget=5, **first)
    before = path.read_bytes()
    with pytest.raises(askde.StateError, match=message):
        minimize(checkpoint=path, **second)
    assert path.read_bytes() == before


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", write_checkpoints.CONSTRAINTS)
def test_a_killed_run_of_the_first_release_keeps_its_scipy_constraints(tmp_path, name):
    folder = os.path.dirname(write_checkpoints.__file__)
    zipfile.ZipFile(f"{folder}/checkpoints-1-scipy.zip").extractall(tmp_path)
    calls = []
    for budget in (100, 130):  # the second time from the new format
        result = write_checkpoints.minimize(
            recording(calls), name, tmp_path / f"{name}.json", budget
        )
        assert (result.nfev, len(calls)) == (budget, budget - write_checkpoints.KILLED_AFTER)
    assert len(result.constraints) == {"equal": 4, "kept": 1}[name]


def crash_at_one_point(x):
    if FATAL in np.atleast_2d(x).tolist():
        os._exit(1)
    return sphere(x)


@pytest.mark.filterwarnings("ignore:the run died")
@pytest.mark.parametrize(
    ("workers", "on_error", "most"), [(1, "fail", 1), (2, "fail", 2), (1, "raise", 2)]
)
def test_a_point_that_breaks_the_pool_is_passed(path, workers, on_error, most):
    options = {"checkpoint": path, "x0": FATAL, "on_error": on_error, "budget": 30}
    for _ in range(most + 1):
        try:
            with ProcessPoolExecutor(workers) as pool:
                result = minimize(crash_at_one_point, executor=pool, **options)
        except BrokenExecutor as error:
            assert "Call again with a new executor" in error.__notes__[0]
            result = None
    assert result.nfev == 30 and result.success


CRASHING = """
import os, sys, askde
def objective(x):
    return os._exit(1) if x[0] == 0.75 else x[0]
options = {"checkpoint": sys.argv[1], "workers": int(sys.argv[2]), "budget": 30, "seed": 1}
print(askde.minimize(objective, [(0, 1)], "de", x0=[0.75], **options).nfev)
"""


@pytest.mark.parametrize("workers", [1, 3])
def test_a_point_that_kills_the_program_fails_after_three_deaths(path, pytestconfig, workers):
    command = [sys.executable, "-c", CRASHING, path, str(workers)]
    runs = [
        subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
        for _ in range(4)
    ]
    assert [run.returncode for run in runs] == [1, 1, 1, 0] and runs[-1].stdout == "30\n"
    assert runs[-1].stderr.count("counts as failed") == 1 and "id=0" in runs[-1].stderr


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("error", "times"), [(SystemExit, 2), (ValueError, 5)])
def test_an_innocent_trial_is_not_given_up(path, error, times):
    def stop(x):
        raise error

    for _ in range(times):
        with pytest.raises(error):
            minimize(stop, checkpoint=path)
    np.testing.assert_array_equal(minimize(checkpoint=path).history, minimize().history)
