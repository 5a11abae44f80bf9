"""A trial with [cases] runs the command once for each, and never twice without need."""

import csv
import io
import json
import signal
import subprocess

import pytest

from askde.external import Study, StudyError, run
from askde.external.execution import outages
from askde.external.reread import reread, undo_reread
from tests.external.support import ASKDE, edit, posix_only, wait_for, write
from tests.external.test_declarations import call, exported

pytestmark = posix_only
WING = """\
[study]
algorithm = "random"
budget = 3
seed = 1
[parameters]
x = { low = 1, high = 2 }
[cases]
cruise = { alpha = 2 }
climb = { alpha = 7.0 }
dive = { alpha = -1 }
[outputs]
cd = {}
[derived]
drag = "0.8 * cruise.cd + 0.2 * climb.cd + 0 * dive.cd"
[objective]
minimize = "drag"
[constraints]
climb.cl = { min = 1.2 }
"""
SOLVE = 'echo "cd = $2"; echo "cl = $3"; echo "other = 5"'


def wing(folder, before="", command=""):
    """The solver notes each start, with the trial as $0, the case as $1, alpha as $2, x as $3."""
    script = f'echo "$0 $1" >> {folder}/started; {before}\n{SOLVE}'
    words = ["sh", "-c", script, "{{ id }}", "{{ case }}", "{{ alpha }}", "{{ x }}"]
    return write(folder, f"{WING}[command]\nrun = {json.dumps(words)}\n{command}\n")


def started(folder):
    lines = (folder / "started").read_text().splitlines()
    (folder / "started").unlink()
    return lines


def trials(path):
    with Study(path) as study:
        return study.trials()


def test_each_case_has_its_values_its_directory_and_its_outputs(tmp_path):
    path = wing(tmp_path)
    assert run(path, workers=2).evaluations == 3
    assert len(set(lines := started(tmp_path))) == len(lines) == 9
    with Study(path) as study:
        trial, row = study.trials()[1], exported(study)[1]
        assert study.cases["cruise"] == {"alpha": 2.0}
        study.export(tmp_path / "all.csv")
        assert study.tell_file(tmp_path / "all.csv") == []
    assert (trial.value, trial.outputs["climb.cl"]) == (pytest.approx(3), trial.params["x"])
    assert (trial.directory, trial.attempts, trial.workers) == ("wing.trials/0001", 1, 2)
    assert trial.seconds == pytest.approx(sum(case.seconds for case in trial.cases.values()))
    assert trial.origins["dive.cd"][:3] == ("dive/stdout.log", 1, "cd = -1.0")
    assert "cd = 7.0" in (tmp_path / trial.cases["climb"].directory / "stdout.log").read_text()
    assert (row["cruise.cd"], row["climb.cd"]) == ("2.0", "7.0")


def test_cases_run_side_by_side_and_on_no_more_workers_than_there_are(tmp_path):
    meet = f"""touch {tmp_path}/at-$0$1; ls {tmp_path}/at-* | wc -l >> {tmp_path}/counts
        until [ $(wc -l < {tmp_path}/counts) -ge 2 ]; do sleep 0.01; done; rm {tmp_path}/at-$0$1"""
    assert run(wing(tmp_path, meet, "timeout = 20"), workers=2).failed == 0
    assert max(map(int, (tmp_path / "counts").read_text().split())) == 2
    assert sorted(started(tmp_path)[:2]) == ["0 climb", "0 cruise"]


def test_a_failure_names_its_case_spares_the_rest_and_a_retry_runs_what_is_missing(tmp_path):
    fail = f'if [ "$0 $1" = "1 climb" -a ! -e {tmp_path}/ok ]; then echo stall >&2; exit 3; fi'
    path = wing(tmp_path, fail, "retries = 1")
    run(path)
    assert started(tmp_path)[3:7] == ["1 cruise", "1 climb", "1 climb", "2 cruise"]
    failed = trials(path)[1]
    assert (failed.reason, failed.detail) == ("case climb: sh ended with exit code 3", "stall")
    (tmp_path / "ok").touch()
    call("retry", path)
    assert trials(path)[1].outputs == {
        "cruise.cd": 2,
        "cruise.cl": failed.params["x"],
        "cruise.other": 5,
    }
    assert run(path).failed == 0
    assert started(tmp_path) == ["1 climb", "1 dive"]
    mended = trials(path)[1]
    assert mended.cases["cruise"] == failed.cases["cruise"]
    assert mended.origins["cruise.cd"] == failed.origins["cruise.cd"]
    assert mended.origins["climb.cd"].file == "climb-3/stdout.log"


@pytest.mark.parametrize(
    ("old", "new"), [("alpha = 2", "alpha = 3"), ("cd = {}", "cd = { pattern = 'other = (.*)' }")]
)
def test_a_case_that_would_now_be_run_or_read_otherwise_is_run_again(tmp_path, old, new):
    path = wing(tmp_path, f"[ $1 = cruise -o -e {tmp_path}/ok ] || exit 1")
    with pytest.raises(StudyError, match="case climb"):
        run(path, budget=1)
    (tmp_path / "ok").touch()
    call("retry", path)
    edit(path, old, new)
    assert run(path, budget=1).best.outputs["cruise.cd"] in (3, 5)


def test_a_run_that_was_killed_resumes_with_the_missing_cases(tmp_path):
    path = wing(tmp_path, f"[ $1 != dive -o -e {tmp_path}/ok ] || sleep 60")
    with subprocess.Popen([*ASKDE, "run", path], stderr=subprocess.DEVNULL) as driver:
        wait_for(lambda: (log := tmp_path / "started").exists() and "dive" in log.read_text())
        driver.send_signal(signal.SIGKILL)
    (tmp_path / "ok").touch()
    assert run(path, budget=1).best.value == pytest.approx(3)
    assert started(tmp_path) == ["0 cruise", "0 climb", "0 dive", "0 dive"]


def test_an_outage_of_one_case_costs_no_budget_and_no_finished_case(tmp_path, monkeypatch):
    monkeypatch.setattr(outages, "_FIRST_WAIT", 0.01)
    down = f"[ $1 = climb -a $0 -gt 0 -a $(grep -c climb {tmp_path}/started) -lt 8 ] && exit 1"
    status = run(wing(tmp_path, down), budget=7)
    assert (status.evaluations, status.failed) == (7, 0)
    lines = started(tmp_path)
    assert [lines.count(f"2 {case}") for case in ("cruise", "climb", "dive")] == [1, 2, 1]


def test_formulas_and_limits_that_name_no_case_hold_for_each(tmp_path):
    path = wing(tmp_path)
    edit(
        path,
        "[objective]",
        'ratio = "cl / cd"\nangle = "alpha + 10 * (case == \'dive\')"\n[objective]',
    )
    edit(path, "{{ alpha }}", "{{ angle:.1f }}")
    edit(path, "[command]", 'ratio = { min = 0 }\n"dive.ratio" = { max = 0 }\n[command]')
    best = run(path, budget=1).best
    assert best.outputs["dive.ratio"] == best.params["x"] / 9 and not best.feasible
    with Study(path) as study:
        assert study.constraints == {
            "climb.cl": (1.2, None),
            "cruise.ratio": (0, None),
            "climb.ratio": (0, None),
            "dive.ratio": (None, 0),
        }


def test_an_output_may_belong_to_one_case(tmp_path):
    path = wing(tmp_path, "[ $1 = dive ] && echo flutter at 31")
    edit(path, "cd = {}", "cd = {}\ndive.speed = { pattern = 'flutter at (.*)' }")
    assert run(path, budget=1).best.outputs["dive.speed"] == 31


def test_check_runs_every_case_and_names_the_one_that_fails(tmp_path):
    shown = call("check", wing(tmp_path))
    assert "Case climb, alpha = 7.0" in shown and "climb/stdout.log, line 1: cd = 7.0" in shown
    shown = call_failing("check", wing(tmp_path, "[ $1 = cruise ] && exit 2"))
    assert shown == "a trial would fail: case cruise: sh ended with exit code 2"
    assert len(started(tmp_path)) == 6


def call_failing(*arguments):
    with pytest.raises(StudyError) as error:
        call(*arguments)
    return str(error.value)


def test_a_reread_reads_each_case_and_leaves_those_never_run_to_a_retry(tmp_path):
    path = wing(tmp_path, '[ "$0 $1" = "1 climb" ] && { echo other = 6; echo cl = 2; exit; }')
    run(path, budget=2)
    started(tmp_path)
    edit(path, "cd = {}", "cd = { pattern = 'other = (.*)' }")
    first, second = reread(path).after
    assert first.value == 5 and second.reason.startswith("case dive: it has not been run")
    call("retry", path)
    run(path, budget=2)
    assert started(tmp_path) == ["1 dive"] and trials(path)[1].value == pytest.approx(5.2)


def test_a_case_that_is_added_later_is_all_that_is_run(tmp_path):
    path = wing(tmp_path)
    run(path)
    before, _ = trials(path), started(tmp_path)
    edit(path, "[outputs]", "stall = { alpha = 15 }\n[outputs]")
    assert [trial.value for trial in trials(path)] == [trial.value for trial in before]
    edit(path, "0 * dive.cd", "stall.cd")
    with pytest.raises(StudyError, match=r"stall\.cd.*askde reread"):
        Study(path)
    reread(path)
    assert [t.cases for t in undo_reread(path).after] == [t.cases for t in before]
    reread(path)
    call("retry", path)
    assert run(path).best.value == pytest.approx(18)
    assert started(tmp_path) == ["0 stall", "1 stall", "2 stall"]


@pytest.mark.parametrize("by_hand", [False, True])
def test_results_at_one_operating_point_are_never_taken_for_another(tmp_path, by_hand):
    path = wing(tmp_path)
    if by_hand:
        call("ask", path)
        call("tell", path, 0, "cruise.cd=1", "Climb.CD=2", "dive.cd=3", "climb.cl=4")
    else:
        run(path, budget=1)
    edit(path, "alpha = 7.0", "alpha = 8")
    for opening in (Study, reread):
        with pytest.raises(StudyError, match=r"climb now has alpha = 8, .* are for 7\.0"):
            opening(path)


def test_a_table_has_a_column_for_each_case(tmp_path):
    path = write(tmp_path, WING)
    (blank,) = csv.DictReader(io.StringIO(call("ask", path, "--format", "csv")))
    assert list(blank) == ["id", "x", "climb.cl", "cruise.cd", "climb.cd", "dive.cd"]
    with Study(path) as study:
        table = b"x;Cruise.CD;climb.cd;dive.cd;climb.cl\n1,5;1;2;0;1,3\n"
        assert study.tell_file(io.BytesIO(table))[0].value == pytest.approx(1.2)
        with pytest.raises(StudyError, match=r"lacks climb\.cl"):
            study.add({"x": 1}, {"cd": 1, "cl": 2})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"drag"\n', '"cd"\n', r"cd has a value for each case; name one, as in cruise\.cd"),
        ('"drag"\n', '"criuse.cd"\n', "did you mean 'cruise'"),
        ("climb.cl =", "clmb.cl =", "did you mean 'climb'"),
        ("0.2 * climb.cd", "0.2 * clmb.cd", "did you mean 'climb'"),
        ("0.2 * climb.cd", "0.2 * cd", "drag has a value for each case"),
        ("0.2 * climb.cd", "climb.x", "x is the same in every case"),
        ("climb.cl =", "climb.drag =", "drag is the same in every case"),
        ("climb.cl =", "climb.alpha =", r"alpha is given under \[cases\]"),
        ("{ alpha = -1 }", "{}", r"\[cases\] dive: it lacks alpha"),
        ("{ alpha = -1 }", "-1", "must be a table of numbers or text"),
        ("alpha = -1", "alpha = [1, 2]", "must be a table of numbers or text"),
        ("alpha = -1", "alpha = nan", "alpha must be finite"),
        ("alpha = -1", 'alpha = "{{ x }}"', "alpha is not filled in"),
        ("alpha =", "x =", r"x is under \[parameters\] too"),
        ("alpha =", "id =", "the trials' own number"),
        ("dive =", '"../dive" =', "name it with 1 to 40 letters"),
        ("dive =", "Climb =", "differ only in their spelling"),
        ("dive =", "".join(f"c{i} = {{}}\n" for i in range(200)) + "dive =", "limit of 200"),
        ("{{ alpha }}", "{{ alpha:.0e }}", None),
        ("{{ alpha }}", "{{ alpha:d }}", "does not fit alpha"),
    ],
)
def test_a_bad_case_is_refused_before_any_trial(tmp_path, old, new, message):
    path = wing(tmp_path)
    edit(path, old, new)
    if message is None:
        edit(path, "7.0", "7.5")
    with pytest.raises(StudyError, match=message or "7.5 would be written as"):
        run(path)
    assert not (tmp_path / "started").exists()
