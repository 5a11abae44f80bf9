import pytest

import askde
from askde.external import Study, StudyError
from tests.external.support import WING, write


def test_the_file_gives_the_space_and_the_start(tmp_path):
    with Study(write(tmp_path)) as study:
        assert study.space == {
            "camber": askde.Real(0, 0.09, start=0.02),
            "layers": askde.Integer(1, 8),
            "größe": askde.Real(1000, 5000, log=True),
            "model": askde.Categorical(["laminar", "réalisable", "-O2"]),
        }
        assert (study.objective, study.direction) == ("cd", "minimize")
        assert study.constraints == {"cl": (0.8, None)}
        start = study.ask().params
    assert (start["camber"], start["model"]) == (0.02, "laminar")
    assert start["größe"] == pytest.approx(5e6**0.5)


@pytest.mark.parametrize(
    "content",
    [
        *(WING.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        WING.replace("\n", "\r\n").encode(),
        WING.replace("\n", "\r").encode(),
        WING.replace(" = ", "\u00a0=\u00a0").encode(),
        WING.replace("[study]", "[ Study ]")
        .replace("low", "LOW")
        .replace("jade", " JADE")
        .encode(),
        WING.replace("20", '"20"').replace("integer", "Int").encode(),
        WING.encode() + b"# 20 \xb0C\n",
    ],
)
def test_it_is_read_however_it_was_saved(tmp_path, content):
    (tmp_path / "other.toml").write_bytes(content)
    with Study(tmp_path / "other.toml") as other, Study(write(tmp_path)) as plain:
        assert other.space == plain.space
        assert other.status().budget == 20
        assert [t.params for t in other.ask_batch(3)] == [t.params for t in plain.ask_batch(3)]


def test_a_guessed_code_page_is_announced(tmp_path, caplog):
    text = WING.replace("größe", "скорость потока").replace("réalisable", "турбулентный")
    (tmp_path / "p.toml").write_bytes(text.encode("cp1251"))
    assert "скорость потока" in Study(tmp_path / "p.toml").space
    assert "read as cp1251" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgte", r"\[study\]: unknown key 'budgte'; did you mean 'budget'"),
        ("[constraints]", "[constrains]", "did you mean 'constraints'"),
        ("high = 0.09", "hihg = 0.09", "camber: unknown key 'hihg'; did you mean 'high'"),
        ("minimize", "minimise", "did you mean 'minimize'"),
        ('"jade"', '"jaed"', "did you mean 'jade'"),
        ("seed = 1", "[study.options]\npopulaton = 9", "did you mean 'population'"),
        ("[study]", "", r"belongs under \[study\]"),
        ("budget = 20", "budget = 2.5", "budget: expected a whole number"),
        ("budget = 20", "budget = 0", "budget: expected a whole number >= 1"),
        ("budget = 20", "budget = 20\nBudget = 5", "given twice"),
        ("budget = 20", "budget = 2026-01-01", "date"),
        ("min = 0.8", "min = 0,8", "write decimals with a point"),
        ('"cd"', "“cd”", "straight quotes"),
        ('"cd"', "cd", "put text in quotes"),
        ("log = true", "log = True", "lower case"),
        ("high = 0.09", "high = -1", "camber: the bounds are reversed"),
        ("high = 0.09,", "", "give low and high"),
        ("high = 8", "high = 8.5", "whole number"),
        ("start = 0.02", "start = 0.5", "camber: start must be at most"),
        ('"integer"', '"integer", start = 9', "layers = 9.0 is outside"),
        ('"-O2"]', '"-O2"], low = 1', "choices cannot go with low"),
        ('"-O2"', '"laminar"', "repeated"),
        ("layers", "ID", "trials' own number"),
        ('"cd"', '"camber"', "both a parameter and an output"),
        ("cl =", "camber =", r"start: it breaks \[constraints\] camber"),
        ("{ min = 0.8 }", "0.8", r"as in \{ min = 0.8 \}"),
        ("min = 0.8", "min = 0.8, max = 0.1", "above max"),
        ("min = 0.8", "min = nan", "finite"),
        ('minimize = "cd"', 'minimize = "cd"\nmaximize = "cl"', "jade takes one objective"),
        ("[study]", '[command]\nrun = "solve {{ camber }}"\n[study]', "list of arguments"),
        ("[study]", "[outputs]\ncd = { pattern = 'x' }\n[study]", "one group"),
        ("[study]", "[outputs]\ncd = { pattern = '(' }\n[study]", "not a regular expression"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    assert old in WING
    with pytest.raises(StudyError, match=f"wing.toml: .*{message}"):
        Study(write(tmp_path, WING.replace(old, new)))
    assert not (tmp_path / "wing.db").exists()
