"""A parameter that is added to a study which has trials."""

import pytest

from askde.external import Study, StudyError, run
from tests.external.support import edit, posix_only, shell_problem
from tests.external.test_declarations import line

SWEEP = "sweep = { low = 0, high = 20, formerly = 0 }\n"


@pytest.fixture
def path(tmp_path):
    with Study(path := line(tmp_path)) as study:
        done, failed, _ = study.ask_batch(3)
        study.tell(done, {"f": 1})
        study.tell(failed, None)
    return path


def add(path, entry):
    edit(path, "[objective]", f"{entry}[objective]")


def values(path, name):
    with Study(path) as study:
        return [trial.params.get(name) for trial in study.trials()]


def test_the_earlier_trials_have_its_former_value_and_the_search_knows_them(path):
    add(path, f'{SWEEP}[derived]\nswept = "f + sweep"\n')
    with Study(path) as study:
        assert study.ask().params["sweep"] > 0
        study.tell(2, {"f": 0.5})
        assert study.status().best.outputs["swept"] == 0.5
        with study._session.transaction() as store:
            assert study._session._search.look(store).best.params["sweep"] == 0
    assert list(map(repr, values(path, "sweep")[:3])) == ["0.0"] * 3


def test_the_starting_design_is_not_paid_for_again(tmp_path):
    edit(path := line(tmp_path), "high = 1", "high = 1, start = 0.25")
    with Study(path) as study:
        study.tell(study.ask(), {"f": 1})
    add(path, SWEEP)
    with Study(path) as study:
        assert study.ask().params["x"] != 0.25


def test_it_can_be_taken_out_until_it_has_been_varied(path):
    add(path, SWEEP)
    Study(path).close()
    edit(path, SWEEP, "")
    assert values(path, "sweep") == [None] * 3
    add(path, SWEEP)
    with Study(path) as study:
        study.ask()
    edit(path, SWEEP, "")
    with pytest.raises(StudyError, match=r"sweep was removed.*make low and high equal"):
        Study(path)


def test_a_former_value_is_corrected_only_for_the_trials_from_before(path):
    add(path, SWEEP)
    with Study(path) as study:
        study.add({"x": 0.5, "sweep": 0}, {"f": 2})
    edit(path, "formerly = 0", "formerly = 5")
    assert values(path, "sweep") == [5, 5, 0, 0]
    edit(path, ", formerly = 5", "")
    assert values(path, "sweep") == [5, 5, 0, 0]


def test_only_a_parameter_that_was_active_needs_a_former_value(path):
    add(path, 'angle = { low = 0, high = 30, when = { flap = "plain" } }\n')
    add(path, 'flap = { choices = ["none", "plain"], formerly = "plain" }\n')
    with pytest.raises(StudyError, match=r"\(angle was added\).*formerly = VALUE"):
        Study(path)
    edit(path, 'formerly = "plain"', 'formerly = "none"')
    assert (values(path, "flap"), values(path, "angle")) == (["none"] * 3, [None] * 3)


def test_a_former_value_outside_the_range_sets_the_trials_aside(path, caplog):
    add(path, SWEEP.replace("low = 0", "low = 5"))
    with Study(path) as study:
        assert study.status().best is None and "set aside: 3" in caplog.text


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('low = 0, high = 1, formerly = "none"', "must be a finite number"),
        ("low = 0, high = 1, formerly = inf", "must be a finite number"),
        ('choices = ["none", "plain"], formerly = "plane"', "did you mean 'plain'"),
        ("choices = [0, 1], formerly = true", "unknown choice 'true'"),
    ],
)
def test_a_bad_former_value_names_its_key(tmp_path, entry, message):
    add(path := line(tmp_path), f"y = {{ {entry} }}\n")
    with pytest.raises(StudyError, match=rf"\[parameters\] y formerly: .*{message}"):
        Study(path)


@posix_only
def test_a_run_goes_on_with_it(tmp_path):
    path = shell_problem(tmp_path, "echo f = {{ x:.2f }}", budget=3)
    run(path)
    add(path, SWEEP)
    edit(path, "f = {{ x:.2f }}", "f = -{{ sweep }}")
    best = run(path, budget=6).best
    assert best.value == pytest.approx(-best.params["sweep"]) and best.id > 2
