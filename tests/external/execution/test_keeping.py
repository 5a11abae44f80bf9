"""Which directories stay, by the command's `keep`."""

import pytest

from askde.external import Study, StudyError, run
from tests.external.execution.test_cases import wing
from tests.external.support import edit, posix_only, shell_problem
from tests.external.test_declarations import call

pytestmark = posix_only
# Trial 1 fails, trial 2 is the best, and trial 3 succeeds at its second attempt.
SOLVER = 'case ${PWD##*/} in 0001*|0003) exit 1;; esac; echo "f = $((($2 - 2) * ($2 - 2)))"'


def kept(path):
    return sorted(entry.name for entry in path.with_suffix(".trials").iterdir())


@pytest.mark.parametrize(
    ("keep", "left"),
    [("failed", ["0001", "0001-2"]), ("Best", ["0001", "0001-2", "0002"]), ("none", [])],
)
def test_only_what_is_kept_stays(tmp_path, keep, left):
    path = shell_problem(tmp_path, SOLVER, 5, f'retries = 1\nkeep = "{keep}"')
    assert run(path, workers=2).best.id == 2 and kept(path) == left
    assert ("p.trials/0002" in call("status", path)) == (keep == "Best")


def test_the_disk_is_freed_during_the_run(tmp_path):
    path = shell_problem(tmp_path, 'echo "f = -$(ls .. | wc -l)"', 4, 'keep = "none"')
    assert run(path).best.value == -1


def test_a_later_keep_clears_up_earlier_runs_and_nothing_else(tmp_path, caplog):
    path = shell_problem(tmp_path, f"ln -s {tmp_path}/mesh mesh; echo f = $2", 3)
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh/points").touch()
    run(path)
    trials = tmp_path / "p.trials"
    for name in ("0001-mine", "0099", ".discarded-by-a-killed-run"):
        (trials / name).mkdir()
    (trials / "0002-2").symlink_to(tmp_path / "mesh")
    edit(path, "[command]", '[command]\nkeep = "best"')
    run(path)
    assert kept(path) == ["0000", "0001-mine", "0002-2", "0099"]
    assert (tmp_path / "mesh/points").exists() and "deletes 2 directories" in caplog.text


def test_the_best_of_several_objectives_is_the_front(tmp_path):
    path = shell_problem(tmp_path, "echo f = $2; echo g = $(($2 % 2 * -1))", 4, 'keep = "best"')
    edit(path, '"f"', '["f", "g"]')
    edit(path, "jade", "random")
    run(path)
    assert kept(path) == ["0000", "0001"]


def test_the_cases_of_a_failed_trial_stay_until_a_retry_has_mended_it(tmp_path):
    fail = f'[ "$0 $1" = "1 dive" -a ! -e {tmp_path}/ok ] && exit 1'
    run(path := wing(tmp_path, fail, 'keep = "failed"'))
    assert kept(path) == ["0001"] and (tmp_path / "wing.trials/0001/cruise/stdout.log").exists()
    (tmp_path / "ok").touch()
    call("retry", path)
    assert run(path).failed == 0 and kept(path) == []


def test_a_misspelt_keep_is_refused(tmp_path):
    with pytest.raises(StudyError, match='keep: must be "all", "failed", "best" or "none"'):
        Study(shell_problem(tmp_path, "echo 1", 1, 'keep = "bset"'))
