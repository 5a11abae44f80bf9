import math

import pytest

from askde.external.execution import results
from askde.external.parsing.numerals import AmbiguousNumberError, read_number
from askde.external.problem.sections import OutputSection as Source

POLAR = """\
       XFOIL         Version 6.99
 1 1 Reynolds number fixed          Mach number fixed
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000  9.000

   alpha    CL        CD       CDp       CM
  ------ -------- --------- --------- --------
"""
ROW = "   4.000   0.7146   0.00693   0.00080  -0.0892\n"
FORCE = """\
# CofR        : (0 0 0)
# Time        \t(total_x total_y total_z)\t(pressure_x pressure_y pressure_z)
1             \t(9 9 9)\t(9 9 9)
2             \t(1.5e-01 -2.5e-01 0)\t(4 5 6)
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D-03", 1e-3),
        (".1E-02", 1e-3),
        ("0.25-101", 0.25e-101),
        ("-0.25+101", -0.25e101),
        ("+5.", 5),
        ("−0,25", -0.25),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1\u00a0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1.234", 1.234),
        ("0,007", 0.007),
        ("-Infinity", -math.inf),
        *((text, None) for text in ["", "1-101", "1.0-2.0", "1_000", "0x1F", "1e", "2026-01-02"]),
    ],
)
def test_numbers(text, value):
    assert read_number(text) == value


def test_a_thousands_mark_is_settled_by_other_numbers_or_refused():
    assert read_number("1,234", ",") == 1.234
    for text, mark in [("1,234", None), ("1,234", "."), ("1.234", ",")]:
        with pytest.raises(AmbiguousNumberError, match="may mean 1234"):
            read_number(text, mark)


@pytest.mark.parametrize(
    "text",
    [
        "cd = 0.007",
        "CD=7.0D-03",
        "Cd: .7E-02",
        "  cd   0.007  ",
        "  7.0e-03 cd",
        "0.8 cl 0.007 cd",
        "cl 0.8 cd 0.007",
        "cd\t0.007 [-]",
        "cd,0.007",
        "cd = 0,007",
        "cd [-] ..... = 0.007  # final",
        "cd = 0.007.",
        "cd = 0.007N",
        "cl=0.8,cd=0.007,cm=1",
        "0.007",
        "mesh has 12 cells\n*********\n0.007\n*********\n",
        '{"cd": 0.007}',
        'start\n{\n  "CD": 7e-3,\n  "history": [{"cd": 9}]\n}\nend',
        '{"cd": 9}\n{"forces": {"cd": [0.007]}}',
        "{'cd': 0.007, 'cl': 1}",
        "iter 1 cd = 0.5\niter 2 cd = 0.007",
        "cd = 0.5\nFinal cd = 0.007",
        "cd = 0.007\ntime to compute cd: 12 s\nresidual of cd = 1e-9",
        "cd = 0.007\ncd_old = 1\ndcd = 2\ncl/cd = 3\ncdp = 4\n# cd = 5",
        "cd = 0.007\nsh: 1: cd: can't cd to /x\n17",
        "cd = 0.007\nCd = 9",
        "the drag coefficient cd = 0.007 was found",
        "\x1b[32mcd\x1b[0m = \x1b[1m0.007\x1b[0m",
        "10%\r50%\rcd = 0.007\r\n",
        "alpha,cd\n1,0.5\n2,0.007\n",
        "cd = 0.007".encode("utf-16"),
        "cd = 0.007".encode("utf-8-sig"),
        b"Fl\xfcgel \x00\xff\ncd = 0.007",
    ],
)
def test_a_value_is_found_as_solvers_write_it(read, text):
    reading = read(text, "cd")
    assert (reading.reason, reading.outputs["cd"]) == (None, 0.007)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "no value for cd in out"),
        ("drag = 0.5", "no value for cd"),
        ("cd = 0.5\ncd = NaN", "cd is not a number"),
        ("cd = 0.5\ncd: -nan(ind)", "cd is not a number"),
        ("cd = 0.5\ncd ********", "cd is not a number"),
        ("cd = 0.5\ncd =", "cd is not a number"),
        ("cd = 0.5\ncd = 1.5e", "cd is not a number: '1.5e'"),
        ("cd = 1.#INF", "cd is infinite"),
        ("********", "cd is not a number"),
        ('{"cd": null}', "cd is not a number"),
        ("cd = 1,234", "ambiguous"),
    ],
)
def test_what_is_no_result_never_falls_back_on_an_earlier_value(read, text, reason):
    assert reason in read(text, "cd").reason


def test_a_lone_number_cannot_stand_for_one_of_two_outputs(read):
    assert read("0.5", "cd", "cl").reason == "no value for cd in out"


def test_names_that_differ_only_in_case_are_kept_apart(read):
    assert read("CL = 0.8\nCl = 0.01", "CL", "Cl").outputs == {"CL": 0.8, "Cl": 0.01}
    assert read("CL = 0.8", "CL", "Cl").reason == "no value for Cl in out"


def test_other_outputs_are_kept_but_prose_is_not(read):
    text = "reading 3 files\nsolving for p, residual = 1e-3\ncm = -0.1\nL/D: 90\ncd = 0.007"
    assert read(text, "cd").outputs == {"cd": 0.007, "cm": -0.1, "L/D": 90}


def test_columns_of_a_polar(read):
    sources = {"drag": Source(column="cd"), "lift": Source(column=2), "cm": Source(column=-1)}
    assert read(POLAR + ROW, **sources).outputs == {"drag": 0.00693, "lift": 0.7146, "cm": -0.0892}
    assert read(POLAR + ROW, "cd", "cl").outputs["cd"] == 0.00693
    for source in sources.values():
        assert read(POLAR, cd=source).reason == "no value for cd in out"
    assert "2 columns, not 5" in read(POLAR + ROW + ROW[:15], cd=Source(column="CL")).reason
    starred = ROW.replace("0.00693", "*******")
    assert read(POLAR + ROW + starred, cd=Source(column="CD")).reason == "cd is not a number"


def test_columns_of_openfoam_files(read):
    assert read(FORCE, y=Source(column="total_y"), z=Source(column=7)).outputs == {
        "y": -0.25,
        "z": 6,
    }
    average = "# Area : 1\n# Time  \tareaAverage(p)\n1 \t5\n2 \t-0.05\n"
    assert read(average, p=Source(column="areaAverage(p)")).outputs == {"p": -0.05}


def test_a_pattern_takes_its_last_match(read):
    source = Source(pattern=r"^took (\S+) steps")
    assert read("took 5 steps\ntook 1.2D1 steps\n", n=source).outputs == {"n": 12}
    assert read("diverged", n=source).reason.endswith("n in out: the pattern does not match")
    assert read("", n=Source(file="other")).reason == "other was not written"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_only_the_end_of_a_long_file_is_read_but_its_header_is_found(read, monkeypatch, encoding):
    monkeypatch.setattr(results, "WINDOW", 1000)
    content = ("early = 1\nstep drag\n" + "1 0.5\n" * 1000 + "2 0.25\n").encode(encoding)
    assert read(content, cd=Source(column="drag")).outputs == {"cd": 0.25}
    assert read(content, "early").reason == "no value for early in out"
