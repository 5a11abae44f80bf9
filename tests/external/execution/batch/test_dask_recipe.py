"""The manual's recipe for dask-jobqueue, as it stands there, on a real Slurm."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import dask_jobqueue

from askde.external import Study
from tests.external.support import posix_only, read_pids, require, shell_problem

pytestmark = posix_only
PAGE = Path(__file__).parents[4] / "docs" / "guide" / "clusters.md"


class OnLoopback(dask_jobqueue.SLURMCluster):
    def __init__(self, worker_extra_args, **options):
        own = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        scheduler = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        super().__init__(
            worker_extra_args=worker_extra_args + own, scheduler_options=scheduler, **options
        )


def test_the_solver_has_its_slots_and_a_job_that_ends_is_replaced(slurm, tmp_path, monkeypatch):
    require("mpirun")
    jobs = tmp_path / "jobs"
    script = (
        f"echo $SLURM_JOB_ID >> {jobs}; [ $(wc -l < {jobs}) = 1 ] && sleep 100; "
        'echo "threads = ${OMP_NUM_THREADS:-0}"; '
        'echo "f = $(mpirun --allow-run-as-root --mca oob_tcp_if_include lo echo | wc -l)"'
    )
    path = shell_problem(tmp_path, script, 1).rename(tmp_path / "wing.toml")
    recipe = re.search(r"```py\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(dask_jobqueue, "SLURMCluster", OnLoopback)
    quick = {"distributed.deploy.lost-worker-timeout": "200ms"}
    with dask.config.set(quick), ThreadPoolExecutor(1) as thread:
        # With one job, only its replacement can finish the study.
        running = thread.submit(exec, recipe.replace("_jobs=16", "_jobs=1"), {})
        slurm("scancel", str(*read_pids(jobs)))
        running.result(100)
    with Study(path) as study:
        assert study.status().best.outputs == {"f": 8, "threads": 0}
    assert len(set(read_pids(jobs))) == 2
