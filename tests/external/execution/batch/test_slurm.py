"""Studies whose attempts are the jobs of a real Slurm."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from askde.external import Study, StudyError, run
from askde.external.execution.batch.pool import job_name
from askde.external.execution.batch.slurm import failure
from tests.external.support import (
    ASKDE,
    alive,
    askde,
    copy_example,
    edit,
    posix_only,
    read_pids,
    require,
    shell_problem,
    wait_for,
)

pytestmark = posix_only


def queued(folder, script, budget, options=(), command=""):
    """The script finds the test's folder in $HERE."""
    section = f'[queue]\nsystem = "slurm"\npoll = 1\noptions = {json.dumps(list(options))}'
    here = f"env = {{ HERE = {json.dumps(str(folder))} }}"
    return shell_problem(folder, script, budget, f"{command}\n{here}\n{section}")


#: Notes its start, and ends once the test has made a file that is named after its trial.
GATED = 'echo $$ >> "$HERE/pids"; until [ -e "$HERE/go$2" ]; do sleep 0.05; done; echo "f = $1"'


def name_of(path):
    return job_name(path.with_suffix(".trials") / "jobs")


def start(path, workers):
    command = [*ASKDE, "run", str(path), "--workers", str(workers)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def in_background(path, workers=1):
    executor = ThreadPoolExecutor(1)
    future = executor.submit(run, path, workers=workers)
    executor.shutdown(wait=False)
    return future


def trials(path):
    with Study(path) as study:
        return study.trials()


def wrap(program, script, folder, monkeypatch):
    """Put a script in front of one of Slurm's commands, which it knows as $REAL."""
    real = shlex.quote(shutil.which(program))
    (folder / "bin").mkdir(exist_ok=True)
    wrapper = folder / "bin" / program
    wrapper.write_text(f"#!/bin/sh\nREAL={real}\ncd {shlex.quote(str(folder))}\n{script}\n")
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}")


def test_each_attempt_is_a_job_wherever_the_study_lies(slurm, tmp_path, monkeypatch):
    folder = tmp_path / "50%j it's $(a) ü|"
    folder.mkdir()
    monkeypatch.setenv("SQUEUE_PARTITION", "elsewhere")
    script = 'echo job = $SLURM_JOB_ID; echo tasks = $SLURM_NTASKS; [ $2 != 1 ] && echo "f = $1"'
    path = queued(folder, script, 3, ["-n 2"], "retries = 1")
    assert run(path, workers=3).evaluations == 3
    first, failed, last = trials(path)
    assert (failed.reason, failed.attempts) == ("sh ended with exit code 1", 2)
    jobs = slurm.jobs(name_of(path))
    assert len(jobs) == 4 and first.outputs["job"] != last.outputs["job"]
    for trial in (first, last):
        assert trial.value == trial.params["x"] and trial.outputs["tasks"] == 2
        assert f"{trial.outputs['job']:.0f}" in jobs and trial.origins["f"].line == 3
    assert not list(folder.glob("p.trials/jobs/*"))


def test_time_in_the_queue_is_not_the_solvers(slurm, tmp_path, caplog):
    path = queued(tmp_path, 'echo "f = $1"', 1, ["--hold"], "timeout = 1")
    running = in_background(path)
    wait_for(lambda: "waits in the queue: JobHeldUser" in caplog.text)
    with pytest.raises(TimeoutError):
        running.result(1.2)
    slurm("scontrol", "release", *slurm.jobs(name_of(path)))
    assert running.result(60).best.seconds < 1


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGHUP])
def test_a_driver_that_was_killed_picks_up_its_jobs(slurm, tmp_path, blow):
    path = queued(tmp_path, GATED, 4, ["-n 4"])  # two run, and the others wait
    driver = start(path, 4)
    read_pids(tmp_path / "pids", 2)
    wait_for(lambda: len(slurm.jobs(name_of(path))) == 4)
    driver.send_signal(blow)
    said = driver.communicate()[1]
    assert ("4 jobs go on" in said) == (blow != signal.SIGKILL)
    (tmp_path / "go0").touch()  # ends while nobody watches
    read_pids(tmp_path / "pids", 3)
    askde("tell", path, 3, "f=9", check=True)  # whose job is then of no use
    running = in_background(path, 4)
    wait_for(lambda: slurm.jobs(name_of(path), "cancelled"))
    for id in (1, 2):
        (tmp_path / f"go{id}").touch()
    assert running.result(60).evaluations == 4
    assert len(slurm.jobs(name_of(path))) == 4 and len(read_pids(tmp_path / "pids")) == 3
    for trial in trials(path)[:3]:
        assert (trial.value, trial.directory) == (trial.params["x"], f"p.trials/{trial.id:04d}")
    assert not list(tmp_path.glob("p.trials/jobs/*"))


def test_the_xfoil_example_with_its_driver_killed_midway(slurm, tmp_path):
    require("xfoil", "xvfb-run")
    path = copy_example("xfoil", tmp_path)
    path.write_text(re.sub(r"(?m)^# (\[queue|system|options)", r"\1", path.read_text()))
    edit(path, "budget = 100", "budget = 2")
    driver = start(path, 2)
    wait_for(lambda: len(slurm.jobs(name_of(path))) >= 3)  # so a case has ended, and others run
    driver.kill()
    driver.communicate()
    assert [trial.status for trial in trials(path)][-1] == "pending"
    status = run(path, workers=2)
    assert (status.evaluations, status.failed, len(slurm.jobs(name_of(path)))) == (2, 0, 6)
    assert trials(path)[0].value == pytest.approx(0.00614, rel=0.02)


def test_a_job_of_an_earlier_set_up_is_not_taken_for_the_present_one(slurm, tmp_path):
    path = queued(tmp_path, GATED, 1)
    driver = start(path, 1)
    [solver] = read_pids(tmp_path / "pids")
    driver.kill()
    driver.communicate()
    edit(path, "go$2", "pids")
    assert run(path).best.directory == "p.trials/0000-2"
    wait_for(lambda: not alive(solver))


def test_ctrl_c_cancels_the_jobs_and_leaves_their_trials_pending(slurm, tmp_path):
    path = queued(tmp_path, GATED, 2, ["-n 8"])
    driver = start(path, 2)
    [solver] = read_pids(tmp_path / "pids")
    wait_for(lambda: len(slurm.jobs(name_of(path))) == 2)
    driver.send_signal(signal.SIGINT)
    assert "Traceback" not in driver.communicate()[1]
    wait_for(lambda: len(slurm.jobs(name_of(path), "cancelled")) == 2 and not alive(solver))
    assert [trial.status for trial in trials(path)] == ["pending"] * 2


def test_a_job_that_is_lost_with_its_node_runs_again_at_no_cost(slurm, tmp_path, caplog):
    path = queued(tmp_path, GATED, 1)
    running = in_background(path)
    read_pids(tmp_path / "pids")
    slurm("scontrol", "update", "nodename=node", "state=down", "reason=test")
    wait_for(lambda: "was lost with its node" in caplog.text)
    slurm("scontrol", "update", "nodename=node", "state=resume")
    read_pids(tmp_path / "pids", 2)
    (tmp_path / "go0").touch()
    status = running.result(60)
    assert (status.evaluations, status.failed, status.best.attempts) == (1, 0, 1)


def test_a_job_at_its_time_limit_has_failed_whatever_its_solver_says_last(slurm, tmp_path):
    script = f'trap "echo f = -1; exit 0" TERM; [ $2 = 0 ] && touch "$HERE/go0"; {GATED}'
    path = queued(tmp_path, script, 2, ["--time=10"])
    running = in_background(path)
    read_pids(tmp_path / "pids", 2)
    slurm("scontrol", "update", f"job={slurm.jobs(name_of(path))[1]}", "endtime=now+1")
    assert running.result(100).failed == 1  # Slurm looks at the clock twice a minute
    failed = trials(path)[1]
    assert (failed.reason, failed.value) == ("the job hit its time limit", None)
    log = (tmp_path / failed.directory / "slurm.log").read_text()
    assert failure(None, log) == "hit its time limit"  # as it would be once Slurm forgets it


def test_a_job_that_slurm_has_forgotten_runs_again(slurm, tmp_path, monkeypatch):
    path = queued(tmp_path, GATED, 1)
    driver = start(path, 1)
    [solver] = read_pids(tmp_path / "pids")
    driver.kill()
    driver.communicate()
    slurm.clear()
    wait_for(lambda: not alive(solver))
    (tmp_path / "go0").touch()
    wrap("squeue", 'exec $REAL "$@" --states=pending,running', tmp_path, monkeypatch)
    best = run(path).best
    assert (best.attempts, best.directory) == (1, "p.trials/0000-2")


def test_a_design_that_takes_down_every_job_has_failed(slurm, tmp_path):
    path = queued(tmp_path, '[ $2 = 1 ] && kill -9 $PPID; echo "f = $1"', 2)
    assert run(path, workers=2).failed == 1
    assert re.fullmatch(r"4 times, job \d+ ended without a result", trials(path)[1].reason)


def test_a_silent_controller_is_waited_out(slurm, tmp_path, caplog):
    path = queued(tmp_path, GATED, 2)
    running = in_background(path)
    read_pids(tmp_path / "pids")
    slurm.stop_controller()
    try:
        for id in (0, 1):
            (tmp_path / f"go{id}").touch()
        wait_for(lambda: trials(path)[0].status == "succeeded")  # that needs no controller
        wait_for(lambda: "waiting for Slurm" in caplog.text)
    finally:
        slurm.start_controller()
    assert running.result(100).failed == 0 and len(read_pids(tmp_path / "pids")) == 2


def test_a_full_queue_and_an_unanswered_submission_cost_nothing(slurm, tmp_path, monkeypatch):
    # A limit on a user's jobs needs an accounting database, so those words are put in its mouth.
    answers = """echo >> calls; case $(wc -l < calls) in
        1) echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1;;
        2) $REAL "$@"; echo 'sbatch: error: Socket timed out on send/recv' >&2; exit 1;;
        *) exec $REAL "$@";; esac"""
    wrap("sbatch", answers, tmp_path, monkeypatch)
    path = queued(tmp_path, 'echo "f = $1"', 2)
    assert run(path, workers=2).failed == 0 and len(slurm.jobs(name_of(path))) == 2


def test_jobs_that_succeed_need_next_to_no_polling(slurm, tmp_path, monkeypatch):
    wrap("squeue", 'echo >> polls; exec $REAL "$@"', tmp_path, monkeypatch)
    (tmp_path / "polls").touch()
    path = queued(tmp_path, 'echo "f = $1"', 3)
    edit(path, "poll = 1", "poll = 600")
    assert run(path, workers=3).evaluations == 3
    assert (tmp_path / "polls").read_text() == ""


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--partition=none"], "Slurm refuses the job.*nvalid partition"),
        (["--ntasks=99"], r"would never start the job \(PartitionConfig\)"),
    ],
)
def test_a_job_that_cannot_run_stops_the_run_at_no_cost(slurm, tmp_path, options, cause):
    path = queued(tmp_path, 'echo "f = $1"', 2, options)
    with pytest.raises(StudyError, match=cause):
        run(path, workers=2)
    assert {trial.status for trial in trials(path)} == {"pending"}
    assert not slurm.jobs(name_of(path), "pending")
    assert run(path, local=True).evaluations == 2


def test_a_node_without_the_solver_or_without_askde_is_named(slurm, tmp_path, monkeypatch):
    path = queued(tmp_path, "", 1)
    edit(path, '"sh"', '"no-such-solver"')
    with pytest.raises(StudyError, match=r"on the node of job \d+: the program 'no-such-solver'"):
        run(path)
    monkeypatch.setattr("sys.executable", "/no/such/python")
    with pytest.raises(StudyError, match=r"(?s)could not start askde.*/no/such/python"):
        run(path)
    assert trials(path)[0].status == "pending"


def test_check_goes_through_the_queue_unless_told_not_to(slurm, tmp_path):
    path = queued(tmp_path, 'echo "f = ${SLURM_NTASKS:-0}"', 1, ["-n3"])
    assert "f = 3" in askde("check", path, check=True).stdout
    assert "f = 0" in askde("check", path, "--local", check=True).stdout


def test_without_slurm_the_way_out_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(StudyError, match=r"sbatch is not on the PATH; with --local"):
        run(queued(tmp_path, "", 1))
