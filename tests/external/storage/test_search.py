"""No replay or rebuild of a study's optimizer loses a result, or forgets a pending trial."""

import json
import os
import subprocess
import sys

import pytest

from askde import Optimizer
from askde.external import Study
from askde.external.storage import search
from tests.external.support import edit, shell_problem, write

ROSENBROCK = "".join(
    [
        "[study]\nbudget = 100\nseed = 1\n[parameters]\n",
        *(f"x{i} = {{ low = -2, high = 2 }}\n" for i in range(8)),
        '[objective]\nminimize = "f"\n',
    ]
)
#: Asks as a run does with three workers, never saving after the first ask, and then just ends.
UNSAVED_RUN = """
import sys
from askde.external import Study
from askde.external.storage import search
search._REPLAY_RATIO = 1e9
study, out = Study(sys.argv[1]), []
for _ in range(60):
    out += study._session.ask_for_run(1, 100, 3)
    if len(out) == 3:
        x = list(out[0].params.values())
        f = sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in zip(x, x[1:]))
        study.tell(out.pop(0), {"f": f})
"""


def optimizer_of(study):
    with study._session.transaction(write=True) as store:
        return study._session._search.look(store)


def execute(study, statement):
    with study._session.transaction(write=True) as store:
        return store.connection.execute(statement).fetchall()


@pytest.mark.parametrize("altered", [False, True])
def test_asks_since_the_last_save_are_replayed(tmp_path, monkeypatch, caplog, altered):
    def points(name):
        (tmp_path / name).mkdir()
        path = shell_problem(tmp_path / name, "echo $1", 30)
        edit(path, "seed = 1", "seed = 1\noptions = { population = 5 }")
        for count in (14, 16):
            with Study(path) as study:
                for _ in range(count):
                    (trial,) = study._session.ask_for_run(1, 30, 1)
                    study.tell(trial, {"f": trial.params["x"]})
                if altered and count == 14:
                    execute(study, """UPDATE trials SET params = '{"x": 1}' WHERE id = 9""")
        return [trial.params for trial in Study(path).trials()]

    monkeypatch.setattr(search, "_REPLAY_RATIO", 0)
    always_saved = points("always")
    monkeypatch.setattr(search, "_REPLAY_RATIO", 1e9)
    assert (points("seldom") == always_saved) == (not altered)
    assert ("no longer proposes trial 9" in caplog.text) == altered


@pytest.mark.parametrize("change", ["processor", "release"])
def test_a_replay_that_gives_other_points_loses_nothing(tmp_path, caplog, change):
    path = write(tmp_path, ROSENBROCK)
    env = {**os.environ, "OPENBLAS_CORETYPE": "SandyBridge"} if change == "processor" else None
    subprocess.run([sys.executable, "-c", UNSAVED_RUN, path], env=env, check=True)
    with Study(path) as study:
        assert execute(study, "SELECT count(*) > 50 FROM asks") == [(1,)]
        if change == "release":
            execute(study, "UPDATE trials SET params = json_set(params, '$.x0', id / 99.0)")
        new = study.ask()
        optimizer, trials = optimizer_of(study), study.trials()
        assert "rebuilt" not in caplog.text
        assert (optimizer.evaluations, optimizer.best.value) == (58, study.status().best.value)
        pending = [trial for trial in trials if trial.status == "pending"]
        for known, stored in zip(optimizer.pending, pending, strict=True):
            assert known.params == pytest.approx(stored.params, rel=1e-8)
        for trial in pending:
            study.tell(trial, {"f": -trial.id})
    with Study(path) as study:
        optimizer = optimizer_of(study)
        assert (optimizer.evaluations, optimizer.best.value) == (61, -new.id)


def test_a_rebuilt_optimizer_is_given_every_result(tmp_path, monkeypatch):
    rows = "".join(f"{i / 2500},{i}\n" for i in range(2500))
    added, add = [], Optimizer.add
    monkeypatch.setattr(
        Optimizer, "add", lambda *call, **k: (added.append(call[2]), add(*call, **k))
    )
    with Study(shell_problem(tmp_path, "echo 1")) as study:
        study.tell_file(write(tmp_path, "x,f\n" + rows, "table.csv"))
        study.ask()
    assert added == list(range(2500))


def test_a_rebuilt_optimizer_does_not_ask_a_pending_trial_again(tmp_path):
    path = shell_problem(tmp_path, "echo 1", 20)
    edit(path, "high = 1", 'high = 7, type = "integer"')
    asked = Study(path).ask_batch(5)
    start = min(set(range(8)) - {trial.params["x"] for trial in asked})
    edit(path, "low = 0", f"start = {start}, low = 0")
    later = Study(path).ask_batch(9)
    assert later[0].params == {"x": start}
    assert sorted(json.dumps(t.params["x"]) for t in asked + later) == list("01234567")
