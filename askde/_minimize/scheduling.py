"""Keep the workers busy: each is given a job as soon as it has ended one."""

from __future__ import annotations

import functools
import os
import time
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from askde._minimize.objective import Evaluation, Objective
from askde._minimize.run import Job, Run

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future


def count_workers(executor: Executor | None) -> int:
    """Count the executor's workers, or else the cores that this process may use."""
    # Executor has no public way to ask; these are the standard library's and Dask's.
    if executor is not None and hasattr(executor, "_max_workers"):
        return executor._max_workers
    if (
        executor is not None
        and hasattr(executor, "_client")
        and hasattr(executor._client, "nthreads")
    ):
        return sum(executor._client.nthreads().values()) or 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
    from concurrent.futures import BrokenExecutor

    running: dict[Future[Evaluation], Job] = {}
    #: The jobs that were running when a worker died and took the pool with it.
    struck: list[Job] = []
    ended: SimpleQueue[Future[Evaluation]] = SimpleQueue()
    first_error: Exception | None = None
    try:
        while True:
            while not first_error and len(running) < workers and (job := run.next_job()):
                try:
                    future = executor.submit(objective, job.argument)
                except BrokenExecutor as error:
                    first_error = error
                else:
                    running[future] = job
                    future.add_done_callback(functools.partial(_announce, ended, job))
            if not running:
                break
            try:
                # Windows delivers Ctrl-C only to a wait that times out.
                future = ended.get(timeout=0.5)
            except Empty:
                continue
            job = running.pop(future)
            try:
                run.finish(job, _evaluation_of(future, job, objective))
            except Exception as error:
                struck += [job] if isinstance(error, BrokenExecutor) else []
                first_error = first_error or error
    finally:
        for future in running:
            future.cancel()
    if first_error is None:
        return
    if struck:
        first_error.add_note(run.blame(struck, objective.failure if objective.catches else None))
    raise first_error


def _announce(ended: SimpleQueue[Future[Evaluation]], job: Job, future: Future[Evaluation]) -> None:
    if job.entry is not None:  # now, for the result may wait while the optimizer thinks
        job.entry.ended = time.time()
    ended.put(future)


def _evaluation_of(future: Future[Evaluation], job: Job, objective: Objective) -> Evaluation:
    try:
        return future.result()
    except Exception as error:
        # Dask replaces its dead workers, and raises this for the call that killed them.
        if objective.catches and type(error).__name__ == "KilledWorker":
            return objective.failure(job.argument, error)
        raise
