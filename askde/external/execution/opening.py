"""Choose where attempts run, importing only the pool that is used."""

from __future__ import annotations

from pathlib import Path

from askde.external.execution.pool import LocalPool, Pool
from askde.external.problem.command import Command


def open_pool(
    command: Command,
    workers: int | None,
    mark: str,
    jobs: Path | None,
    scheduler: str | None = None,
) -> Pool:
    """Open a Dask cluster, or else the file's [queue] if there is a folder for its `jobs`."""
    if scheduler is not None:
        from askde.external.execution.cluster import DaskPool

        return DaskPool(scheduler, workers, command.copies, mark)
    if jobs and (section := command.problem.document.queue):
        from askde.external.execution.batch.pool import BatchPool

        return BatchPool(section, workers or 1, command.copies, jobs, mark)
    return LocalPool(workers or 1, command.copies, mark)
