"""Keep the workers busy: each is given a job as soon as it has ended one."""

from __future__ import annotations

import os
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from askde._minimize.objective import Evaluation, Objective
from askde._minimize.run import Job, Run

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future


def count_workers(executor: Executor) -> int:
    # Executor has no public way to ask; these are the standard library's and Dask's.
    if hasattr(executor, "_max_workers"):
        return executor._max_workers
    if hasattr(executor, "_client") and hasattr(executor._client, "nthreads"):
        return sum(executor._client.nthreads().values()) or 1
    return os.cpu_count() or 1


def drive(run: Run, objective: Objective, executor: Executor | None, workers: int) -> None:
    """Evaluate to the run's end: on the executor, in threads, or in this one."""
    if executor is not None:
        _drive_executor(run, objective, executor, workers)
    elif workers > 1:
        from concurrent.futures import ThreadPoolExecutor

        threads = ThreadPoolExecutor(workers, thread_name_prefix="askde")
        try:
            _drive_executor(run, objective, threads, workers)
        finally:
            threads.shutdown(wait=False)
    else:
        while (job := run.next_job()) is not None:
            run.finish(job, objective(job.argument))


def _drive_executor(run: Run, objective: Objective, executor: Executor, workers: int) -> None:
    running: dict[Future[Evaluation], Job] = {}
    ended: SimpleQueue[Future[Evaluation]] = SimpleQueue()
    first_error: Exception | None = None
    try:
        while True:
            while not first_error and len(running) < workers and (job := run.next_job()):
                future = executor.submit(objective, job.argument)
                running[future] = job
                future.add_done_callback(ended.put)
            if not running:
                break
            try:
                # Windows delivers Ctrl-C only to a wait that times out.
                future = ended.get(timeout=0.5)
            except Empty:
                continue
            job = running.pop(future)
            try:
                run.finish(job, future.result())
            except Exception as error:
                first_error = first_error or error
    finally:
        for future in running:
            future.cancel()
    if first_error is not None:
        raise first_error
