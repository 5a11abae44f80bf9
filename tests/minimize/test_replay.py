"""A killed run loses no result, even if it resumes where other points would be asked."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import askde
from askde._minimize import checkpoint
from askde.algorithms.common.domain import Domain
from tests.problems import box, sphere

PROGRAM = """
import json, os, signal, sys
import askde
from askde._minimize import checkpoint
checkpoint._WORK_PER_WRITE = 1e9  # so that the journal alone holds the results
values = []
def rosenbrock(x):
    if len(values) == int(sys.argv[2]):
        print(json.dumps(values), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    values.append(float(sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)))
    return values[-1]
result = askde.minimize(rosenbrock, [(-5, 5)] * 8, budget=400, seed=1, checkpoint=sys.argv[1])
print(json.dumps([values, result.history.tolist()]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_run_resumes_with_another_processors_linear_algebra(tmp_path):
    def start(kill_after, **environment):
        command = [sys.executable, "-W", "error", "-c", PROGRAM, tmp_path / "run.json", kill_after]
        return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)

    killed = start("250")
    assert killed.returncode == -signal.SIGKILL
    values, history = json.loads(start("-1", OPENBLAS_CORETYPE="Nehalem").stdout)
    assert len(values) == 150
    assert history == np.minimum.accumulate(json.loads(killed.stdout) + values).tolist()


def leave_killed(path, objective, calls, **options):
    """Run, and put back the files as they were just before a call."""
    files, counter = {}, iter(range(10**6))

    def counting(x):
        if next(counter) == calls:
            files.update({file: file.read_bytes() for file in path.parent.iterdir()})
            raise InterruptedError
        return objective(x)

    with pytest.raises(InterruptedError):
        askde.minimize(counting, checkpoint=path, seed=1, **options)
    for file, content in files.items():
        file.write_bytes(content)


@pytest.fixture
def draw_other_points(monkeypatch):
    monkeypatch.setattr(checkpoint, "_WORK_PER_WRITE", 1e9)
    uniform = Domain.uniform
    return lambda: monkeypatch.setattr(Domain, "uniform", lambda *given: -uniform(*given))


@pytest.mark.parametrize(("vectorized", "calls"), [(False, 60), (True, 3)])
@pytest.mark.parametrize("space", [box(3), [askde.Integer(-5, 5)] * 3], ids=["box", "grid"])
def test_results_go_with_their_recorded_points(
    tmp_path, draw_other_points, space, vectorized, calls
):
    path, told = tmp_path / "run.json", []

    def objective(x):
        told.extend(np.atleast_2d(x).copy())
        value = sphere(x)
        x[...] = 0  # the array is the objective's own
        return value

    options = {"space": space, "algorithm": "de", "vectorized": vectorized, "budget": 100}
    options["constraints"] = lambda x: x[..., 0]
    leave_killed(path, objective, calls, **options)
    draw_other_points()
    result = askde.minimize(objective, checkpoint=path, **options)
    points = np.array(told)
    assert result.nfev == len(points) == 100
    values = np.where(points[:, 0] <= 0, sphere(points), np.nan)
    np.testing.assert_array_equal(result.history, np.fmin.accumulate(values))
    assert sphere(result.x) == result.fun and result.constraints == [result.x[0]]


def test_a_run_too_quick_to_journal_points_says_what_it_evaluates_anew(
    tmp_path, monkeypatch, draw_other_points
):
    monkeypatch.setattr(checkpoint, "_FIRST_POINT_BYTES", 10.5 * 3 * 8)
    monkeypatch.setattr(checkpoint, "_POINT_BYTES_PER_SECOND", 1e-3)
    path, options = tmp_path / "run.json", {"space": box(3), "algorithm": "de", "budget": 100}
    leave_killed(path, sphere, 60, **options)
    draw_other_points()
    with pytest.warns(UserWarning, match="^50 results in the journal"):
        assert askde.minimize(sphere, checkpoint=path, max_seconds=0, **options).nfev == 10
    monkeypatch.undo()
    kept = askde.minimize(sphere, checkpoint=f"{path}.kept-1", max_seconds=0, **options)
    assert kept.nfev == 60
