"""`minimize` with several objectives."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import askde
from askde._minimize import checkpoint
from tests.minimize.test_replay import leave_killed
from tests.objectives import TWO, bowls, front_values, undominated
from tests.problems import box, sphere

MIN_MAX = ["minimize", "maximize"]


def signed(x):
    return bowls(x) * [1, -1]


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"workers": 3}], ids=str)
def test_the_front_and_the_history(options):
    seen = []

    def objective(x):
        seen.extend(np.atleast_2d(signed(x)))
        return signed(x)

    result = askde.minimize(objective, box(2), budget=30, seed=1, direction=MIN_MAX, **options)
    costs = np.array(seen) * [1, -1]
    assert front_values(result).tolist() == sorted(seen[row].tolist() for row in undominated(costs))
    assert result.success and result.x is None and np.isnan(result.fun) and "front=" in repr(result)
    lows = np.minimum.accumulate(costs) * [1, -1]
    rows = slice(-1, None) if "workers" in options else slice(None)
    np.testing.assert_array_equal(result.history[rows], lows[rows])


def test_with_one_objective_the_front_holds_the_result():
    result = askde.maximize(sphere, box(2), budget=10, seed=1)
    assert [list(best.values) for best in result.front] == [[result.fun]]


def test_constraints_and_errors():
    def objective(x):
        if x[1] > 3:
            raise RuntimeError
        return bowls(x), [-x[0]]

    limit = NonlinearConstraint(lambda x: x[0], -np.inf, 1.5)
    options = {"budget": 30, "seed": 1, "direction": TWO, "on_error": "fail"}
    for best in askde.minimize(objective, box(2), constraints=True, **options).front or [None]:
        assert best.constraints == [-best.x[0]] and best.x[0] >= 0
    for best in askde.minimize(bowls, box(2), constraints=limit, **options).front or [None]:
        assert best.constraints == [best.x[0] - 1.5] and best.x[0] <= 1.5


@pytest.mark.parametrize(
    ("func", "options", "message"),
    [
        (lambda x: None, {}, "No evaluation succeeded"),
        (lambda x: 1 / 0, {"vectorized": True, "on_error": "fail"}, "ZeroDivisionError"),
        (bowls, {"constraints": lambda x: 1.0}, "No feasible point"),
    ],
)
def test_an_empty_front_is_explained(func, options, message):
    result = askde.minimize(func, box(2), budget=12, seed=1, direction=TWO, **options)
    assert result.front == [] and not result.success and message in result.message
    assert result.history.shape == (12, 2) and np.isnan(result.history).all()


def test_a_killed_run_goes_on_as_if_it_had_not_been(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_WORK_PER_WRITE", 1e9)
    options = {"space": box(2), "budget": 30, "direction": MIN_MAX, "constraints": lambda x: x[0]}
    path, calls = tmp_path / "run.json", []
    leave_killed(path, signed, 20, **options)
    resumed = askde.minimize(lambda x: calls.append(x) or signed(x), checkpoint=path, **options)
    straight = askde.minimize(signed, seed=1, **options)
    assert len(calls) == 10
    for result in (resumed, askde.minimize(signed, checkpoint=path, **options)):
        np.testing.assert_array_equal(front_values(result), front_values(straight))
        np.testing.assert_array_equal(result.history, straight.history)
    with pytest.raises(askde.StateError, match=r"with direction=\['minimize', 'maximize'\]"):
        askde.minimize(signed, checkpoint=path, **options | {"direction": TWO})


def test_the_progress_bar_shows_the_front(capsys):
    result = askde.minimize(bowls, box(2), budget=12, seed=1, direction=TWO, progress=True)
    assert f"front of {len(result.front)}, best " in capsys.readouterr().err
