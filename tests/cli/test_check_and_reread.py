import re
import shutil

import pytest
from click.testing import CliRunner

from askde.cli.commands import askde as group
from askde.external import Study, StudyError, run
from tests.external.support import edit, posix_only, shell_problem

pytestmark = posix_only
#: Trial 2 crashes after printing its table.
TABLE = "echo >> ../../calls; echo wrong right; echo -$1 $1; [ $2 != 2 ]"


def call(*arguments):
    return CliRunner().invoke(group, list(map(str, arguments)))


def values(path):
    return [trial.status if trial.value is None else trial.value for trial in Study(path).trials()]


@pytest.fixture
def misread(tmp_path):
    """A study that read the wrong column, whose problem file now names the right one."""
    path = shell_problem(tmp_path, TABLE, 4, '[outputs]\nf = { column = "wrong" }')
    run(path)
    xs = [trial.params["x"] for trial in Study(path).trials()]
    edit(path, '"wrong"', '"right"')
    return path, xs


def test_check_shows_what_is_written_and_read_and_stores_nothing(tmp_path):
    call("init", tmp_path)
    done = call("check", tmp_path / "problem.toml")
    assert done.exit_code == 0, done.output
    deck = tmp_path / "problem.check" / "0000" / "input.dat"
    assert str(deck) in done.stdout and "width  60.0" in deck.read_text()
    assert re.search(r"= (57\.0\d*)  \(minimized\)\n +stdout.log, line 2: mass = \1\n", done.stdout)
    assert not (tmp_path / "problem.db").exists() and not (tmp_path / "problem.trials").exists()


@pytest.mark.parametrize(
    ("script", "shown", "error"),
    [
        ("echo wing: f = 1; echo tail: f = 2", "line 2: tail: f = 2", "two readings compete"),
        ("echo f = $1; echo no licence >&2; exit 3", "x = 0.5", "no licence"),
    ],
)
def test_check_fails_if_a_trial_would(tmp_path, script, shown, error):
    done = call("check", shell_problem(tmp_path, script))
    assert done.exit_code == 1
    assert shown in done.stdout and error in str(done.exception)


def test_reread_corrects_a_study_without_running_anything_and_can_be_undone(misread):
    path, xs = misread
    stored = path.with_suffix(".db").read_bytes()
    with pytest.raises(StudyError, match="askde reread"):
        Study(path)
    change = f"trial 0: f {-xs[0]} -> {xs[0]}"
    assert change in call("reread", path, "--dry-run").stdout
    assert path.with_suffix(".db").read_bytes() == stored
    assert change in call("reread", path).stdout
    assert values(path) == [xs[0], xs[1], "failed", xs[3]]
    assert Study(path).status().best.value == min(xs[0], xs[1], xs[3])
    assert "changed: 0" in call("reread", path).stdout
    assert len((path.parent / "calls").read_text()) == 4
    assert call("reread", path, "--undo").exit_code == 0
    edit(path, '"right"', '"wrong"')
    assert values(path) == [-xs[0], -xs[1], "failed", -xs[3]]


def test_after_a_reread_the_search_knows_only_the_new_values(misread):
    path, _ = misread
    call("reread", path)
    with Study(path) as study:
        best = run(study, budget=6).best
        with study._session.transaction(write=True) as store:
            optimizer = study._session._search.look(store)
    assert optimizer.best.value == best.value > 0
    assert "would mix two readings" in str(call("reread", path, "--undo").exception)


def test_a_value_whose_files_are_gone_is_set_aside_until_it_is_retried(misread):
    path, xs = misread
    shutil.rmtree(path.parent / "p.trials/0001")
    assert "files are gone for trial 1" in call("reread", path).stderr
    assert values(path) == [xs[0], "failed", "failed", xs[3]]
    assert "trial 1" in call("retry", path, 1).stdout
    run(path)
    assert values(path)[1] == xs[1]


def test_with_no_files_left_nothing_changes(misread):
    path, _ = misread
    shutil.rmtree(path.parent / "p.trials")
    assert "has files to read" in str(call("reread", path).exception)


def test_reread_makes_results_of_trials_that_failed_for_want_of_an_entry(tmp_path):
    path = shell_problem(tmp_path, "echo the answer is $1", 3)
    with pytest.raises(StudyError, match="no value for f"):
        run(path)
    edit(path, "[command]", "[outputs]\nf = { pattern = 'is (\\S+)' }\n[command]")
    assert "failed (no value for f in stdout.log) -> f " in call("reread", path).stdout
    assert values(path) == [trial.params["x"] for trial in Study(path).trials()]


def test_an_entry_for_what_was_read_by_name_needs_a_reread(tmp_path):
    path = shell_problem(tmp_path, "echo f = 9; echo the answer is $1", 2)
    run(path)
    edit(path, "[command]", "[outputs]\nf = { pattern = 'is (\\S+)' }\n[command]")
    with pytest.raises(StudyError, match="askde reread"):
        run(path, budget=3)
    call("reread", path)
    assert "f: stdout.log, line 2" in call("export", path).stdout


def test_an_edit_that_would_fail_every_trial_is_refused(misread):
    path, xs = misread
    edit(path, '"right"', '"rihgt"')
    assert "every trial would fail" in str(call("reread", path).exception)
    edit(path, '"rihgt"', '"wrong"')
    assert values(path)[0] == -xs[0]


def test_a_bare_number_is_in_doubt_once_a_later_trial_names_the_output(tmp_path, caplog):
    path = shell_problem(tmp_path, "[ $2 = 0 ] && echo 48210 || echo f = 1", 2)
    run(path)
    assert "trial 1 names f" in caplog.text
    call("reread", path)
    assert values(path) == ["failed", 1]
