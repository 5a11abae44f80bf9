import dataclasses
import pickle

import numpy as np
import pytest

import askde
from askde._minimize import log

BOX = [(-1, 1)] * 2


def recording(seen, die_at=None):
    def function(x):
        if len(seen) == die_at:
            raise SystemExit
        rows = np.atleast_2d(x)
        seen.extend([*row, row @ row] for row in rows)
        values = (x**2).sum(axis=-1)
        x[...] = 9  # a function may spoil its argument
        return values

    return function


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"workers": 3}])
def test_every_point_is_kept_with_its_value(options):
    result = askde.minimize(recording(seen := []), BOX, "jade", budget=150, seed=1, **options)
    table = result._logged.table
    assert table[:, 0].tolist() == list(range(1, 151))
    np.testing.assert_allclose(sorted(table[:, 6:].tolist()), sorted(seen))
    assert (np.diff(table[:, 3:6]) >= 0).all()


def test_a_cheap_run_keeps_a_sample_up_to_its_end(monkeypatch):
    monkeypatch.setattr(log, "_SLOW_SECONDS", 1e9)
    result = askde.minimize(lambda x: (x**2).sum(1), BOX, "jade", budget=30_000, vectorized=True)
    numbers = result._logged.table[:, 0]
    assert numbers[999] == 1_000 and len(numbers) < 2_500 and numbers[-1] > 20_000


@pytest.mark.parametrize("killed", [False, True])
def test_a_resumed_run_has_the_earlier_points(tmp_path, monkeypatch, killed):
    seen, options = [], {"budget": 60, "seed": 1, "checkpoint": tmp_path / "run.json"}
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        if killed:  # which leaves the results in the journal alone
            patch.setattr("askde._minimize.run.Run.close", lambda run, died: None)
        askde.minimize(recording(seen, die_at=25), BOX, "jade", **options)
    result = askde.minimize(recording(seen), BOX, "jade", **options)
    np.testing.assert_allclose(result._logged.table[:, 6:], seen)


def test_a_result_pickles_whatever_the_other_choices_are():
    def function(params):
        return params["kind"]() if callable(params["kind"]) else 0.0

    awkward = lambda: 1 / 0  # noqa: E731
    space = {"kind": askde.Categorical(["a", awkward]), "x": askde.Real(0, 1)}
    space["y"] = askde.Real(0, 1, when={"kind": [awkward]})
    result = askde.minimize(function, space, "random", budget=20, seed=1, on_error="fail")
    errors = pickle.loads(pickle.dumps(result))._logged.errors
    assert set(errors.values()) == {"ZeroDivisionError: division by zero"}
    assert "_logged" not in dataclasses.asdict(result)
