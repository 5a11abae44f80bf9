"""Run attempts on the workers of a Dask cluster, which need share no files with the driver."""

from __future__ import annotations

import contextlib
import functools
import logging
import tempfile
import threading
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from askde.external.errors import StudyError
from askde.external.execution import processes
from askde.external.execution.attempt import attempt
from askde.external.execution.pool import Done, Pool
from askde.external.execution.results import end_of, result_paths
from askde.external.execution.workspace import list_copies
from askde.external.problem.command import LOGS, Job
from askde.external.records import Outcome

#: The most that `copy` may hold, since it travels through the scheduler's memory.
LARGEST_BUNDLE = 2**30
_CONNECT_SECONDS = 10

#: For each name, a file's mode and content, or None for a folder.
Bundle = dict[str, tuple[int, bytes] | None]
_log = logging.getLogger("askde")
#: On a worker: for each run, the signal to cut its attempts short.
_halts: dict[str, threading.Event] = {}


class DaskPool(Pool):
    """Sends each attempt its files, and brings back the logs and the results."""

    def __init__(
        self, address: str, workers: int | None, copies: Mapping[str, Path], mark: str
    ) -> None:
        try:
            import distributed
        except ImportError:
            raise StudyError(
                'a scheduler needs Dask: install askde with the extra "dask"'
            ) from None
        bundle = _pack(copies)
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._killed = distributed.KilledWorker
        super().__init__(workers or 0)
        self._mark, self._run = mark, uuid.uuid4().hex
        self._threads, self._counted = 0, -1.0
        # Dask drops a task once nobody holds its future.
        self._futures: set[Any] = set()
        # A task, unlike scattered data, is made again if the worker that holds it dies.
        self._bundle = self._client.submit(functools.partial(dict, bundle), key=f"copy-{self._run}")
        if not self._client.nthreads():
            _log.warning("the cluster has no workers yet; waiting for one")

    @property
    def workers(self) -> int:
        """As many as were asked for, or else the cluster's threads, which may come and go."""
        if not self._workers and time.monotonic() > self._counted + 1:
            with contextlib.suppress(OSError, RuntimeError):
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return self._workers or max(1, self._threads)

    def submit(self, job: Job, directory: Path, done: Done) -> None:
        # Bound to the function, the job is safe from Dask's search of arguments for its own keys.
        task = functools.partial(_attempt_there, job, self._run)
        try:
            future = self._client.submit(task, self._bundle, key=f"trial-{uuid.uuid4().hex}")
        except Exception as error:
            raise _cluster_fault(error) from None
        self._futures.add(future)
        future.add_done_callback(lambda _: done(lambda: self._fetch(future, directory)))

    def sweep(self) -> int:
        try:
            return sum(self._client.run(processes.end_marked, self._mark).values())
        except Exception as error:
            raise _cluster_fault(error) from None

    def close(self, cancel: bool = True) -> None:
        # The cluster may be what has failed, and that error is the one to report.
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_halt, self._run, self._mark, on_error="ignore")
        dask_log = logging.getLogger("distributed.client")
        dask_log.addFilter(_drop)
        with contextlib.suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)
        dask_log.removeFilter(_drop)

    def _fetch(self, future: Any, directory: Path) -> Outcome | None:
        self._futures.discard(future)
        try:
            outcome, files = future.result()
        except self._killed:
            return Outcome({}, "every Dask worker that tried it died")
        except StudyError as error:
            raise StudyError(f"on a Dask worker: {error}") from None
        except Exception as error:
            raise _cluster_fault(error) from None
        # The result matters more than its logs.
        with contextlib.suppress(OSError):
            _unpack(files, directory)
        return outcome


def _drop(_: logging.LogRecord) -> bool:
    """Closing a client that has lost its scheduler logs a traceback of no use to anyone."""
    return False


def _cluster_fault(error: Exception) -> StudyError:
    advice = "the scheduler and every worker need this version of askde, and must stay up"
    return StudyError(f"the Dask cluster failed ({type(error).__name__}: {error}); {advice}")


def _pack(copies: Mapping[str, Path]) -> Bundle:
    entries = list(list_copies(copies))
    if sum(source.stat().st_size for _, source in entries) > LARGEST_BUNDLE:
        raise StudyError(
            f"[command] copy holds more than the {LARGEST_BUNDLE >> 20:,} MiB that can be sent to "
            "Dask workers; put large files on the workers, and name them by their full path"
        )
    return {
        name: None if source.is_dir() else (source.stat().st_mode & 0o777, source.read_bytes())
        for name, source in entries
    }


def _unpack(bundle: Bundle, directory: Path) -> None:
    for name, file in bundle.items():
        target = directory / name
        (target if file is None else target.parent).mkdir(parents=True, exist_ok=True)
        if file is not None:
            target.write_bytes(file[1])
            target.chmod(file[0] | 0o200)


def _attempt_there(job: Job, run: str, bundle: Bundle) -> tuple[Outcome | None, Bundle]:
    """Run on a worker."""
    from distributed import get_worker

    # Dask silently runs a task again when its worker dies, and the first solver may live on.
    processes.end_marked(job.mark)
    home = get_worker().local_directory
    with tempfile.TemporaryDirectory(dir=home, ignore_cleanup_errors=True) as name:
        directory = Path(name).absolute()
        _unpack(
            {n: file for n, file in bundle.items() if file is None or not job.is_result(n)},
            directory,
        )
        outcome = attempt(job, directory, {}, _halts.setdefault(run, threading.Event()))
        kept = {*LOGS, *result_paths(directory, job), *(file.name for file in job.files)}
        return outcome, {
            n: (0o644, end_of(directory / n)) for n in kept if (directory / n).is_file()
        }


def _halt(run: str, mark: str) -> None:
    """Run on every worker."""
    _halts.setdefault(run, threading.Event()).set()
    processes.end_marked(mark)
