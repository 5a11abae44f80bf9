"""Failures that are not the design's, and failures that are only some designs'."""

import json
import threading

import pytest

from askde.external import Study, StudyError, run
from askde.external.execution import outages
from tests.external.support import edit, posix_only, shell_problem, wait_for, write

pytestmark = posix_only
#: The licence server goes down at trial 12, until the file `repaired` exists.
LICENSED = (
    "[ $2 -ge 12 ] && touch ../../down\n"
    "if [ -e ../../down -a ! -e ../../repaired ]; then echo no licence >&2; exit 1; fi; echo f = $1"
)


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(outages, "_FIRST_WAIT", 0.02)


def statuses(path):
    return [trial.status for trial in Study(path).trials()]


@pytest.mark.parametrize("workers", [1, 4])
def test_an_outage_that_lasts_ends_the_run_with_its_budget_unspent(tmp_path, workers):
    path = shell_problem(tmp_path, LICENSED, 40, "outage = 0.3")
    with pytest.raises(StudyError, match=r"(?s)out of order.*no licence"):
        run(path, workers=workers)
    status = Study(path).status()
    assert (status.failed, status.evaluations <= 12) == (0, True)
    assert 2 <= len(list(tmp_path.glob("p.trials/control*"))) <= 6, "it backs off"
    (tmp_path / "repaired").touch()
    run(path, workers=workers)
    assert statuses(path) == ["succeeded"] * 40


@pytest.mark.parametrize("budget", [17, 30])
def test_an_outage_that_ends_is_waited_out_and_the_search_never_hears_of_it(
    tmp_path, caplog, budget
):
    path = shell_problem(tmp_path, LICENSED, budget)
    edit(path, "seed = 1", "seed = 1\noptions = { population = 5 }")
    with Study(path) as study:
        thread = threading.Thread(target=run, args=[study])
        thread.start()
        try:
            wait_for((tmp_path / "p.trials/control-2").exists)
        finally:
            (tmp_path / "repaired").touch()
            thread.join()
        assert statuses(path) == ["succeeded"] * budget
        assert "no licence" in caplog.text and "works again" in caplog.text
        with study._session.transaction(write=True) as store:
            optimizer = study._session._search.look(store)
    # A rebuilt optimizer would count no evaluations, and a misled one five too many.
    assert (optimizer.evaluations, optimizer.pending) == (budget, [])


def test_a_bad_region_is_no_outage(tmp_path):
    script = "case $1 in 0.0*|0.1*) echo f = $1;; *) exit 1;; esac"
    path = shell_problem(tmp_path, script, 40, "outage = 0")
    edit(path, "low = 0,", "start = 0.1, low = 0,")
    status = run(path)
    assert (status.evaluations, status.failed > 20) == (40, True)
    assert 1 <= len(list(tmp_path.glob("p.trials/control*"))) <= 4


@pytest.mark.parametrize(
    ("dimension", "radius", "workers"), [(6, 0.35, 1), (2, 0.5, 1), (3, 0.5, 8)]
)
def test_failures_around_the_centre_do_not_end_the_run(tmp_path, dimension, radius, workers):
    solver = (
        "BEGIN { for (i = 1; i < ARGC; i++) { r += (ARGV[i] - 0.5)^2; f += (ARGV[i] - 0.9)^2 }\n"
        f'if (r < {radius}^2) exit 1; print "f =", f }}'
    )
    names = [f"x{i}" for i in range(dimension)]
    text = "".join(f"{name} = {{ low = 0, high = 1 }}\n" for name in names)
    command = json.dumps(["awk", solver, *(f"{{{{ {name} }}}}" for name in names)])
    path = write(
        tmp_path,
        f'[study]\nbudget = 30\nseed = 1\n[parameters]\n{text}[objective]\nminimize = "f"\n'
        f"[command]\nrun = {command}\n",
    )
    status = run(path, workers=workers)
    assert (status.evaluations, status.best is not None) == (30, True)


def test_retry_gives_the_budget_back_and_the_next_run_takes_the_same_designs(tmp_path):
    script = "[ $2 = 1 -o $2 = 3 ] && [ ! -e ../../repaired ] && exit 1; echo f = $1"
    path = shell_problem(tmp_path, script, 5)
    run(path)
    (tmp_path / "repaired").touch()
    with Study(path) as study:
        study.add({"x": 0.5}, None)
        before = study.trials()
        for ids, message in [
            ([1, 0], "is succeeded"),
            ([5], "outside result"),
            ([9], "never asked"),
        ]:
            with pytest.raises(StudyError, match=message):
                study.retry(ids)
        assert study.trials() == before
        assert [trial.id for trial in study.retry([3])] == [3]
        assert [(trial.id, trial.reason) for trial in study.retry()] == [(1, None)]
        assert (study.status().evaluations, study.status().pending) == (3, 2)
        status = run(study)
        assert (status.evaluations, status.failed) == (5, 0)
        assert [t.value for t in study.trials()[:5]] == [t.params["x"] for t in before[:5]]


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ("f = 0.5", "48210", "other trials name it"),
        ("f = 900 ns", "f = 1.2 us", "f is in us, but other trials have it in ns"),
    ],
)
def test_a_number_that_cannot_be_compared_with_earlier_ones_fails(tmp_path, first, second, reason):
    path = shell_problem(tmp_path, f"[ $2 = 0 ] && echo {first} || echo {second}", 2)
    run(path, budget=1)
    run(path)
    trial = Study(path).trials()[1]
    assert (reason in trial.reason, trial.outputs) == (True, {})


def test_a_run_that_begins_in_an_outage_soon_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(outages, "_OUTAGE_AT_START", 0.1)
    path = shell_problem(tmp_path, LICENSED, 30)
    run(path, budget=12)
    with pytest.raises(StudyError, match="out of order"):
        run(path)
    assert Study(path).status().evaluations == 12
