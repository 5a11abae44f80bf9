"""A study with several objectives: its front, through edits and corrections."""

import csv
import io
import json

import numpy as np
import pytest

from askde.external import Study, StudyError, run
from askde.external.reread import reread, undo_reread
from tests.external.support import edit, posix_only, shell_problem, write
from tests.external.test_declarations import call

TRADE = """\
[study]
algorithm = "random"
seed = 1
[parameters]
x = { low = 0, high = 1 }
[objective]
maximize = "lift"
minimize = ["drag", "mass"]
[constraints]
g = { max = 0.7 }
"""


@pytest.fixture
def path(tmp_path):
    return write(tmp_path, TRADE)


def add(study, drag, lift, g=0.0):
    study.add({"x": len(study.trials()) / 100}, {"drag": drag, "mass": 1, "lift": lift, "g": g})


def undominated(trials, signs):
    costs = {t.id: np.multiply(t.values, signs) for t in trials if t.feasible}
    beats = lambda a, b: (a <= b).all() and (a < b).any()  # noqa: E731
    return {id for id, own in costs.items() if not any(beats(c, own) for c in costs.values())}


def test_the_front_is_what_nothing_dominates_after_any_result_or_edit(path):
    rng = np.random.default_rng(0)
    with Study(path) as study:
        for trial in reversed(study.ask_batch(60)):
            drag, mass, lift = rng.integers(0, 5, 3).tolist()  # with ties
            outputs = {"drag": drag, "mass": mass, "lift": lift + drag, "g": rng.random()}
            study.tell(trial, outputs if trial.id % 9 else None)
            if trial.id % 10 == 0:
                assert {t.id for t in study.status().front} == undominated(
                    study.trials(), [1, 1, -1]
                )
        assert study.objectives == {"drag": "minimize", "mass": "minimize", "lift": "maximize"}
    for old, new, signs in [
        ("0.7", "0.2", [1, 1, -1]),
        ("high = 1", "high = 0.6", [1, 1, -1]),
        (', "mass"', "", [1, -1]),
    ]:
        edit(path, old, new)
        with Study(path) as study:
            front = study.status().front
            assert {t.id for t in front} == undominated(study.trials(), signs) != set()
            assert [t.values[0] for t in front] == sorted(t.values[0] for t in front)


def test_status_and_export_show_the_front_or_else_the_nearest(path):
    with Study(path) as study:
        add(study, 0, 9, g=1.0)
        assert (study.status().best.id, study.status().front) == (0, ())
        assert "No trial is feasible yet. Nearest: trial 0" in call("status", path)
        for drag, lift in [(3, 4), (1, 2), (2, 1)]:
            add(study, drag, lift)
        assert (study.status().best, study.trials()[1].value) == (None, None)
        with pytest.raises(StudyError, match=r"several objectives; see Study\.objectives"):
            assert study.direction
    shown = json.loads(call("status", path, "--json"))
    assert (shown["best"], shown["objectives"]) == (None, ["drag", "mass", "lift"])
    assert shown["front"] == [
        {"id": 2, "values": [1, 1, 2], "params": {"x": 0.02}, "feasible": True},
        {"id": 1, "values": [3, 1, 4], "params": {"x": 0.01}, "feasible": True},
    ]
    assert call("status", path).splitlines()[1:4] == [
        "Front: 2 trials (drag minimized, mass minimized, lift maximized)",
        "  trial  drag  mass  lift     x",
        "      2     1     1     2  0.02",
    ]
    rows = csv.DictReader(io.StringIO(call("export", path, "--front")))
    assert [(row["id"], row["lift"]) for row in rows] == [("2", "2.0"), ("1", "4.0")]


def test_a_long_front_is_shown_from_end_to_end(path):
    table = "x,drag,mass,lift,g\n" + "".join(f"{i / 99},{i**2},1,{i},0\n" for i in range(50))
    call("tell", path, "--file", write(path.parent, table, "t.csv"))
    rows = [line.split()[0] for line in call("status", path).splitlines()[3:-1]]
    assert (len(set(rows)), rows[0], rows[-1]) == (20, "0", "49")


def test_patience_counts_from_the_last_gain_of_the_front(path):
    edit(path, "seed = 1", "seed = 1\npatience = 2")
    with Study(path) as study:
        for drag, lift in [(1, 1), (2, 0), (2, 2), (1, 1), (5, 0)]:
            study.tell(study.ask(), {"drag": drag, "mass": 1, "lift": lift, "g": 0})
        assert (study.ask(), study.status().stop_reason) == (None, "patience")


@posix_only
def test_a_second_objective_keeps_the_trials_and_the_optimizer_learns_both(tmp_path):
    path = shell_problem(tmp_path, 'echo "f = $1"; echo "g = $1"; echo "h = -$1"', budget=6)
    run(path)
    assert call("export", path, "--front").count("\n") == 2
    edit(path, 'minimize = "f"', 'minimize = "f"\nmaximize = "g"\nreference = { G = 0.1 }')
    with pytest.raises(StudyError, match="jade takes one objective; for 2, use one of auto"):
        Study(path)
    edit(path, '"jade"', '"auto"')
    with Study(path) as study:
        status = run(study, budget=8, progress=True)
        with study._session.transaction() as store:
            optimizer = study._session._search.look(store)
    assert status.evaluations == 8 and [t.values for t in status.front] == [
        tuple(best.values) for best in optimizer.front
    ]
    assert len(status.front) == 8 and optimizer.reference == [np.inf, 0.1]
    edit(path, "[command]", "[outputs]\ng = { pattern = 'h = (.*)' }\n[command]")
    reread(path)
    assert len(json.loads(call("status", path, "--json"))["front"]) == 1
    undo_reread(path)
    edit(path, "[outputs]\ng = { pattern = 'h = (.*)' }\n", "")
    assert len(json.loads(call("status", path, "--json"))["front"]) == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"mass"', '"lift"', "give each name once"),
        ('"mass"', "3", r"minimize\[1\]: expected text"),
        ('maximize = "lift"\nminimize = ["drag", "mass"]', "minimize = []", "needs either"),
        ("seed = 1", "noisy = true", "noisy = true goes with one objective"),
        ("[constraints]", "reference = { drg = 1 }\n[constraints]", "did you mean 'drag'"),
        ("[constraints]", "reference = { drag = nan }\n[constraints]", "drag must be finite"),
        ('minimize = ["drag", "mass"]', "reference = { lift = 1 }", "goes with several"),
        ('"mass"', ", ".join(f'"f{i}"' for i in range(99)), "limit of 100"),
    ],
)
def test_bad_objectives_are_refused(path, old, new, message):
    edit(path, old, new)
    with pytest.raises(StudyError, match=message):
        Study(path)
