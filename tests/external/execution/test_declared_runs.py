"""What a problem file declares holds for what the solver is given, and for what it reports."""

import json

import numpy as np
import pytest

from askde.external import Study, StudyError, run
from askde.external.check import check
from askde.external.problem.command import load_command
from askde.external.reread import reread
from askde.external.storage import search
from askde.external.storage.session import read_problem
from askde.report import write_report
from tests.external.support import edit, posix_only, write
from tests.external.test_declarations import call

pytestmark = posix_only
BEAM = """\
[study]
algorithm = "random"
budget = 8
seed = 1
[parameters]
a = { low = 0.1, high = 1 }
b = { low = 0.1, high = 1 }
ribs = { low = 0, high = 1, type = "integer" }
pitch = { low = 1, high = 2, when = { ribs = 1 }, otherwise = 0 }
[derived]
area = "a * b"
cells = "10 * (ribs + 1)"
merit = "f / g"
[objective]
minimize = "merit"
[constraints]
area = { max = 0.1234 }
g = { min = 1 }
"""


def beam(folder, script="echo f = 6; echo g = 2", fields="{{ a:.2f }} {{ b:.2f }} {{ pitch }}"):
    words = ["sh", "-c", f'echo "$1" > given; {script}', "solver", fields]
    return write(folder, f"{BEAM}[command]\nrun = {json.dumps(words)}\n")


def test_the_solver_gets_allowed_designs_with_derived_and_stand_in_values(tmp_path):
    path = beam(tmp_path, fields="{{ a:.2f }} {{ b:.2f }} {{ pitch }} {{ cells }} {{ area:.4f }}")
    assert run(path).best.value == 3
    with Study(path) as study:
        trials = study.trials()
        write_report(study, tmp_path / "page.html")
    for trial in trials:
        a, b, pitch, cells, area = (tmp_path / trial.directory / "given").read_text().split()
        assert float(area) == pytest.approx(float(a) * float(b)) and float(area) <= 0.1234
        expected = (str(trial.params["pitch"]), "20") if trial.params["ribs"] else ("0.0", "10")
        assert (pitch, cells) == expected
    assert {trial.params["ribs"] for trial in trials} == {0, 1}
    page = (tmp_path / "page.html").read_text()
    assert "<code>= a * b</code>" in page


@pytest.mark.parametrize(
    ("formula", "limits", "fields"),
    [
        ("a * b", "max = 0.1234", "{{ a:.2f }} {{ b:.2f }}"),
        ("a * b", "min = 0.1234, max = 0.126", "{{ a:.2f }} {{ b:.2f }}"),
        ("a * b", "equal = 0.1234", "{{ a:.2f }} {{ b }}"),
        ("a + 2 * b", "equal = 1", "{{ a:.2f }} {{ b:.2f }}"),
        ("a > 0.7701", "min = 1", "{{ a:.2f }} {{ b:.2f }}"),
    ],
)
def test_rounding_keeps_a_design_allowed_and_near(tmp_path, formula, limits, fields):
    path = beam(tmp_path, fields=fields)
    edit(path, "a * b", formula)
    edit(path, "max = 0.1234", limits)
    problem = read_problem(path)
    command, moved = load_command(problem, path), 0
    for design in map(problem._mend, problem.draw(np.random.default_rng(0), 20)):
        written = command.as_written(design)
        assert problem.known.allows(written) and command.job(0, written, "").fault is None
        assert written == pytest.approx(design, abs=0.1) and written == command.as_written(written)
        moved += written != {name: command._round(name, x) for name, x in design.items()}
    assert moved


def test_a_design_that_no_rounding_allows_is_not_run(tmp_path):
    path = beam(tmp_path)
    edit(path, "max = 0.1234", "equal = 0.12345")
    checked = check(path)
    assert "as its formats round it, it breaks [constraints] area" in checked.outcome.reason
    assert not list(checked.directory.iterdir())


@pytest.mark.parametrize(
    ("fields", "old", "message"),
    [
        ("{{ pitch }}", ", otherwise = 0", r"\[parameters\] pitch: give it otherwise"),
        ("{{ merit }}", "", r"\[derived\] merit cannot fill .* needs f"),
        ("{{ area:.0f }}", "", "area = .* would be written as"),
        ("{{ area:d }}", "", "does not fit area"),
    ],
)
def test_a_field_that_cannot_be_filled_is_refused_before_any_trial(tmp_path, fields, old, message):
    path = beam(tmp_path, fields=fields)
    edit(path, old, "")
    with pytest.raises(StudyError, match=message):
        run(path)


def test_check_shows_each_formula_and_fails_with_one(tmp_path):
    path = beam(tmp_path)
    assert "merit = 3.0  (minimized)\n      f / g" in call("check", path)
    edit(path, "g = 2", "g = 0")
    assert check(path).outcome.reason == "[derived] merit: division by zero"


def test_a_solver_that_gives_up_still_reports_its_constraints(tmp_path):
    path = beam(tmp_path, "echo f = 6; echo g = 0.5; echo h = 0.25; exit 3")
    with pytest.raises(StudyError, match="exit code 3"):
        run(path, budget=1)
    with Study(path) as study:
        assert study.trials()[0].outputs.keys() == {"g", "area", "cells"}
    edit(path, "[command]", "[outputs]\ng = { pattern = 'h = (.*)' }\n[command]")
    (trial,) = reread(path).after
    assert (trial.outputs["g"], trial.reason) == (0.25, "sh ended with exit code 3")


def test_a_reread_mends_a_trial_that_a_formula_failed(tmp_path):
    path = beam(tmp_path, "echo f = 6; echo g = 0; echo h = 3")
    with pytest.raises(StudyError, match="merit: division by zero"):
        run(path, budget=1)
    edit(path, "[command]", "[outputs]\ng = { pattern = 'h = (.*)' }\n[command]")
    with pytest.raises(StudyError, match="were read the old way"):
        Study(path)
    assert [trial.value for trial in reread(path).after] == [2]


def test_patience_ends_a_run_and_says_so(tmp_path):
    path = beam(tmp_path)
    edit(path, "seed = 1", "seed = 1\npatience = 2")
    shown = call("run", path)
    assert "3 of 8 evaluations" in shown and "raise patience under [study]" in shown


def test_a_noisy_run_is_replayed_with_all_its_declarations(tmp_path, monkeypatch, caplog):
    path = beam(tmp_path, "echo f = 6.$(($(ls .. | wc -l) * 7 % 10)); echo g = 2")
    edit(path, "seed = 1", "seed = 1\nnoisy = true\npatience = 50")
    edit(path, "g = { min = 1 }", "g = { equal = 2 }")
    # As after a kill, the last asks are only noted.
    monkeypatch.setattr(search, "_amid_failures", lambda _: True)
    status = run(path, budget=20)
    with Study(path) as study:
        assert (study.status().best, study.status().repeats) == (status.best, status.repeats)
        assert len(status.repeats) > 1 and status.best.feasible
        write_report(study, tmp_path / "page.html")
    assert f"±&nbsp;{status.best.std_error:.2g}" in (tmp_path / "page.html").read_text()
    assert run(path, budget=22).evaluations == 22 and not caplog.records
