"""The solver gets the number that the study records."""

import random

import pytest

from askde import Categorical, Integer, Real
from askde.external import Study, StudyError, run
from askde.external.problem.formats import Format, as_written
from askde.external.problem.templates import Template
from tests.external.support import edit, posix_only, shell_problem


@pytest.mark.parametrize(
    ("spec", "value", "text"),
    [
        ("", 1e-9, "1.0e-09"),
        ("", 1e22, "1.0e+22"),
        ("", 0.1, "0.1"),
        ("", 3.3333333333333335e-5, "3.333333333333333e-5"),
        ("", -1.2345678901234567e-100, "-1.234567890123e-100"),
        ("", 7, "7"),
        ("8", 12345.6789, "12345.68"),
        ("8", -1.2345678e-7, "-1.23e-7"),
        ("<8", 2.5, "2.5     "),
        ("08", -2.5, "-00002.5"),
        ("8g", 100.0, "   100.0"),
        (".3g", 1e-9, "1.0e-09"),
        ("8.0e", 1e-9, " 1.0e-09"),
        ("10.4f", 0.5, "    0.5000"),
        (".0f", 12.0, "12"),
    ],
)
def test_how_a_value_is_written(spec, value, text):
    assert Format(spec).write(value) == text


@pytest.mark.parametrize(
    ("specs", "parameter"),
    [
        ([""], Real(1e-300, 1e300, log=True)),
        (["8"], Real(-1e9, 1e9)),
        (["8"], Real(1e-12, 1e12, log=True)),
        (["", "8.4f"], Real(0.00016, 0.12346)),
        (["10.3e", ".2f"], Real(-50, 50)),
        ([".1%"], Real(0, 1)),
    ],
)
def test_every_field_holds_exactly_the_value_that_is_recorded(specs, parameter):
    rng, formats = random.Random(0), list(map(Format, specs))
    Template("".join(f"{{{{ x:{spec} }}}}" for spec in specs), {"x": parameter}, "deck")
    low, high = parameter.low, parameter.high
    draws = [
        low ** (1 - s) * high**s if parameter.log else low + s * (high - low)
        for s in [rng.random() for _ in range(300)]
    ]
    for value in [low, high, *draws]:
        written = as_written(value, parameter, formats)
        assert low <= written <= high
        assert written == pytest.approx(value, rel=0.01, abs=0 if parameter.log else 0.01)
        for layout in formats:
            text = layout.write(written)
            assert float(text.replace("%", "e-2")) == written
            assert "." in text and len(text) <= (8 if layout.spec.startswith("8") else 20)


@pytest.mark.parametrize(
    ("spec", "parameter", "message"),
    [
        ("8.4f", Real(100, 50000), r"50000.0000 takes 10 characters, not 8; \{\{ x:8 \}\}"),
        ("6.3f", Real(-10, 10), "-10.000 takes 7"),
        ("8.4f", Real(1e-6, 1e-2, log=True), "written as 0.0000"),
        ("8.4f", Real(1e-6, 1), "written as 0.0000"),
        (".2f", Real(1.001, 1.004), "written as 1.00"),
        (".2e", Real(1000, 1001), "written as 1.00e"),
        (".1f", Real(0, 1, step=0.25), "written as"),
        (".2f", Real(0.125, 0.125), "written as 0.12"),
        ("3d", Integer(1, 1000), "takes 4 characters"),
        (".1e", Integer(1, 1000), "written as"),
        ("8", Categorical(["steel", "aluminium"]), "takes 9 characters"),
        (".4", Categorical(["steel", "iron"]), "written as stee"),
        (".1f", Categorical([0.5, 0.25]), "written as 0.2"),
    ],
)
def test_a_format_that_cannot_hold_the_range_is_refused(spec, parameter, message):
    with pytest.raises(StudyError, match=rf"deck, line 2: in \{{\{{ x:{spec} .*{message}"):
        Template(f"title\n{{{{ x:{spec} }}}}", {"x": parameter}, "deck")


@pytest.mark.parametrize(
    ("spec", "parameter"),
    [
        (".1f", Real(0, 1)),
        ("1.3f", Real(0, 100)),
        (".2f", Real(-1, 1, step=0.05)),
        ("10.3e", Real(1e-9, 1e9, log=True)),
        ("04d", Integer(0, 9999)),
        ("8.1f", Integer(-5, 5)),
        ("8.2f", Real(0, None, start=10, scale=5)),
    ],
)
def test_a_format_that_can_is_accepted(spec, parameter):
    assert Template(f"{{{{ x:{spec} }}}}", {"x": parameter}, "deck").names == {"x"}


@posix_only
def test_the_study_records_what_was_written_and_resumes_from_it(tmp_path, caplog):
    path = shell_problem(tmp_path, "echo f = $1", 8)
    edit(path, "{{ x }}", "{{ x:.2f }}")
    edit(path, "low = 0,", "start = 0.12345, low = 0,")
    run(path, budget=4)
    run(path)
    assert not caplog.text
    edit(path, "seed = 1", "seed = 2")
    run(path, budget=10)
    trials = Study(path).trials()
    assert [trial.value for trial in trials] == [trial.params["x"] for trial in trials]
    assert trials[0].params == {"x": 0.12} != trials[8].params


@posix_only
def test_an_open_range_that_outgrows_its_field_fails_the_trial_unrun(tmp_path):
    path = shell_problem(tmp_path, "echo f = -$1", 1)
    edit(path, "low = 0, high = 1", "low = 0, start = 5, scale = 1")
    edit(path, "{{ x }}", "{{ x:4.2f }}")
    with Study(path) as study:
        study.ask()
        with study._session.transaction(write=True) as store:
            store.connection.execute("""UPDATE trials SET params = '{"x": 12.5}'""")
    with pytest.raises(StudyError, match=r"x does not fit the format 4\.2f: 12\.50 takes 5"):
        run(path)
    assert not list((tmp_path / "p.trials/0000").iterdir())
