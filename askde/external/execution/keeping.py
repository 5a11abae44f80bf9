"""Delete the directories that the command's `keep` does not keep."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import shutil
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from askde.external.execution.evaluations import CONTROL
from askde.external.problem.sections import Keep
from askde.external.records import Status
from askde.external.storage.store import Store

#: Only names that a run gives are ever deleted, whatever the study says of a trial's directory.
_OWN = re.compile(rf"(?:(?P<id>[0-9]{{4,18}})|{CONTROL})(?:-[0-9]+)?")
_DISCARDED = ".discarded-"

_log = logging.getLogger("askde")


class Keeper:
    """Renames a directory at once, and empties it in the background, as that can take minutes."""

    def __init__(self, trials: Path, keep: Keep) -> None:
        self._trials, self._keep = trials, keep
        self._thread = ThreadPoolExecutor(1, "askde-keep")
        #: Directories that need no second look in this run.
        self._settled: set[str] = set()

    def tidy(self, store: Store, status: Status, controls: bool = False) -> int:
        """Discard and count the directories of trials whose results are on the disk.

        With `controls`, those of the controls go too.
        """
        best = {*status.repeats, *(t.id for t in (status.best, *status.front) if t)}
        count = 0
        for name in self._unsettled():
            own = _OWN.fullmatch(name)
            if name.startswith(_DISCARDED):
                self._delete(name)
            elif own and own["id"] is None:
                count += controls and self._discard(name)
            elif own and not (self._keep == "best" and int(own["id"]) in best):
                query = "SELECT status FROM trials WHERE id = ? AND source != 'outside'"
                (state,) = store.connection.execute(query, (int(own["id"]),)).fetchone() or ("",)
                if state == "succeeded" or (state == "failed" and self._keep == "none"):
                    count += self._discard(name)
                elif state == "failed":
                    self._settled.add(name)
        return count

    def look_again(self) -> None:
        """Note that failed trials have become pending."""
        self._settled = {name for name in self._settled if name.startswith(_DISCARDED)}

    def close(self) -> None:
        """Wait until all that was discarded is gone."""
        self._thread.shutdown()

    def _unsettled(self) -> set[str]:
        with contextlib.suppress(OSError):
            if self._keep != "all":
                return set(os.listdir(self._trials)) - self._settled
        return set()

    def _discard(self, name: str) -> bool:
        source, aside = self._trials / name, f"{_DISCARDED}{uuid.uuid4().hex}"
        try:
            if source.is_symlink() or not source.is_dir():
                raise OSError("it is not a directory that a run has made")
            source.rename(self._trials / aside)
        except OSError as error:
            _log.warning("%s is not deleted: %s", source, error.strerror or error)
            self._settled.add(name)
            return False
        self._delete(aside)
        return True

    def _delete(self, name: str) -> None:
        self._settled.add(name)
        self._thread.submit(_remove, self._trials / name)


def _remove(directory: Path) -> None:
    shutil.rmtree(directory, ignore_errors=True)
    if directory.exists():
        _log.warning("some files in %s could not be deleted", directory)
