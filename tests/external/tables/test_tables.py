import csv
import io

import pytest

from askde.external import Study, StudyError
from tests.external.support import WING, write

TABLE = """\
id,camber,layers,größe,model,cd,cl
0,0.02,,,,0.007,0.81
1,,,,,failed,
2,,,,,,
,0.03,2,1250.5,réalisable,0.006,1.125
"""
GERMAN = TABLE.replace(",", ";").replace(".", ",")


@pytest.fixture
def study(tmp_path):
    with Study(write(tmp_path)) as study:
        study.ask_batch(3)
        yield study


def tell(study, content):
    return study.tell_file(io.BytesIO(content.encode() if isinstance(content, str) else content))


def exported(study):
    study.export(text := io.StringIO())
    return text.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        *(TABLE.encode(name) for name in ["utf-8-sig", "utf-16", "cp1252", "mac_roman"]),
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
        "sep=;\n" + GERMAN.replace("1250,5", "1.250,5"),
        GERMAN.replace(";", "\t").encode("utf-16"),
        GERMAN.replace("0,02", "0.02").replace("1250,5", "1250.5"),
        "Tunnel run 4, cd and cl\n,,,\n\n" + TABLE.replace("\n", "\n\n,,,,,,\n"),
        TABLE.upper().replace(",", " , "),
        TABLE.replace("cd,cl", "CD [-],Cl (-)"),
        TABLE.replace("cl\n", "cl\n,[-],,[mm],,-,-\n"),
        TABLE.replace("0.007", '"0,007"'),
        TABLE.replace("failed", "NaN"),
        TABLE + TABLE,
    ],
)
def test_a_table_is_read_as_people_save_it_and_only_once(study, content):
    assert [trial.id for trial in tell(study, content)] == [0, 1, 3]
    trials = study.trials()
    assert [trial.status for trial in trials] == ["succeeded", "failed", "pending", "succeeded"]
    assert trials[0].outputs == {"cd": 0.007, "cl": 0.81}
    assert trials[3].outputs == {"cd": 0.006, "cl": 1.125}
    assert trials[3].params == {"camber": 0.03, "layers": 2, "größe": 1250.5, "model": "réalisable"}
    assert (study.status().evaluations, study.status().outside) == (2, 1)
    before = exported(study)
    assert tell(study, content) == []
    assert exported(study) == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE + "9,,,,,1,1", "line 6: unknown trial id 9"),
        (TABLE + "0,,,,,0.008,0.81", "line 6: trial 0 already has another result"),
        (TABLE + "2,0.5,,,,1,1", "camber is 0.5, but trial 2 was asked with"),
        (TABLE + "2,,,,,1,", "lacks cl"),
        (TABLE + "2,,,,,soon,1", "cd must be a number, not 'soon'"),
        (TABLE + "2,,,,,0,007,0,8", "if commas mark decimals"),
        (TABLE + '2,,,,,"1,234",1', "may mean 1234"),
        (GERMAN + "2;;;;;1.234;1", "may mean 1234"),
        (TABLE + "2.5,,,,,1,1", "whole number"),
        (TABLE + ",,,,,1,1", "neither an id nor parameters"),
        (TABLE + ",0.5,2,2000,laminar,1,1", "camber = 0.5 is outside"),
        (TABLE + ",0.05,2,2000,laminer,1,1", "did you mean 'laminar'"),
        (TABLE.replace(",cd,", ",cdd,"), "no column for cd .*did you mean 'cd'"),
        (TABLE.replace("id,", "trial,"), "call it id"),
        ("id,cd,cl,cd\n0,1,1,2", "two columns for cd"),
        ('id,cd,cl,note\n0,1,1,"gusty\n1,2,2,calm\n', "quote is never closed"),
        ("", "no header"),
        (b"PK\x03\x04...", "workbook"),
    ],
)
def test_a_bad_table_names_the_cause_and_changes_nothing(study, content, message):
    before = exported(study)
    with pytest.raises(StudyError, match=message):
        tell(study, content)
    assert exported(study) == before


def test_parameters_that_a_spreadsheet_rounded_still_match(study):
    trial = study.trials()[1]
    tell(
        study,
        f"id,camber,größe,cd,cl\n1,{trial.params['camber']:.3f},{trial.params['größe']:.2E},1,1",
    )
    assert study.trials()[1].params == trial.params
    assert study.status().evaluations == 1


def test_further_columns_are_kept_and_an_export_reads_back(study):
    tell(study, "id cd cl cm seconds operator\n0 1 1 -0.1 7 Ann")
    study.tell(1, None, reason="fan broke")
    assert study.trials()[0].outputs == {"cd": 1, "cl": 1, "cm": -0.1, "seconds": 7}
    rows = list(csv.DictReader(io.StringIO(exported(study))))
    assert [row["status"] for row in rows] == ["succeeded", "failed", "pending"]
    assert (rows[0]["cm"], rows[0]["output:seconds"], rows[1]["reason"]) == (
        "-0.1",
        "7.0",
        "fan broke",
    )
    assert tell(study, exported(study)) == []


def test_exported_text_is_never_a_formula(tmp_path):
    text = WING.replace('"laminar", "réalisable", "-O2"', '"=1+1"').replace("layers", '"@SUM(A1)"')
    with Study(write(tmp_path, text)) as study:
        for reason in ["=A1", " +A1", "-A1", "\t@A1", "x;=A1"]:
            study.tell(study.ask(), {"cd": -1.5, "-x": 1}, reason=reason)
        rows = list(csv.reader(io.StringIO(exported(study))))
        cells = {part.strip() for row in rows for cell in row for part in cell.split(";")}
        assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-1.5"}
        trial = study.ask()
        tell(study, f"id,model,cd,cl\n{trial.id},'=1+1,1,1")
        assert study.status().best.params["model"] == "=1+1"
