"""Find the point that kills its process, so that it cannot block a checkpoint for ever.

A run may also die innocently, when a queue or a user ends it. So the trials that were out are
first tried again together, then each alone, and only one that is out alone at a third death fails.
"""

from __future__ import annotations

from collections.abc import Iterable

#: The deaths that a trial was out in, from which it is evaluated alone, and from which it fails.
_ALONE, _FATAL = 2, 3


class Suspects:
    """The pending trials that were out when a run died.

    Parameters
    ----------
    saved : pairs
        Each trial's id and deaths.
    unknown : int
        The jobs that were out at the last death. They are the first to be handed out again.
    """

    def __init__(self, saved: Iterable[Iterable[int]] = (), unknown: int = 0) -> None:
        self._deaths = {int(id): int(deaths) for id, deaths in saved}
        self._unknown = unknown
        #: The suspects that are out now, with their deaths if this run dies too.
        self._started: dict[int, int] = {}
        self.watching = bool(self._deaths or unknown)

    def saved(self) -> list[list[int]]:
        """Return what the next run should believe, should this one write nothing more."""
        return [[id, deaths] for id, deaths in (self._deaths | self._started).items()]

    def keep_only(self, pending: set[int]) -> None:
        """Forget the trials whose results the journal held."""
        self._deaths = {id: deaths for id, deaths in self._deaths.items() if id in pending}

    def is_fatal(self, id: int) -> bool:
        return self._deaths.get(id, 0) >= _FATAL

    def is_isolating(self, upcoming: int | None) -> bool:
        """Tell whether the `upcoming` trial, or one that is out, must have the run to itself."""
        ids = [*self._started] if upcoming is None else [*self._started, upcoming]
        return any(self._deaths.get(id, 0) >= _ALONE for id in ids)

    def start(self, ids: range) -> bool:
        """Note that a job starts, and tell whether that must be saved first."""
        suspect = self._unknown > 0 or ids.start in self._deaths
        self._unknown = max(0, self._unknown - 1)
        if suspect:
            self._started |= {id: self._deaths.setdefault(id, 1) + 1 for id in ids}
        return suspect

    def clear(self, ids: range) -> None:
        """Forget trials that have a result."""
        for id in ids:
            self._deaths.pop(id, None)
            self._started.pop(id, None)
        self.watching = bool(self._deaths or self._unknown)

    def accuse(self, ids: list[int]) -> None:
        """Note the trials whose pool broke. That is no innocent death, so they go alone next."""
        for id in ids:
            self._deaths[id] = max(self._started.pop(id, 0), _ALONE)

    def acquit_started(self) -> None:
        """Note that the run has ended in good order."""
        self._started.clear()
