"""On a real Dask cluster, with worker processes, that listens on loopback only."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

import askde
from askde.external import Study, StudyError, run
from askde.external.reread import reread
from tests.external.support import (
    ASKDE,
    alive,
    edit,
    posix_only,
    read_pids,
    shell_problem,
    wait_for,
)

pytestmark = posix_only


def start_cluster(folder, **options):
    return distributed.LocalCluster(
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
        **options,
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with start_cluster(tmp_path_factory.mktemp("workers"), n_workers=2) as cluster:
        yield cluster


def test_cases_and_the_files_of_a_history_come_back_for_a_reread(cluster, tmp_path):
    script = r"mkdir 0 2; printf 't f\n1 {{ a }}\n' > 0/h; printf 't f\n2 9\n' > 2/h"
    rest = "[cases]\nlow = { a = 1 }\nhigh = { a = 5 }\n"
    rest += '[outputs]\nf = { file = "*/h", reduce = "mean" }'
    edit(path := shell_problem(tmp_path, script, 2, rest), '"f"', '"high.f"')
    best = run(path, scheduler=cluster.scheduler_address).best
    assert best.outputs == {"low.f": 5, "high.f": 7}
    edit(path, "mean", "sum")
    assert [trial.value for trial in reread(path).after] == [14, 14]


def test_files_travel_to_the_workers_and_logs_come_back(cluster, tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "solve").write_text("#!/bin/sh\npwd; [ $1 != 2 ] && cp in out; exit 0")
    (tmp_path / "case" / "solve").chmod(0o755)
    (tmp_path / "in").write_text("f = {{ x }}")
    (tmp_path / "out").write_text("f = -1")
    command = 'copy = ["case", "out"]\ntemplates = ["in"]\nresults = "out"'
    path = shell_problem(tmp_path, "case/solve $2", 6, command)
    assert run(path, scheduler=cluster.scheduler_address).evaluations == 6
    for trial in Study(path).trials():
        assert trial.value == (None if trial.id == 2 else trial.params["x"])
        where = (tmp_path / trial.directory / "stdout.log").read_text().strip()
        assert "workers" in where and not where.startswith(str(tmp_path))
        assert not os.path.exists(where)
    edit(path, '"sh"', '"no-such-solver"')
    with pytest.raises(StudyError, match=r"on a Dask worker: .*no-such-solver"):
        run(path, budget=8, scheduler=cluster.scheduler_address)
    assert Study(path).status().evaluations == 6


def test_a_signal_ends_the_solvers_on_the_workers(cluster, tmp_path):
    path = shell_problem(tmp_path, f"echo $$ >> '{tmp_path}/pids'; exec sleep 99")
    command = [*ASKDE, "run", path, "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as driver:
        pids = read_pids(tmp_path / "pids", 2)
        driver.terminate()
        assert b"Traceback" not in driver.communicate(timeout=30)[1]
    assert driver.returncode == 128 + signal.SIGTERM
    assert not any(map(alive, pids))
    assert (Study(path).status().evaluations, Study(path).status().pending) == (0, 2)


def test_minimize_takes_the_clients_executor(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        executor = client.get_executor(pure=False)
        result = askde.minimize(sum, [(0, 1)] * 2, "jade", budget=20, seed=1, executor=executor)
    assert (result.nfev, result.fun) == (20, sum(result.x))


def test_a_worker_killed_mid_trial_costs_nothing(cluster, tmp_path):
    pids = f"'{tmp_path}/pids'"
    script = (
        f"if [ $2 = 1 -a ! -e {pids} ]; then echo $PPID $$ > {pids}; exec sleep 99; fi; echo $1"
    )
    path = shell_problem(tmp_path, script, 8)
    with ThreadPoolExecutor() as threads:
        running = threads.submit(run, path, scheduler=cluster.scheduler_address)
        worker, solver = read_pids(tmp_path / "pids", 2)
        assert worker in [nanny.pid for nanny in cluster.workers.values()]
        os.kill(worker, signal.SIGKILL)
        status = running.result(90)
    assert (status.evaluations, status.failed, status.pending) == (8, 0, 0)
    assert all(trial.value == trial.params["x"] for trial in Study(path).trials())
    assert not alive(solver)


def test_a_trial_that_always_kills_its_worker_has_failed(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    path = shell_problem(tmp_path, "[ $2 = 1 ] && kill -KILL $PPID; echo $1", 3)
    assert run(path, workers=1, scheduler=cluster.scheduler_address).failed == 1
    assert Study(path).trials()[1].reason == "every Dask worker that tried it died"


def test_a_scheduler_that_goes_away_leaves_the_trials_pending(tmp_path):
    path = shell_problem(tmp_path, "echo 1")
    with start_cluster(tmp_path, n_workers=0) as cluster:
        command = [*ASKDE, "run", path, "--scheduler", cluster.scheduler_address]
        driver = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        wait_for(lambda: len(cluster.scheduler.tasks) == 2)
    try:
        errors = driver.communicate(timeout=60)[1]
    finally:
        driver.kill()
    assert (driver.returncode, "Traceback" in errors) == (1, False), errors
    assert "the Dask cluster failed" in errors
    assert (Study(path).status().evaluations, Study(path).status().pending) == (0, 1)


def test_a_long_table_comes_back_so_that_it_can_be_read_again(cluster, tmp_path):
    script = "echo step f; yes '1 0.5000000000000000000000' | head -n 170000; echo 2 $1"
    path = shell_problem(tmp_path, script, 1)
    best = run(path, scheduler=cluster.scheduler_address).best
    assert reread(path).after[0].value == best.value == best.params["x"]
