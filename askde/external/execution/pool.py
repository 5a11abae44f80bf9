"""Where attempts run: the interface, and the pool on this machine."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from askde.external.execution import processes
from askde.external.execution.attempt import attempt
from askde.external.problem.command import Job
from askde.external.records import Outcome


class Lost(NamedTuple):
    """An attempt that came to nothing through no known fault of its design."""

    cause: str
    detail: str | None = None
    #: Whether the design could be to blame, were it to happen again and again.
    suspect: bool = False
    #: False for what may rightly happen any number of times, such as preemption.
    counts: bool = True


#: Gives what came of an attempt, or None if it was cut short; or raises `StudyError`.
Fetch = Callable[[], Outcome | Lost | None]
#: Called, from any thread, when an attempt ends.
Done = Callable[[Fetch], None]


class Pool(ABC):
    """Runs attempts, several at a time."""

    #: Whether an attempt beyond `workers` waits its turn.
    queues = False

    def __init__(self, workers: int) -> None:
        self._workers = workers

    @property
    def workers(self) -> int:
        """How many attempts should be running."""
        return self._workers

    @abstractmethod
    def submit(self, job: Job, directory: Path, done: Done) -> None:
        """Start an attempt whose files are to end up in `directory`."""

    @abstractmethod
    def sweep(self) -> int:
        """End and count the processes that this study's runs have left behind."""

    @abstractmethod
    def close(self, cancel: bool = True) -> None:
        """Cut short what is still running; without `cancel`, only what needs this process."""

    # The rest is for attempts that outlive their run.

    def inherited(self) -> set[int]:
        """Return the trials for which earlier runs have left attempts."""
        return set()

    def resume(self, job: Job, done: Done) -> Path | None:
        """Take up an earlier run's attempt at this job, if there is one; return its directory."""
        return None

    def forget(self, trial: int) -> None:  # noqa: B027
        """Give up what is kept for a trial, which the study no longer waits for."""


class LocalPool(Pool):
    """A thread for each worker, which does little but wait for its solver."""

    queues = True

    def __init__(self, workers: int, copies: Mapping[str, Path], mark: str) -> None:
        super().__init__(workers)
        self._copies, self._mark = copies, mark
        self._threads = ThreadPoolExecutor(workers, "askde-trial")
        self._halt = threading.Event()

    def submit(self, job: Job, directory: Path, done: Done) -> None:
        future = self._threads.submit(attempt, job, directory, self._copies, self._halt)
        future.add_done_callback(lambda future: done(future.result))

    def sweep(self) -> int:
        return processes.end_marked(self._mark)

    def close(self, cancel: bool = True) -> None:
        self._halt.set()
        self._threads.shutdown()
        self.sweep()
