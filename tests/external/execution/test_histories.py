"""Reductions over every row or match, in long files and over the folders of restarts."""

import os
import random
import threading
import tracemalloc

import pytest

from askde.external import Study, StudyError, run
from askde.external.execution import histories, patterns, results
from askde.external.parsing import column_history, wildcards
from askde.external.problem.sections import OutputSection
from askde.external.reread import reread
from tests.external.support import edit, posix_only, shell_problem
from tests.external.test_declarations import call

VALUES = [3.0, 9.0, 1.0, 4.0, 2.0, 5.0]
REDUCED = {"first": 3, "last": 5, "min": 1, "max": 9, "mean": 4, "sum": 24}
OF_LAST_3 = {"first": 4, "min": 2, "max": 5, "mean": 11 / 3, "sum": 11}


def table(first, last, value=float, header="# Time Cl Cd", row="{t} 0.5 {x}"):
    rows = (row.format(t=t, x=value(t)) for t in range(first, last + 1))
    return "\n".join([header, *rows, ""])


@pytest.fixture
def reading(tmp_path):
    """Write one text or several files, and return the output's value and origin, or its fault."""

    def reading(files, **keys):
        for name, text in (files if isinstance(files, dict) else {"0/out": files}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        keys = {"file": "*/out"} | ({} if "pattern" in keys else {"column": "Cd"}) | keys
        found = results.read_results(tmp_path, {"f": OutputSection(**keys)})
        return found.reason or (found.outputs["f"], found.origins["f"])

    return reading


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(column_history, "_BLOCK", 200)
    monkeypatch.setattr(column_history, "_AT_ONCE", 4)
    monkeypatch.setattr(histories, "_BLOCK", 1000)
    monkeypatch.setattr(histories, "_CONTEXT", 20)


@pytest.mark.parametrize("keys", [{}, {"column": -1}, {"pattern": r"^\d 0.5 (\S+)"}])
def test_every_reduction(reading, keys):
    text = table(0, 5, VALUES.__getitem__)
    assert {how: reading(text, reduce=how, **keys)[0] for how in REDUCED} == REDUCED
    assert {how: reading(text, reduce=how, last=3, **keys)[0] for how in OF_LAST_3} == OF_LAST_3
    value, origin = reading(text, reduce="max", last=50, **keys)
    assert (value, *origin[:3], origin.over[:8]) == (9, "0/out", 3, "1 0.5 9.0", "max of 6")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("# Forces\n# Time\tCl\tCd", "{t}\t0.5\t{x}"),
        ('"Iter", "CL", "CD"', " {t}, 0.5, {x}"),
        ("t;Cl;Cd [N]\ns;-;N", "{t};0,5;{x:.0f},0"),
        ("| it | Cl | Cd |\n+----+----+----+", "| {t} | 0.5 | {x} |"),
        ("# Time Cl Cd Cm", "{t} (0.5 {x} 1e-3)"),
        ("part,kind,Cd", "p{t},shell,{x}"),
        ("NODE CL CD", "{t} ***** {x:.0f}.0D+00"),
        ("Time Cl Cd", "{t} 0.5 {x}\nwriting the fields of this step"),
        ("Time Cl Cd", "{t} 0.5 {x}\n\nTime Cl Cd"),
        ("Time Cl Cd", "\x1b[32m{t} 0.5 {x}\x1b[0m\r"),
    ],
)
def test_no_row_is_lost_between_blocks_in_any_layout(reading, small_blocks, header, row):
    text = table(1, 150, header=header, row=row)
    assert reading(text, reduce="sum")[0] == 150 * 151 / 2
    assert reading(text.encode("utf-16"), reduce="mean", last=101)[0] == 100
    value, origin = reading(text, reduce="first", last=40)
    assert value == 111 and "111" in origin.text and "111" in text.split("\n")[origin.line - 1]


def test_no_match_is_lost_or_doubled_between_blocks(reading, small_blocks):
    text = "".join(f"Time = {t}\n  solving\n  Cd : {t}.5\n" for t in range(1, 151))
    value, origin = reading(text, pattern=r"^Time = \d+\n.*\n  Cd : (\S+)$", reduce="sum")
    assert (value, origin.line, origin.over) == (150 * 151 / 2 + 75, 450, "sum of 150 matches")
    assert "longer than the limit" in reading(
        text, pattern=r"Time[\s\S]*Cd : (\S+)\s*", reduce="sum"
    )


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        ("40 0.5 nan", "a value is not finite"),
        ("40 0.5 ********", "a value is not finite"),
        ("40 0.5", "a row has 2 columns, not 3"),
        ("40 0.5-40.0", "a row has 2 columns, not 3"),
        ("40 0.5 4_0", "'4_0' is not a number"),
        ("40 0.5 3m", "suffix"),
    ],
)
def test_a_broken_row_fails_only_a_reduction_that_needs_it(reading, small_blocks, broken, message):
    text = table(1, 60).replace("40 0.5 40.0", broken)
    for keys in ({}, {"last": 21}):
        fault = reading(text, reduce="max", **keys)
        assert message in fault and fault.endswith(f"\n  line 41: {broken}")
    assert reading(text, reduce="min", last=20)[0] == 41


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (table(1, 9) + "mean 0.5 5.0\n", {}, "may or may not belong"),
        (table(1, 9) + "the end of it all\n1 0.5 5.0\n2 0.5 5.0\n", {"last": 2}, "may or may not"),
        ("part Cd\nwing 1\ntail 2\nTotal 3\n", {}, "sums up the others"),
        (table(1, 9) + "alpha Cd\n2 0.5\n", {}, "another table has a column Cd"),
        (table(1, 9) + "a b c d\n1 2 3 4\n", {"column": 3}, "may or may not belong"),
        (table(1, 9, header="Time Cd Cd"), {}, "two columns are headed Cd"),
        (table(1, 9, row="{t} 0.5 {x:.4f}")[:-3], {}, "ends in the middle of its last row"),
        (table(1, 9), {"column": "Cm"}, "no table with the column Cm"),
        (table(1, 9), {"column": 4}, "only 3 columns"),
        (table(1, 0), {}, "no row with the column Cd"),
        (table(1, 9, lambda _: 1e308), {}, "overflows"),
        ("x" * 2**21, {}, "line is longer than the limit"),
        ("t = 900 ns\nt = 1.2 us\n", {"pattern": "t = (.*)"}, "unit changes from ns to us"),
        ("t = 1\nt = nan\nt = 3\n", {"pattern": r"t = (\d+)"}, "passes over a line\n  line 2"),
        ("t = 1\nt = 1.5e-3\nt = 3\n", {"pattern": r"t = ([\d.]+)"}, "takes only '1.5'"),
    ],
    ids=range(15),
)
def test_a_history_in_doubt_gives_no_number(reading, text, keys, message):
    assert message in reading(text, reduce="sum", **keys)


def test_other_tables_between_the_blocks_of_a_column_are_left_out(reading):
    other = "node ux uy uz\n1 70 80 90\n2 70 80 90\n"
    assert reading(table(1, 3) + other + table(4, 5) + other, reduce="sum")[0] == 15


def test_files_follow_each_other_by_their_numbers(tmp_path):
    names = ["-10", "-5", "0", "1e-05", "0.25", "0.5", "50", "100", "log", "log2.csv", "log10.csv"]
    for name in [*names, ".hidden", "stdout.log"]:
        (tmp_path / name).touch()
    assert wildcards.find_files(tmp_path, "*", ["stdout.log"]) == names
    (tmp_path / "log[2].csv").touch()
    assert wildcards.find_files(tmp_path, "log[2].csv") == ["log[2].csv"]
    assert wildcards.find_files(tmp_path, "log[0-9].csv") == ["log2.csv"]


@posix_only
def test_links_that_loop_cannot_make_a_search_endless(tmp_path, reading):
    for name in "abcd":
        os.symlink(".", tmp_path / name)
    assert "more than the limit of 10,000 files" in reading({}, file="*/" * 30 + "out")


@pytest.mark.parametrize("keys", [{}, {"column": 3}])
def test_a_restart_replaces_the_rows_that_it_computed_again(reading, small_blocks, keys):
    files = {
        "0/out": table(1, 70, lambda t: t if t <= 50 else 1e6) + "7",
        "50/out": table(51, 100) + "10",
        "100/out": table(101, 130),
        "130/out": table(1, 0),
    }
    value, origin = reading(files, reduce="sum", **keys)
    assert (value, origin.file, origin.over) == (130 * 131 / 2, "100/out", "sum of 130 rows")
    assert reading(files, reduce="mean", last=101, **keys)[0] == 80
    assert reading(files, **keys)[0] == 130


@pytest.mark.parametrize(("header", "first"), [("Iter Cl Cd", 1), ("Node Cl Cd", 3)])
def test_a_count_that_begins_anew_or_is_no_clock_drops_nothing(reading, header, first):
    files = {"0/out": table(1, 4, header=header), "1/out": table(first, 4, header=header)}
    assert reading(files, reduce="sum")[0] == 10 + sum(range(first, 5))


def test_each_file_has_its_own_columns(reading):
    files = {"0/out": table(1, 4), "4/out": table(5, 8, header="Time Cd Cm Cl", row="{t} {x} 0 7")}
    assert reading(files, reduce="sum")[0] == 36
    assert "column 2 is headed otherwise" in reading(files, reduce="sum", column=2)
    assert "in 0/out: it has no table with the column Cm" in reading({}, reduce="sum", column="Cm")
    assert reading({}, reduce="sum", column="Cm", last=4)[0] == 0


def test_a_name_is_read_in_the_last_file_and_a_pattern_in_all(reading):
    files = {"9/out": "f = 1\ng = 4\n", "10/out": "f = 2\n"}
    assert reading(files, column=None)[0] == 2
    assert reading(files, pattern="g = (.*)")[0] == 4
    assert reading({}, file="*/none") == "*/none was not written"


@pytest.mark.parametrize("keys", [{}, {"pattern": r" 0.5 (\S+)"}])
def test_memory_does_not_grow_with_the_history(tmp_path, reading, monkeypatch, keys):
    monkeypatch.setattr(histories, "_BLOCK", 2**18)
    row = "{t} 0.5 {x}" + " " * 2000
    reading(table(1, 5000, row=row), reduce="first")  # 10 MB, beyond the window of a last value
    tracemalloc.start()
    try:
        assert reading({}, reduce="mean", **keys)[0] == 2500.5
        assert tracemalloc.get_traced_memory()[1] < 5 * 2**20
    finally:
        tracemalloc.stop()


def test_a_run_that_stops_does_not_wait_for_a_reduction(tmp_path):
    (tmp_path / "out").write_text(table(1, 9))
    (halt := threading.Event()).set()
    with pytest.raises(patterns.HaltedError):
        results.read_results(tmp_path, {"Cd": OutputSection(reduce="max")}, "out", None, halt)


def test_the_quick_way_through_plain_rows_reads_as_the_careful_one(reading, monkeypatch):
    rng = random.Random(0)
    pieces = [*" \t,;|()#=\n\r-.e_", "nan", "Cd", "Time", "1", "\n\n", "mean", "k", '"']
    for _ in range(150):
        mark = rng.choice([" ", "\t", ",", "; "])
        text = list(table(1, 14).replace(" ", mark).removeprefix(f"#{mark}"))
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 2)] = rng.choice(pieces)
        keys = {"reduce": "sum", "column": rng.choice(["Cd", 3]), "last": rng.choice([None, 5])}
        found = []
        for at_once in (2, 1000):  # the first share always goes the careful way
            monkeypatch.setattr(column_history, "_AT_ONCE", at_once)
            found.append(reading("".join(text), **keys))
        assert found[0] == found[1], "".join(text)


RESTARTED = r"mkdir -p p/0 p/2; printf 't f\n1 1\n2 2\n3 9\n' > p/0/h; printf 't f\n3 6\n' > p/2/h"
OUTPUTS = '[outputs]\nf = { file = "p/*/h", reduce = "Average", last = 2 }'


@posix_only
def test_a_study_checks_runs_and_rereads_a_reduction(tmp_path):
    (tmp_path / "p/99").mkdir(parents=True)
    (tmp_path / "p/99/h").write_text("t f\n100 77\n")  # left by a run by hand
    path = shell_problem(tmp_path, RESTARTED, 1, f'copy = ["p"]\n{OUTPUTS}')
    assert "f = 4.0  (minimized, mean of 2 rows)\n      p/2/h, line 2: 3 6" in call("check", path)
    assert run(path).best.value == 4
    assert "f: p/2/h, line 2 (mean of 2 rows)" in call("export", path)
    edit(path, "last = 2", "last = 3")
    with pytest.raises(StudyError, match="askde reread"):
        Study(path)
    assert reread(path).after[0].value == 3


@posix_only
def test_a_copy_with_its_middle_left_out_is_never_reduced(tmp_path):
    path = shell_problem(tmp_path, r"printf 't f\n1 1\n'", 2)
    run(path)
    log = tmp_path / "p.trials/0000/stdout.log"
    log.write_text(table(1, 5000, header="t g f", row="{t} 0.5 {x}" + " " * 1000))
    log.write_bytes(results.end_of(log))  # as a Dask worker sends it
    edit(path, "[command]", '[outputs]\nf = { reduce = "mean" }\n[command]')
    correction = reread(path)
    assert correction.gone == (0,) and [trial.value for trial in correction.after] == [None, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Average"', '"median"', 'f reduce: must be "last", "first"'),
        ('reduce = "Average", ', "", "say what to make of the last 2"),
        ("last = 2", "last = 0", "f last: expected a whole number >= 1"),
        ("last = 2", "last = 1_000_001", "f last: .* <= 1000000"),
        ("p/*/h", "**/h", r"one \* for each level"),
        ("p/*/h", "../*/h", "must lie in the trial's own directory"),
        ("p/*/h", "*.toml", "p.toml is copied in, and .* would take it for a result"),
    ],
)
def test_a_bad_entry_is_refused_before_any_trial(tmp_path, old, new, message):
    path = shell_problem(tmp_path, RESTARTED, 1, f'copy = ["p.toml"]\n{OUTPUTS}')
    edit(path, old, new)
    with pytest.raises(StudyError, match=message):
        run(path)
