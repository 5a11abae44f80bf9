"""What results told with ``inactive=`` show: which points are the same, and what switches what."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from askde._base.checks import unknown
from askde._base.saved import Saved
from askde.space import Space
from askde.space.conditions import Condition
from askde.space.digests import CAPACITY, digests_of

#: Each new point is compared under every pattern of inactive variables, so only the latest count.
_MOST_PATTERNS = 64
#: A variable with more values than this is not taken for a switch; nor are more than so many.
_MOST_VALUES, _MOST_SWITCHES = 32, 64
_SEEN_ACTIVE, _SEEN_INACTIVE = 1, 2


def read_inactive(names: Any, space: Space) -> np.ndarray:
    """Check one result's ``inactive``, and return it as a mask of the variables."""
    names = [names] if isinstance(names, str) else () if names is None else names
    if not isinstance(names, Iterable):
        raise TypeError(f"inactive must be a list of parameters' names, not {names!r:.60}")
    given = set()
    for name in names:
        if not isinstance(name, str) or name not in space.parameters:
            raise ValueError(unknown("inactive parameter", name, space.parameters))
        given.add(name)
    return np.array([name in given for name in space.parameters])


def read_inactive_rows(rows: Any, count: int, space: Space) -> np.ndarray:
    """Check the ``inactive`` of `count` results."""
    rows = list(rows) if isinstance(rows, Iterable) and not isinstance(rows, str) else [rows]
    if len(rows) != count or any(isinstance(row, str) for row in rows):
        raise ValueError(f"inactive must have one list of names for each of the {count} trials")
    return np.array([read_inactive(row, space) for row in rows]).reshape(
        count, len(space.parameters)
    )


@dataclass(eq=False)
class ToldInactive(Saved):
    """Bounded, and kept from the first result that names an inactive parameter."""

    #: The discrete variables that might switch others, and the values of each.
    switches: list[int]
    values: list[np.ndarray]
    #: For each switch, what was seen of every variable (columns) at each of its values (rows),
    #: and in a last row while the switch itself was inactive.
    seen: list[np.ndarray]
    #: How often each variable was inactive.
    idle: np.ndarray
    patterns: list[np.ndarray] = field(default_factory=list)
    #: Of the told points, with NaN for what was inactive; oldest first.
    digests: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint64))

    @classmethod
    def of(cls, space: Space) -> ToldInactive:
        variables = len(space.parameters)
        sizes = space.last - space.first + 1
        switches = np.flatnonzero((sizes > 1) & (sizes <= _MOST_VALUES))[:_MOST_SWITCHES].tolist()
        values = [space.grid_of(switch) for switch in switches]
        seen = [np.zeros((len(grid) + 1, variables), np.int8) for grid in values]
        return cls(switches, values, seen, np.zeros(variables, np.int64))

    def note(self, x: np.ndarray, inactive: np.ndarray) -> None:
        """Take one told point and its mask."""
        for switch, grid, seen in zip(self.switches, self.values, self.seen, strict=True):
            row = -1 if inactive[switch] else np.abs(grid - x[switch]).argmin()
            seen[row] |= np.where(inactive, _SEEN_INACTIVE, _SEEN_ACTIVE).astype(np.int8)
        self.idle = self.idle + inactive
        vars(self).pop("conditions", None)
        if inactive.any():
            others = [pattern for pattern in self.patterns if (pattern != inactive).any()]
            self.patterns = [*others[1 - _MOST_PATTERNS :], inactive]
            digest = digests_of(np.where(inactive, np.nan, x)[None])
            self.digests = np.append(self.digests[1 - CAPACITY :], digest)

    def covers(self, x: np.ndarray) -> np.ndarray:
        """Tell which points differ from a told one only in what was inactive there."""
        if not self.patterns:
            return np.zeros(len(x), dtype=bool)
        masked = np.where(np.array(self.patterns)[:, None], np.nan, x)
        digests = digests_of(masked.reshape(-1, x.shape[1]))
        return np.isin(digests, self.digests).reshape(-1, len(x)).sum(axis=0) > 0

    @cached_property
    def conditions(self) -> list[Condition]:
        """Guess each variable's parent: the switch that explains it with the fewest values.

        Only models use the guess, and the next result that contradicts it ends it.
        """
        conditions = []
        # A parent is inactive less often than its child, so this order puts parents first.
        for child in np.argsort(self.idle, kind="stable")[np.count_nonzero(self.idle == 0) :]:
            explaining = [
                (np.count_nonzero(seen[:, child]), number)
                for number, seen in enumerate(self.seen)
                if self.idle[self.switches[number]] < self.idle[child] and _explains(seen[:, child])
            ]
            if explaining:
                number = min(explaining)[1]
                values = self.values[number][self.seen[number][:-1, child] != _SEEN_INACTIVE]
                conditions.append(Condition(int(child), self.switches[number], values))
        return conditions


def _explains(seen: np.ndarray) -> bool:
    mixed = (seen == _SEEN_ACTIVE | _SEEN_INACTIVE).any()
    return bool(not mixed and seen[-1] != _SEEN_ACTIVE and (seen == _SEEN_ACTIVE).any())
