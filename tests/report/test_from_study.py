"""What a study's table holds, as its problem file grows and is edited."""

import json
import sqlite3

import numpy as np
import pytest

from askde.external import Study, run
from askde.report import Report
from tests.external.support import edit, posix_only, write

CASES = """\
[study]
algorithm = "sobol"
budget = 6
seed = 1
[parameters]
x = { low = 0, high = 1 }
[cases]
slow = { speed = 1 }
fast = { speed = 3 }
[derived]
drag = "0.5 * slow.cd + 0.5 * fast.cd"
[objective]
minimize = "drag"
[command]
"""


def tell_all(path, outputs):
    with Study(path) as study:
        for trial in study.ask_batch(20):
            study.tell(trial, outputs(trial.params))


def read(path):
    with Study(path) as study:
        return Report(study), study.status()


@posix_only
def test_cases_and_derived_values_of_a_run_and_its_resumption(tmp_path):
    script = 'test "$0$1" != 23 && echo "cd = $(($0 + $1))" && echo "cl = 0.$1"'
    words = json.dumps(["sh", "-c", script, "{{ id }}", "{{ speed }}"])
    path = write(tmp_path, f"{CASES}run = {words}\n")
    run(path, budget=3, workers=2)
    run(path, workers=1)
    report, _ = read(path)
    assert [each.workers for each in report._answers.workers.stretches] == [2, 1]
    assert "case fast" in report.answer("failures")
    report.write(tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text("utf-8")
    assert "<b>2</b>best drag" in html and "<code>= 0.5 * slow.cd + 0.5 * fast.cd</code>" in html
    assert '<tr><td>fast<td class="soft">speed = 3<td>3<td>0.3<td>1</tr>' in html


def test_a_trial_left_pending_overnight_counts_only_in_the_run_that_ended_it(tmp_path):
    tell_all(path := write(tmp_path), lambda p: {"cd": 1, "cl": 1})
    database = sqlite3.connect(path.with_suffix(".db"))
    database.execute(
        "UPDATE trials SET asked = 1e9, run_began = 1e9 + 5e4, "
        "finished = 1e9 + 5e4 + 60 * (id + 1), seconds = 60, workers = 1"
    ).connection.commit()
    database.close()
    workers = read(path)[0]._answers.workers
    assert (workers.busy, workers.stretches[0].length) == pytest.approx((1, 1200))


def test_trials_that_an_edit_left_outside_are_no_evidence_against_a_constraint(tmp_path):
    tell_all(path := write(tmp_path), lambda p: {"cd": p["camber"], "cl": 0.5 + 10 * p["camber"]})
    assert read(path)[0]._answers.constraints.standings[0].blocked is not None
    edit(path, "low = 0.0, high = 0.09, start = 0.02", "low = 0.05, high = 0.09")
    edit(path, ', "-O2"]', "]")
    report, status = read(path)
    table = report._answers.table
    assert table.ids[table.best.row] == status.best.id and table.columns[3].labels[2] == "-O2"
    np.testing.assert_array_equal(table.inside, table.feasible)
    assert report._answers.constraints.standings[0].state == "slack"


def test_a_second_objective_gives_the_studys_front(tmp_path):
    tell_all(path := write(tmp_path), lambda p: {"cd": p["camber"], "cl": p["layers"]})
    edit(path, 'minimize = "cd"', 'minimize = "cd"\nmaximize = "cl"')
    edit(path, '"jade"', '"random"')
    report, status = read(path)
    table = report._answers.table
    assert table.objectives == [("cd", 1), ("cl", -1)] and table.best is None
    assert table.ids[table.front].tolist() == [trial.id for trial in status.front] != []
    edit(path, "min = 0.8", "min = 9")
    report, _ = read(path)
    assert "cl was never met" in report.answer("constraints") and "front" not in report.plots
    report.write(tmp_path / "page.html")
