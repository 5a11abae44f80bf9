"""What a problem file declares holds for trials that are asked, told, imported and edited."""

import csv
import io
import json
import math
import shutil
import statistics
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from askde import Optimizer
from askde.cli.commands import askde as command
from askde.external import Study, StudyError
from tests.external.support import edit, write

PLANFORM = """\
[study]
algorithm = "random"
budget = 60
seed = 1

[parameters]
chord = { low = 0.1, high = 0.4 }
span = { low = 1.0, high = 3.0 }
flap = { choices = ["none", "plain"] }
angle = { low = 0, high = 30, when = { flap = "plain" }, otherwise = 0 }

[derived]
ratio = "cl / cd"
area = "chord * span"
cost = "area + angle / 100"

[objective]
maximize = "ratio"

[constraints]
area = { max = 0.5 }
cl = { equal = 1.2, tolerance = 0.005 }
"""
LINE = """\
[study]
algorithm = "random"
seed = 1
[parameters]
x = { low = 0, high = 1 }
[objective]
minimize = "f"
"""
SMALL = {"chord": 0.2, "span": 2.0, "flap": "none"}


def call(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False).output


def exported(study):
    study.export(text := io.StringIO())
    return list(csv.DictReader(io.StringIO(text.getvalue())))


def line(tmp_path, study="", rest=""):
    return write(tmp_path, LINE.replace("seed = 1", f"seed = 1\n{study}") + rest)


@pytest.fixture
def path(tmp_path):
    return write(tmp_path, PLANFORM)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed = 1", "patience = 0", r"\[study\] patience"),
        ("seed = 1", 'noisy = "very"', r"\[study\] noisy"),
        ('flap = "plain" }', 'flop = "plain" }', "angle when: unknown parent 'flop'; did you"),
        ('flap = "plain" }', 'flap = "split" }', "angle when: .*not one of the choices"),
        ('flap = "plain" }', "span = 2 }", "angle when: .*continuous.*has choices or a step"),
        ('"plain"] }', '"plain"], when = { flap = "none" } }', "when: .*cycle: 'flap' needs"),
        ("high = 3.0", "high = 3.0, otherwise = 1", "span: otherwise goes with when"),
        ("otherwise = 0", "otherwise = nan", "angle: otherwise must be finite"),
        (", otherwise = 0", "", r"\[derived\] cost: angle has no value while inactive"),
        ("chord * span", "chord * cost", r"\[derived\] \w+: .*cycle"),
        ("chord * span", "Chord * span", r"\[derived\] area: write chord exactly"),
        ("chord * span", "chord.real", "area: chord.real is not a value"),
        ("chord * span", "cl.__class__", "area: .* is not a value"),
        ("chord * span", "flap * span", "area: flap may be the text 'none'"),
        ("chord * span", "flap == 'plane'", "area: .*did you mean 'plain'"),
        ("chord * span", "span == 'long'", "area: span is a number"),
        ("chord * span", "9 ** 9 ** 9", r"\[derived\] area: \*\* overflows"),
        ('"chord * span"', "[1]", r"\[derived\] area: give a formula"),
        ("cost =", "span =", r"\[derived\] span: it is under \[parameters\] too"),
        ("max = 0.5", "max = 0.05", r"\[constraints\] area: no design .* at most 0.05"),
        ("max = 0.5", "max = 0.5, tolerance = 1", "area: tolerance goes with equal"),
        ("equal = 1.2", "equal = 1.2, min = 1", "cl: equal cannot go with min"),
        ("0.005", "-1", "cl: tolerance must be"),
        ("area = { max", "flap = { max", r"\[constraints\] flap: its choices are text"),
        (
            "0.4 }\nspan = { low = 1.0,",
            "0.4, start = 0.25 }\nspan = { start = 3, low = 1.0,",
            r"start: it breaks \[constraints\] area, which is 0.75 and not at most 0.5",
        ),
    ],
)
def test_a_bad_declaration_names_its_key(path, old, new, message):
    edit(path, old, new)
    with pytest.raises(StudyError, match=f"wing.toml: .*{message}"):
        Study(path)


@pytest.mark.parametrize("algorithm", ["auto", "sobol", "latin-hypercube"])
def test_no_trial_breaks_a_known_constraint_or_has_an_inactive_value(path, algorithm):
    edit(path, "random", algorithm)
    edit(path, "high = 0.4", "high = 0.4, start = 0.4")  # too large with the span's middle
    for turn in range(3):
        with Study(path) as study:
            for trial in study.ask_batch(6):  # failures first, so that points are scattered
                study.tell(trial, {"cl": trial.params["span"], "cd": 0.1} if turn else None)
            trials = study.trials()
    assert len(trials) == 18 and trials[0].params["chord"] == 0.4
    assert all(t.outputs["area"] == t.params["chord"] * t.params["span"] <= 0.5 for t in trials)
    assert {(t.params["flap"], "angle" in t.params) for t in trials} == {
        ("none", False),
        ("plain", True),
    }


def test_a_known_equality_holds_within_its_own_tolerance(path):
    edit(path, "max = 0.5", "equal = 0.5, tolerance = 1e-9")
    with Study(path) as study:
        assert all(abs(trial.outputs["area"] - 0.5) < 1.1e-9 for trial in study.ask_batch(8))


def test_an_equality_includes_its_tolerance_and_ranks_by_distance(path):
    with Study(path) as study:
        for cl in (1.3, 1.19, 1.0):
            study.add(SMALL, {"cl": cl, "cd": 0.1})
        assert (study.status().best.id, study.status().best.feasible) == (1, False)
        for cl in (1.195, 1.205, 1.2051):
            study.add(SMALL, {"cl": cl, "cd": 0.1})
        assert [t.feasible for t in study.trials()[3:]] == [True, True, False]
        assert study.constraints["cl"] == pytest.approx((1.195, 1.205))
    assert "cl    = 1.205  (equal to 1.2 within 0.005)" in call("status", path)
    best = json.loads(call("status", path, "--json"))["best"]
    assert best["derived"] == pytest.approx({"ratio": 12.05, "area": 0.4, "cost": 0.4})


def test_the_optimizer_gets_signed_residuals_even_of_failures(path, monkeypatch):
    edit(path, "[constraints]", "[constraints]\ncm = { min = -0.5 }")
    told, tell = [], Optimizer.tell
    monkeypatch.setattr(
        Optimizer, "tell", lambda *a, **k: (told.append((*a[2:], k["equalities"])), tell(*a, **k))
    )
    with Study(path) as study:
        first, second, third = study.ask_batch(3)
        study.tell(first, {"cl": 0.6, "cd": 0.1, "cm": 0.0})
        study.tell(second, {"cl": 2.4, "cd": math.nan, "cm": -1.0})
        study.tell(third, None)
        study.ask()
        assert study._session._search._kept[1].optimizer._engine.settings.expensive is True
    assert told == [(pytest.approx(6), [-1], [-0.5]), (None, [1], [1]), (None, None, None)]


def test_an_edited_formula_judges_the_trials_anew_and_can_be_undone(path):
    with Study(path) as study:
        for trial, cd in zip(study.ask_batch(3), (0.0, 0.1, 0.2), strict=True):
            study.tell(trial, {"cl": 1.2, "cd": cd, "ratio": 99.0})
        study.tell(0, {"cl": 1.2, "cd": 0.0})
        study.ask()
        before = study.trials()
    assert [t.reason for t in before[:2]] == ["[derived] ratio: division by zero", None]
    edit(path, "cl / cd", "cl / (0.2 - cd) - 100 * cd")
    with Study(path) as study:
        assert [t.value for t in study.trials()[:3]] == pytest.approx([6, 2, None])
        assert (study.status().best.id, study.status().failed) == (0, 1)
    edit(path, "cl / (0.2 - cd) - 100 * cd", "cl / cd")
    with Study(path) as study:
        assert study.trials() == before
    edit(path, "cl / cd", "cl / cdp")
    with pytest.raises(StudyError, match="ratio needs the output 'cdp', which trial 1 did not"):
        Study(path)


def test_a_tighter_known_limit_cancels_and_bars_the_designs_that_break_it(path):
    edit(path, "max = 0.5", "min = 0.45")
    with Study(path) as study:
        done, failed, _ = study.ask_batch(3)
        study.tell(done, {"cl": 1.2, "cd": 0.1})
        study.tell(failed, None)
    edit(path, "min = 0.45", "max = 0.44")
    with Study(path) as study:
        assert study.ask().outputs["area"] <= 0.44
        assert [t.status for t in study.trials()[2:]] == ["cancelled", "pending"]
        assert study.status().best.feasible is False
        assert study.retry() == []
        with pytest.raises(StudyError, match=r"cannot be retried: it breaks \[constraints\] area"):
            study.retry([failed])


def test_a_released_study_takes_a_known_constraint(tmp_path):
    for name in ("version_1.toml", "version_1.db"):
        shutil.copy(Path(__file__).with_name("fixtures") / name, tmp_path)
    path = tmp_path / "version_1.toml"
    with Study(path) as study:
        name, parameter = next(iter(study.space.items()))
        count = study.status().evaluations
    limit = parameter.low + 0.25 * (parameter.high - parameter.low)
    edit(path, "[constraints]", f"[derived]\ntwice = '2 * {name}'\n[constraints]")
    edit(path, "[constraints]", f"[constraints]\ntwice = {{ max = {2 * limit} }}")
    with Study(path) as study:
        trials = study.ask_batch(4)
        assert trials and all(trial.params[name] <= limit for trial in trials)
        assert study.status().evaluations == count


def test_tables_carry_conditions_and_derived_values_both_ways(path, tmp_path):
    table = "chord,span,flap,angle,cl,cd,area\n.2,2,none,n/a,1.2,.1,7\n.4,3,plain,10,1.2,.05,7\n"
    with Study(path) as study:
        small, large = study.tell_file(write(tmp_path, table, "in.csv"))
        assert (small.params, small.feasible, large.feasible) == (SMALL, True, False)
        with pytest.raises(StudyError, match="angle must be a number"):
            study.tell_file(write(tmp_path, table.replace(",10,", ",n/a,"), "in.csv"))
        assert study.tell_file(io.BytesIO(b"chord,span,flap,cl,cd\n.2,2,none,1.2,.1")) == []
        blanks = list(csv.DictReader(io.StringIO(call("ask", path, "-n", 8, "--format", "csv"))))
        assert list(blanks[0]) == ["id", "chord", "span", "flap", "angle", "cl", "cd"]
        assert all((row["angle"] == "") == (row["flap"] == "none") for row in blanks)
        first = exported(study)[0]
        assert (first["angle"], first["area"], first["ratio"]) == ("", "0.4", str(1.2 / 0.1))
        study.export(tmp_path / "out.csv")
        assert study.tell_file(tmp_path / "out.csv") == []


def test_a_limit_on_a_parameter_holds_while_it_is_active(path):
    edit(path, "[constraints]", "[constraints]\nangle = { min = 25 }")
    with Study(path) as study:
        designs = [trial.params for trial in study.ask_batch(12)]
    assert {design.get("angle", 0) >= 25 for design in designs if "angle" in design} == {True}
    assert any("angle" not in design for design in designs)


def test_patience_counts_evaluations_since_the_best_and_can_be_raised(tmp_path):
    path = line(tmp_path, "patience = 3")
    with Study(path) as study:
        for value in (None, None, None, None, 5.0, 6.0, 4.0, 4.0, None):
            study.tell(study.ask(), value and {"f": value})
        study.add({"x": 0.5}, {"f": 9.0})
        assert study.status().stop_reason is None
        study.tell(study.ask(), {"f": 7.0})
        assert (study.ask(), study.status().stop_reason) == (None, "patience")
    assert "Out of patience: no better result in 3 evaluations" in call("ask", path)
    assert json.loads(call("status", path, "--json"))["stop_reason"] == "patience"
    edit(path, "patience = 3", "patience = 4")
    with Study(path) as study:
        assert study.ask().id == 11


@pytest.fixture
def noisy(tmp_path):
    """A study of pure noise about 10, in which every design is as good as any."""
    path = line(tmp_path, "noisy = true\nbudget = 120", "[constraints]\ng = { min = 1, max = 9 }")
    rng = np.random.default_rng(0)
    with Study(path) as study:
        while trials := study.ask_batch(4):
            for trial in trials:
                study.tell(trial, {"f": 10 + rng.normal(), "g": 5 + 0.1 * rng.normal(), "h": 0.1})
            seen = study.status()
    return path, seen


def test_a_noisy_study_gives_an_estimate_and_not_its_luckiest_row(noisy):
    path, seen = noisy
    stored = path.with_suffix(".db").read_bytes()
    with Study(path) as study:
        status, trials, rows = study.status(), study.trials(), exported(study)
    best = status.best
    assert status == seen and path.with_suffix(".db").read_bytes() == stored
    assert min(trial.value for trial in trials) < 8.2
    assert abs(best.value - 10) < 3 * best.std_error < 2.5
    assert best.outputs == {"f": best.value, "g": pytest.approx(5, abs=0.2), "h": 0.1}
    repeats = [trial for trial in trials if trial.params == best.params]
    assert len(repeats) > 3 and status.repeats == tuple(trial.id for trial in repeats)
    assert [(int(row["id"]), float(row["estimate"])) for row in rows if row["std_error"]] == [
        (trial.id, best.value) for trial in repeats
    ]
    assert f"{best.value:.6g}, standard error {best.std_error:.2g}" in call("status", path)
    assert json.loads(call("status", path, "--json"))["best"]["std_error"] == best.std_error


def test_noise_may_be_declared_later_and_equal_measurements_all_count(tmp_path):
    path, values = line(tmp_path), [1.0, 1.0, 1.0, 2.0, 2.0, 0.0, 1.0, 1.0]
    with Study(path) as study:
        study.add({"x": 0.9}, {"f": 50.0})
    edit(path, "seed = 1", "seed = 1\nnoisy = true")
    table = write(tmp_path, "x,f\n" + "".join(f"0.5,{value}\n" for value in values), "t.csv")
    with Study(path) as study:
        assert json.loads(call("status", path, "--json"))["best"]["std_error"] is None
        assert (len(study.tell_file(table)), len(study.tell_file(table))) == (8, 0)
        study.add({"x": 0.5}, {"f": 1.0})
        status = study.status()
    assert len(status.repeats) == 9
    assert status.best.value == pytest.approx(statistics.mean(values), abs=0.2)


def test_patience_ends_a_noisy_study_in_any_process(tmp_path):
    path, rng = (
        line(tmp_path, "noisy = true\npatience = 10\nbudget = 500"),
        np.random.default_rng(0),
    )
    with Study(path) as study:
        while trial := study.ask():
            study.tell(trial, {"f": rng.normal()})
    with Study(path) as study:
        assert (study.status().stop_reason, study.ask()) == ("patience", None)
    edit(path, "patience = 10", "patience = 400")
    with Study(path) as study:
        assert study.status().stop_reason is None and study.ask()
