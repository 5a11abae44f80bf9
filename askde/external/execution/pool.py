"""Where attempts run: the interface, and the pool on this machine."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

from askde.external.execution import processes
from askde.external.execution.attempt import attempt
from askde.external.problem.command import Job
from askde.external.records import Outcome

#: Called, from any thread, when an attempt ends. Its argument gives what `attempt` gave.
Done = Callable[[Callable[[], Outcome | None]], None]


class Pool(Protocol):
    """Runs attempts, several at a time."""

    @property
    def workers(self) -> int:
        """How many attempts should be running."""

    @property
    def queues(self) -> bool:
        """Whether an attempt beyond `workers` waits its turn."""

    def submit(self, job: Job, directory: Path, done: Done) -> None:
        """Start an attempt whose files are to end up in `directory`."""

    def sweep(self) -> int:
        """End and count the processes that this study's runs have left behind."""

    def close(self) -> None:
        """Cut short what is still running, and wait until it has ended."""


class LocalPool:
    """A thread for each worker, which does little but wait for its solver."""

    queues = True

    def __init__(self, workers: int, copies: Mapping[str, Path], mark: str) -> None:
        self.workers, self._copies, self._mark = workers, copies, mark
        self._threads = ThreadPoolExecutor(workers, "askde-trial")
        self._halt = threading.Event()

    def submit(self, job: Job, directory: Path, done: Done) -> None:
        future = self._threads.submit(attempt, job, directory, self._copies, self._halt)
        future.add_done_callback(lambda future: done(future.result))

    def sweep(self) -> int:
        return processes.end_marked(self._mark)

    def close(self) -> None:
        self._halt.set()
        self._threads.shutdown()
        self.sweep()
