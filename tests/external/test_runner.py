import json
import signal
import subprocess
import sys
import threading

import pytest

from askde.external import Study, StudyError, run
from askde.external.execution import attempt
from benchmarks.external import kills
from tests.external.support import (
    ASKDE,
    alive,
    edit,
    posix_only,
    read_pids,
    require,
    shell_problem,
    wait_for,
)

pytestmark = posix_only
#: The first trial ends at once; the others record their process and hang while `hang` exists.
HANGING = (
    'if [ $2 -gt 0 -a -e ../../hang ]; then echo $$ >> ../../pids; exec sleep 99; fi; echo "$1"'
)


def second_trial(folder, script, command=""):
    path = shell_problem(folder, f"if [ $2 = 0 ]; then echo 1; exit; fi\n{script}", 2, command)
    run(path)
    return Study(path).trials()[1]


def test_each_trial_has_its_own_copies_templates_and_logs(tmp_path):
    folder = tmp_path / "étude nº 1"
    (folder / "case" / "empty").mkdir(parents=True)
    (folder / "case" / "mesh").write_text("mesh")
    (folder / "case" / "in").write_bytes("{{X}}\r\n{{ x:.2f }} {{1, 2}} é".encode("utf-16"))
    (tmp_path / "tool").write_text('#!/bin/sh\nread x; echo "f = $x" > out; echo "$MODE" >&2')
    (tmp_path / "tool").chmod(0o755)
    command = (
        'copy = ["case", "../tool"]\ntemplates = ["case/in"]\nstdin = "case/in"\n'
        'results = "out"\nenv = { MODE = "trial {{ id }}" }'
    )
    path = shell_problem(folder, "echo spoilt >> case/mesh; ./tool", 3, command)
    assert run(path, workers=2).evaluations == 3
    for trial in Study(path).trials():
        directory, x = folder / trial.directory, trial.params["x"]
        assert trial.value == x
        assert (directory / "case/in").read_bytes() == f"{x}\n{x:.2f} {{{{1, 2}}}} é".encode()
        assert (directory / "case/mesh").read_text() == "meshspoilt\n"
        assert (directory / "case/empty").is_dir()
        assert (directory / "stderr.log").read_text() == f"trial {trial.id}\n"
        assert trial.asked <= trial.finished
    assert (folder / "case" / "mesh").read_text() == "mesh"


def test_a_value_reaches_the_solver_as_one_argument_and_stays_text(tmp_path):
    choice = "a b; touch pwned $(touch pwned) {{ id }} 'é\""
    path = shell_problem(tmp_path, 'printf %s "$1" > got; echo 1', 1)
    edit(path, "low = 0, high = 1", f"choices = [{json.dumps(choice)}]")
    run(path)
    assert (tmp_path / "p.trials/0000/got").read_text("utf-8") == choice
    assert not list(tmp_path.rglob("pwned"))


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo f = 1; exit 3", "sh ended with exit code 3"),
        ("echo f = 1; kill -SEGV $$", "sh was killed by SIGSEGV"),
        ("echo all done", "no value for f in stdout.log"),
        ("echo f = NaN", "f is not a number"),
        ("echo 'f = ********'", "f is not a number"),
    ],
)
def test_a_failure_has_a_reason(tmp_path, script, reason):
    trial = second_trial(tmp_path, script)
    assert (trial.status, trial.reason, trial.value) == ("failed", reason, None)


def test_a_stale_file_is_never_a_result(tmp_path):
    (tmp_path / "out").write_text("f = -1")
    (tmp_path / "p.trials" / "0001").mkdir(parents=True)
    (tmp_path / "p.trials" / "0001" / "out").write_text("f = -2")
    path = shell_problem(tmp_path, "[ $2 = 1 ] || echo 5 > out", 2, 'copy = ["."]\nresults = "out"')
    assert run(path).best.value == 5
    assert Study(path).trials()[1].reason == "out was not written"
    assert not (tmp_path / "p.trials/0000/p.trials").exists()


def test_a_retry_starts_afresh_and_costs_no_budget(tmp_path):
    script = "mkdir mine && echo >> ../../tries && [ $(wc -l < ../../tries) = 3 ] && echo 7"
    trial = second_trial(tmp_path, script, "retries = 2")
    assert (trial.value, trial.attempts, trial.directory) == (7, 3, "p.trials/0001-3")


def test_a_timeout_ends_every_process_that_the_solver_started(tmp_path):
    require("setsid")
    script = (
        "trap '' TERM\n"
        "(setsid sleep 99 & echo $! >> pids)\n"  # an orphan in a session of its own
        "(env -i sleep 99 & echo $! >> pids)\n"  # an orphan without the environment
        "setsid env -i sleep 99 & echo $! $$ >> pids; echo f = 0; wait"
    )
    trial = second_trial(tmp_path, script, "timeout = 1")
    assert trial.reason == "timeout after 1 s"
    assert not any(map(alive, read_pids(tmp_path / trial.directory / "pids", 4)))


def test_a_timeout_ends_mpi_ranks(tmp_path):
    require("mpirun")
    ranks = "mpirun --allow-run-as-root --oversubscribe --mca oob_tcp_if_include lo -n 2"
    trial = second_trial(tmp_path, f"{ranks} sh -c 'echo $$ >> pids; exec sleep 99'", "timeout = 4")
    assert trial.reason == "timeout after 4 s"
    assert not any(map(alive, read_pids(tmp_path / trial.directory / "pids", 2)))


def test_a_solver_that_prints_without_end_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(attempt, "LARGEST_LOG", 2**20)
    trial = second_trial(tmp_path, "while :; do echo iterating, iterating, iterating; done")
    assert trial.reason == "printed more than the limit of 1 MiB"


def test_a_run_whose_first_trials_all_fail_stops_with_the_solvers_words(tmp_path):
    path = shell_problem(tmp_path, "echo no licence for you >&2; exit 2", 100)
    with pytest.raises(StudyError, match=r"(?s)first 10 trials all failed.*no licence for you"):
        run(path)
    edit(path, "echo no licence for you >&2; exit 2", "echo $1")
    status = run(path, budget=12)
    assert (status.evaluations, status.failed) == (12, 10)


def test_quick_failures_do_not_stop_a_run_whose_slow_trial_succeeds(tmp_path):
    script = "[ $2 = 0 ] || exit 1; until [ -e ../0010 ]; do sleep 0.05; done; sleep 0.3; echo 1"
    assert run(shell_problem(tmp_path, script, 14), workers=2).evaluations == 14


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"sh"', '"no-such-solver"', "'no-such-solver' is neither on the PATH"),
        ("{{ x }}", "{{ xx }}", "did you mean 'x'"),
        ("{{ x }}", "{{ x:d }}", "format does not fit"),
        ("[command]", '[command]\ncopy = ["p.tml"]', "did you mean 'p.toml'"),
        ("[command]", '[command]\nresults = "../out"', "trial's own directory"),
        ("[command]", '[command]\nstdin = "in"', "under templates or copy"),
        ("budget = 4", "", "needs a budget"),
    ],
)
def test_a_faulty_set_up_spends_no_budget(tmp_path, old, new, message):
    path = shell_problem(tmp_path, "echo 1")
    edit(path, old, new)
    with pytest.raises(StudyError, match=message):
        run(path)
    assert Study(path).status().evaluations == 0


def test_workers_go_on_past_a_slow_trial(tmp_path):
    script = "[ $2 = 0 ] && until [ -e ../0009 ]; do sleep 0.02; done; echo 1"
    status = run(shell_problem(tmp_path, script, 10, "timeout = 20"), workers=2)
    assert (status.evaluations, status.failed) == (10, 0)


def test_a_run_ends_with_a_finite_space_and_takes_over_what_was_asked(tmp_path):
    path = shell_problem(tmp_path, "echo $1", 50)
    edit(path, "high = 1", 'high = 4, type = "integer"')
    Study(path).ask_batch(2)
    run(path, workers=3)
    assert sorted(trial.value for trial in Study(path).trials()) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_loses_nothing_and_the_next_run_takes_up_what_was_pending(tmp_path, name):
    path, number = shell_problem(tmp_path, HANGING, 6), getattr(signal, name)
    (tmp_path / "hang").touch()
    with subprocess.Popen(
        [*ASKDE, "run", path, "--workers", "2"], stderr=subprocess.PIPE
    ) as driver:
        pids = read_pids(tmp_path / "pids", 2)
        driver.send_signal(number)
        errors = driver.communicate(timeout=30)[1].decode()
    if name != "SIGKILL":
        assert (driver.returncode, errors.splitlines()[-1][:8]) == (128 + number, "Stopped.")
        assert not any(map(alive, pids))
    before = Study(path).trials()
    assert [trial.status for trial in before] == ["succeeded", "pending", "pending"]
    (tmp_path / "hang").unlink()
    status = run(path)
    assert (status.evaluations, status.failed, status.pending) == (6, 0, 0)
    assert [trial.value for trial in Study(path).trials()[:3]] == [t.params["x"] for t in before]
    assert not any(map(alive, pids))


def test_during_a_run_others_may_tell_but_not_run_or_edit(tmp_path, caplog):
    script = "touch ../../begun; until [ -e ../../go ]; do sleep 0.02; done; echo 1"
    path = shell_problem(tmp_path, script, 2, "timeout = 60")
    thread = threading.Thread(target=run, args=[path])
    thread.start()
    try:
        wait_for((tmp_path / "begun").exists)
        with pytest.raises(StudyError, match="another askde run"):
            run(path)
        edit(path, "minimize", "maximize")
        Study(path).tell(0, {"f": 5})
        assert "takes effect once the run ends" in caplog.text
    finally:
        (tmp_path / "go").touch()
        thread.join()
    assert [trial.value for trial in Study(path).trials()] == [5, 1]
    assert Study(path).status().best.value == 5


def test_python_is_this_interpreter_where_the_path_has_none(tmp_path):
    path = shell_problem(
        tmp_path, "import sys; print('f = 1', sys.executable)", 1, 'env = { PATH = "" }'
    )
    edit(path, '"sh"', '"python"')
    run(path)
    assert sys.executable in (tmp_path / "p.trials/0000/stdout.log").read_text()


def test_kills_at_random_moments(tmp_path):
    assert kills.check(tmp_path, "jade", kills=3)
