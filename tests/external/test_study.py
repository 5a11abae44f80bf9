import json
import math
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import askde
from askde import external
from askde.external import Study, StudyError
from askde.external.storage import schema
from tests.external.support import WING, edit, posix_only, write

FIXTURES = Path(__file__).parent / "fixtures"


def outputs(params):
    return {"cd": (params["camber"] - 0.05) ** 2, "cl": 0.7 + params["layers"] / 20, "cm": -0.1}


def advance(path, count):
    with Study(path) as study:
        for trial in study.ask_batch(count):
            study.tell(trial, outputs(trial.params))
        return study.status()


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def path(tmp_path):
    return write(tmp_path)


def test_the_public_names():
    assert external.__all__ == ["CaseRun", "Record", "Status", "Study", "StudyError", "run"]


def test_a_study_reopened_at_every_step_is_the_optimizers_own_run(tmp_path):
    text = WING.replace("seed = 1", "seed = 1\noptions = { population = 5 }")
    path = write(tmp_path, text.replace(", start = 0.02", "").partition("[constraints]")[0])
    algorithm = askde.get_algorithm("jade", population=5)
    optimizer = askde.Optimizer(Study(path).space, algorithm, budget=20, seed=1)
    for _ in range(20):
        advance(path, 1)
        trial = optimizer.ask()
        optimizer.tell(trial, outputs(trial.params)["cd"])
        assert Study(path).trials()[-1].params == trial.params
    assert Study(path).status().best.id == optimizer.best.id
    assert Study(path).ask() is None


def test_the_best_is_feasible_if_any_is_and_failures_have_reasons(path):
    study = Study(path)
    study.ask_batch(5)
    study.tell(0, {"cd": 0.1, "cl": 0.5})
    assert (study.status().best.id, study.status().best.feasible) == (0, False)
    study.tell(3, {"CD": 0.9, " cl": 0.8})
    study.tell(1, {"cd": math.nan})
    study.tell(2, {"cd": -math.inf, "cl": 1})
    status = study.status()
    assert (status.evaluations, status.failed, status.pending) == (4, 2, 1)
    assert (status.best.id, status.best.value, status.best.feasible) == (3, 0.9, True)
    assert [t.reason for t in study.trials()[1:3]] == ["cd is not a number", "cd is infinite"]


def test_a_rejected_call_changes_nothing(path):
    study = Study(path)
    study.ask_batch(2)
    study.tell(0, {"cd": 1, "cl": 1})
    before = study.trials()
    study.tell(0, {"cd": 1, "cl": 1})
    for call, message in [
        (lambda: study.tell(0, {"cd": 2, "cl": 1}), "already has another result"),
        (lambda: study.tell(0, None), "already has another result"),
        (lambda: study.tell(2**70, None), "never asked"),
        (lambda: study.tell(1, {"cdd": 1, "cl": 1}), "did you mean 'cd'"),
        (lambda: study.tell(1, {"cd": "1", "cl": 1}), "must be a number"),
        (lambda: study.tell(1, 0.5), "numbers by name"),
        (lambda: study.add({"camber": 0.01}, None), "missing a value"),
    ]:
        with pytest.raises((StudyError, TypeError), match=message):
            call()
    assert study.trials() == before


def test_looking_at_a_new_study_creates_nothing(path):
    assert Study(path).status().best is None
    assert list(path.parent.iterdir()) == [path]


def test_outside_results_reach_the_optimizer_and_cost_no_budget(tmp_path):
    text = '[parameters]\nn = { low = 1, high = 4, type = "integer" }\n[objective]\nmaximize = "f"'
    study = Study(write(tmp_path, '[study]\nalgorithm = "jade"\nbudget = 3\n' + text))
    first = study.ask()
    other = first.params["n"] % 4 + 1
    study.add({"n": other}, {"f": 10})
    asked = [first, *study.ask_batch(9)]
    assert {trial.params["n"] for trial in asked} == {1, 2, 3, 4} - {other}
    study.tell(first, {"f": 1})
    assert (study.status().best.value, study.status().evaluations) == (10, 1)


def test_a_larger_budget_continues_the_same_run(path, tmp_path):
    whole = write(tmp_path, WING.replace("budget = 20", "budget = 30"), "whole.toml")
    assert advance(path, 99).evaluations == 20
    edit(path, "budget = 20", "budget = 30")
    assert advance(path, 99).evaluations == 30
    advance(whole, 20), advance(whole, 10)
    assert [t.params for t in Study(path).trials()] == [t.params for t in Study(whole).trials()]


@pytest.mark.parametrize(
    ("old", "new", "notice"),
    [
        ("high = 0.09", "high = 0.2", "parameters.camber.high from 0.09 to 0.2"),
        ('"-O2"', '"-O2", "new"', "parameters.model.choices"),
        ('"jade"', '"pso"', 'study.algorithm from "jade" to "pso"'),
        ("min = 0.8", "min = 0.9", "constraints.cl.min"),
        ("cl = { min = 0.8 }", "cm = { max = 0 }", "constraints.cm.max from unset to 0.0"),
        ("minimize", "maximize", "objective.maximize"),
    ],
)
def test_an_edit_is_carried_over_and_named(path, caplog, old, new, notice):
    advance(path, 8)
    pending = Study(path).ask()
    edit(path, old, new)
    study = Study(path)
    assert notice in caplog.text
    advance(path, 3)
    study.tell(pending, outputs(pending.params))
    status, trials = advance(path, 99), study.trials()
    assert (status.evaluations, status.pending) == (20, 0)
    assert len({json.dumps(trial.params) for trial in trials}) == 20
    least = study.constraints.get("cl", (0, None))[0]
    choose = min if study.direction == "minimize" else max
    assert status.best.value == choose(t.value for t in trials if t.outputs["cl"] >= least)


def test_narrowed_bounds_set_trials_aside_until_the_edit_is_undone(path):
    best = advance(path, 10).best
    pending = Study(path).ask_batch(5)
    edit(path, "high = 0.09", "high = 0.021")
    excluded = [trial for trial in pending if trial.params["camber"] > 0.021]
    study = Study(path)
    assert study.status().best.params["camber"] <= 0.021 < best.params["camber"]
    assert all(trial.params["camber"] <= 0.021 for trial in study.ask_batch(99))
    assert study.status().evaluations + study.status().pending == 20
    assert [t.id for t in study.trials() if t.status == "cancelled"] == [t.id for t in excluded]
    study.tell(excluded[0], {"cd": 5, "cl": 1})
    assert (study.status().evaluations, study.status().outside) == (10, 1)
    edit(path, "high = 0.021", "high = 0.09")
    assert Study(path).status().best.id == best.id
    assert study.status().best.id == best.id


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("layers", "plies", "layers was removed, plies was added"),
        ('minimize = "cd"', 'minimize = "mass"', "need 'mass', which trial 0 did not report"),
        ("column = 3", "column = 4", r"\[outputs\] cd changed"),
    ],
)
def test_an_edit_that_the_trials_cannot_follow_is_refused(tmp_path, old, new, message):
    path = write(tmp_path, WING + "[outputs]\ncd = { column = 3 }")
    before = advance(path, 4)
    edit(path, old, new)
    with pytest.raises(StudyError, match=message):
        Study(path)
    edit(path, new, old)
    assert Study(path).status() == before


def test_a_damaged_optimizer_is_rebuilt_from_the_trials(path, caplog):
    advance(path, 5)
    execute(path.with_suffix(".db"), "UPDATE optimizer SET state = substr(state, 1, 99)")
    assert advance(path, 99).evaluations == 20
    assert "rebuilt" in caplog.text


def test_foreign_and_newer_databases_are_refused_untouched(path):
    db = path.with_suffix(".db")
    for prepare, message in [
        (lambda: db.write_text("some notes " * 20), "not an askde study"),
        (lambda: execute(db, "CREATE TABLE mine (x)"), "not an askde study"),
        (lambda: (advance(path, 1), execute(db, "PRAGMA user_version = 99")), "newer askde"),
    ]:
        prepare()
        before = db.read_bytes()
        with pytest.raises(StudyError, match=message):
            Study(path)
        assert db.read_bytes() == before
        db.unlink()


def test_processes_ask_and_tell_at_once(path):
    edit(path, "budget = 20", "budget = 60")
    loop = (
        "import sys; from askde.external import Study; study = Study(sys.argv[1])\n"
        "while trial := study.ask():\n"
        "    study.tell(trial, {'cd': trial.params['camber'], 'cl': 1}); study.status()\n"
        "    print(trial.id)"
    )
    command = [sys.executable, "-c", loop, path]
    workers = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    ids = [int(id) for worker in workers for id in worker.communicate(timeout=100)[0].split()]
    assert [worker.returncode for worker in workers] == [0, 0, 0]
    assert sorted(ids) == list(range(60))
    assert all(trial.value == trial.params["camber"] for trial in Study(path).trials())


def test_a_process_killed_within_a_transaction_leaves_no_trace_or_lock(path):
    before = advance(path, 3)
    hold = (
        "import sys; from askde.external import Study\n"
        "with Study(sys.argv[1])._session.transaction(write=True) as store:\n"
        "    store.connection.execute('PRAGMA cache_size = 1')\n"
        "    store.connection.execute('UPDATE trials SET params = zeroblob(1000000)')\n"
        "    print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as holder:
        assert holder.stdout.readline()
        holder.kill()
    assert path.with_suffix(".db-journal").exists()
    assert Study(path).status() == before
    assert advance(path, 1).evaluations == 4


@pytest.fixture
def released(tmp_path):
    for name in ("version_1.toml", "version_1.db"):
        shutil.copy(FIXTURES / name, tmp_path)
    return tmp_path / "version_1.toml"


def test_a_study_of_the_first_release_opens_and_continues(released, caplog):
    study = Study(released)
    status, trials = study.status(), study.trials()
    assert (status.evaluations, status.failed, status.pending, status.outside) == (9, 1, 3, 1)
    assert (status.best.value, status.best.source) == (0.001, "outside")
    assert trials[0].params == {"camber": 0.02, "layers": 3, "rate": 0.01, "model": "laminar"}
    assert trials[1].reason == "did not converge"
    for trial in trials:
        if trial.status == "pending":
            study.tell(trial, outputs(trial.params))
    while study.status().evaluations < 30:
        advance(released, 3)
    assert study.status().best.value < 0.001
    assert study.trials()[:9] == trials[:9]
    assert not caplog.text, "neither an edit nor a rebuild was needed"


def test_looking_at_an_older_study_leaves_it_as_it_was(released):
    assert len(Study(released).trials()) == 13
    assert released.with_suffix(".db").read_bytes() == (FIXTURES / "version_1.db").read_bytes()


def copy_fixture(name, folder):
    for suffix in (".toml", ".db"):
        shutil.copy(FIXTURES / f"{name}{suffix}", folder)
    return folder / f"{name}.toml"


@posix_only
def test_a_run_of_the_first_release_that_was_killed_continues(tmp_path, caplog):
    path = copy_fixture("version_1_killed", tmp_path)
    assert execute(path.with_suffix(".db"), "SELECT count(*) > 10 FROM asks") == [(1,)]
    with Study(path) as study:
        before = [trial for trial in study.trials() if trial.status != "pending"]
        status = external.run(study)
        assert (status.evaluations, status.failed, status.pending) == (40, 1, 0)
        assert all(study.trials()[trial.id] == trial for trial in before)
        with study._session.transaction(write=True) as store:
            optimizer = study._session._search.look(store)
    assert (optimizer.evaluations, optimizer.best.value) == (40, status.best.value)
    assert "rebuilt" not in caplog.text


@posix_only
def test_a_study_of_the_second_schema_opens_and_continues(tmp_path):
    path = copy_fixture("version_2", tmp_path)
    first = Study(path).trials()[0]
    assert (first.params["x"], first.origins["f"][:2]) == (0.123, ("stdout.log", 2))
    assert execute(path.with_suffix(".db"), "SELECT trial FROM superseded") == [(3,)]
    assert external.run(path, budget=12).evaluations == 12


@posix_only
def test_a_study_with_cases_and_a_front_opens_and_continues(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("MENDED", "1")
    with Study(copy_fixture("version_2_cases", tmp_path)) as study:
        before, front = study.trials(), study.status().front
        assert before[0].params == {"x": 0.5, "flap": "none", "sweep": 0}
        assert (before[0].values, before[0].origins["climb.cd"].over) == (
            (1, 3.5),
            "mean of 2 rows",
        )
        assert (before[3].status, list(before[3].cases)) == ("pending", ["cruise"])
        assert before[0] in front and before[0].workers == 1
        assert external.run(study).evaluations == 10
        assert study.trials()[3].cases["cruise"] == before[3].cases["cruise"]
        assert study.trials()[3].status == "succeeded" and study.trials()[:3] == before[:3]
    assert "edited" not in caplog.text and "rebuilt" not in caplog.text


def test_a_migration_is_whole_or_not_at_all(released, monkeypatch):
    def migrate(connection):
        connection.execute("ALTER TABLE trials ADD COLUMN later")
        connection.execute(last_step)

    monkeypatch.setattr(schema, "VERSION", schema.VERSION + 1)
    monkeypatch.setitem(schema.MIGRATIONS, schema.VERSION - 1, migrate)
    last_step = "SELECT no_such_column"
    with pytest.raises(StudyError):
        Study(released).ask()
    assert released.with_suffix(".db").read_bytes() == (FIXTURES / "version_1.db").read_bytes()
    last_step = "SELECT later FROM trials"
    assert advance(released, 1).evaluations == 10
    assert execute(released.with_suffix(".db"), "PRAGMA user_version") == [(schema.VERSION,)]
