"""Tables as people keep them: with verdicts, remarks and summaries, and as workbooks."""

import io
import random
import sys
import zipfile

import openpyxl
import pytest

from askde.external import Study, StudyError
from askde.external.tables import workbook
from tests.external.support import write

PROBLEM = """\
[parameters]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
[objective]
minimize = "cd"
"""
ROWS = "0,0.021\n1,0.024\n2,0.018\n"
OUTSIDE = "run,a,b,cd\nfirst,0.2,0.1,0.03\nsecond,0.6,0.7,0.05\n"


@pytest.fixture
def study(tmp_path):
    with Study(write(tmp_path, '[study]\nalgorithm = "jade"\n' + PROBLEM)) as study:
        study.ask_batch(3)
        yield study


def tell(study, content):
    study.tell_file(io.BytesIO(content.encode() if isinstance(content, str) else content))
    return [trial.status if trial.value is None else trial.value for trial in study.trials()]


def book(**sheets):
    made, content = openpyxl.Workbook(), io.BytesIO()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("heading", "good", "other", "meaning"),
    [
        *(
            ("status", "converged", word, "failed")
            for word in [
                *["not converged", "Timed out", "error: negative volume", "non-converged"],
                *["did not converge", "mesh failed", "CANCELLED", "max iterations", "DIVERGED"],
            ]
        ),
        ("Status", "OK", "running", "pending"),
        ("status", "", "converged in 80 iterations", 0.002),
        ("status", "done", "no errors", 0.002),
        ("Solver status", "ok", "aborted", "failed"),
        ("state", "COMPLETE", "FAIL", "failed"),
        ("state", "solid", "liquid", 0.002),
        ("converged", "yes", "no", "failed"),
        ("Converged?", "TRUE", "FALSE", "failed"),
        ("converged", "1", "0", "failed"),
        ("failed", "0", "1", "failed"),
        ("exit code", "0", "137", "failed"),
        ("notes", "fine", "checked twice", 0.002),
        ("error", "0.001", "0.002", 0.002),
    ],
)
def test_a_verdict_beside_a_number_is_heeded(study, heading, good, other, meaning):
    table = f"id,cd,{heading}\n0,0.021,{good}\n1,0.002,{other}\n2,0.018,{good}\n"
    assert tell(study, table) == [0.021, meaning, 0.018]


@pytest.mark.parametrize(
    ("heading", "word"),
    [("status", "oscillating"), ("status", "2"), ("converged", "almost"), ("note", "diverged")],
)
def test_a_verdict_in_doubt_is_refused(study, heading, word):
    with pytest.raises(StudyError, match=f"line 3: {heading} .*{word}"):
        tell(study, f"id,cd,{heading}\n0,0.021,\n1,0.002,{word}\n")


@pytest.mark.parametrize(
    ("cell", "meaning"),
    [
        *((cell, "failed") for cell in ["#DIV/0!", "#NAME?", "#WERT!", "Err:502", "not converged"]),
        *((cell, "pending") for cell in ["#N/A", "n/a", "-", "TBD", "running"]),
    ],
)
def test_words_in_place_of_a_result(study, cell, meaning):
    assert tell(study, f"cd,id\n0.021,0\n{cell},1\n0.018,2\n") == [0.021, meaning, 0.018]


@pytest.mark.parametrize(
    "table",
    [
        f"id,cd\n{ROWS}Mean,0.021\nStd. dev.,0.003\nMin,0.018\n",
        f"id,cd\n{ROWS}\nTotal:,0.063\nRun by Ann, with the new mesh, on Monday\n",
        "id,cd\n0,0.021\n#rerun on the finer mesh, see notes\n#1,0.5\n1,0.024\n2,0.018\n",
        f"id,cd\nTrial number,Drag coefficient\n{ROWS}",
        f"id cd\n{ROWS.replace(',', ' ')}end\n",
        "id,cd,Cd(r)\n0,0.021,9\n1,0.024,9\n2,0.018,9\n",
    ],
)
def test_remarks_headings_and_summaries_are_passed_over(study, table):
    assert tell(study, table) == [0.021, 0.024, 0.018]


def test_a_bracket_that_is_no_unit_makes_another_column(study):
    with pytest.raises(StudyError, match="no column for cd"):
        tell(study, "id,Cd(r)\n0,0.021\n")


@pytest.mark.parametrize(
    ("row", "values"),
    [
        ("Mean,0.4,0.4,0.04", []),
        ("Mittelwert,0.4,0.4,0.04", []),
        ("max,0.6,0.7,0.05", []),
        ("max,1,1,0.09", [0.09]),
        ("#3,0.4,0.4,0.01", [0.01]),
    ],
)
def test_a_summary_is_not_a_design(study, caplog, row, values):
    assert tell(study, f"{OUTSIDE}{row}\n")[3:] == [0.03, 0.05, *values]
    assert ("line 4" in caplog.text) == (not values)


def test_means_without_a_known_label_are_refused(study):
    with pytest.raises(StudyError, match="line 4: its numbers are the means"):
        tell(study, f"{OUTSIDE},0.4,0.4,0.04\n")


def test_an_export_can_be_filled_in(study):
    study.export(text := io.StringIO())
    assert tell(study, text.getvalue().replace(",,pending", ",0.5,pending", 1))[:2] == [
        0.5,
        "pending",
    ]


def test_a_workbook_is_told_like_text(study):
    rows = [["Tunnel run 4"], [], ["id", "cd [-]"], [0, 1.234, None, "gusty"], [1, "#DIV/0!"]]
    content = book(Notes=[["see the next sheet"]], Results=[*rows, [2, "0,018"], ["Mean", "=B4"]])
    assert tell(study, content) == [1.234, "failed", 0.018]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (book(A=[["id", "cd"], [], [0, "=1/2"]]), "line 3: cd is a formula with no value"),
        (book(A=[["nothing"]], B=[["id", "cdd"]]), "in the sheet 'B', .*did you mean 'cd'"),
        (b"\xd0\xcf\x11\xe0 an old .xls", "save it as"),
    ],
    ids=["formula", "misspelt", "xls"],
)
def test_a_workbook_that_cannot_be_told_says_why(study, content, message):
    with pytest.raises(StudyError, match=message):
        tell(study, content)


def test_a_workbook_needs_its_extra_and_has_limits(study, monkeypatch):
    content = book(A=[["id", "cd"], [0, 1]])
    for name in ("LARGEST_UNPACKED", "MOST_CELLS"):
        with monkeypatch.context() as patch, pytest.raises(StudyError, match="the limit of"):
            patch.setattr(workbook, name, 3)
            tell(study, content)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(StudyError, match='the extra "xlsx"'):
        tell(study, content)


def test_a_damaged_workbook_gives_a_clear_error(study):
    rng, refused = random.Random(0), 0
    with zipfile.ZipFile(io.BytesIO(book(A=[["id", "cd"], [0, 1]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for damaged in [*parts] * 3:
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for name, part in parts.items():
                archive.writestr(
                    name, part[: rng.randrange(len(part))] if name == damaged else part
                )
        try:
            assert tell(study, content.getvalue())[0] == 1
        except StudyError:
            refused += 1
    assert refused
