"""What a plan is written in: the step that it chooses, and the tally that it chooses by."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Algorithm, Results
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.common.tables import extended

#: How many of the best results are kept for later steps.
LEADERS = 100


@dataclass(frozen=True)
class Step(Saved):
    """One run of an algorithm.

    Attributes
    ----------
    name : str
        What the tally counts it under.
    start : {"best", "anywhere"}
        From the best point so far (at first, the user's start), or from a random one.
    inherits : int
        How many of the best results so far it is given.
    limit, constrained_limit : int, optional
        The most evaluations, if it does not finish before: without constraints, and with them.
        Only results show whether there are any, so a step must be ready for both.
    give_up : (str, float), optional
        The step is dropped for good if this diagnostic passes this value while it trails.
    abandon_below : float
        The run ends if its step size falls below this while it trails.
    races : bool
        Whether the run is told the record, so that it can end once it cannot beat it.
    """

    name: str
    algorithm: Algorithm
    start: Literal["best", "anywhere"] = "anywhere"
    inherits: int = 0
    limit: int | None = None
    constrained_limit: int | None = None
    give_up: tuple[str, float] | None = None
    abandon_below: float = 0.0
    races: bool = True


@dataclass(eq=False)
class Tally(Saved):
    """What the runs so far have spent and found."""

    dropped: list[str] = field(default_factory=list)
    spent: dict[str, int] = field(default_factory=dict)
    runs: dict[str, int] = field(default_factory=dict)
    #: The step whose run last improved on the record.
    holder: str | None = None
    #: The best results, best first.
    leaders: Results | None = None

    @property
    def best(self) -> np.complex128:
        return FAILED if self.leaders is None else self.leaders.outcomes[0]

    @property
    def constrained(self) -> bool:
        return self.leaders is not None and self.leaders.constraints.shape[1] > 0

    def allows(self, name: str) -> bool:
        return name not in self.dropped

    def awaits(self, name: str) -> bool:
        """Tell whether a step that is taken once is still to come."""
        return self.allows(name) and name not in self.runs

    def furthest_behind(self, shares: dict[str, float]) -> str:
        """Name the step that has spent least of its share; holding the record doubles a share."""

        def used(name: str) -> float:
            return self.spent.get(name, 0) / shares[name] / (2 if name == self.holder else 1)

        return min(filter(self.allows, shares), key=used)

    def close(self, step: Step, spent: int, set_record: bool = False) -> None:
        if set_record:
            self.holder = step.name
        self.spent[step.name] = self.spent.get(step.name, 0) + max(spent, 1)
        self.runs[step.name] = self.runs.get(step.name, 0) + 1

    def note(self, results: Results) -> None:
        old = self.leaders
        bar = FAILED if old is None or len(old.x) < _capacity(old) else old.outcomes[-1]
        rows = np.flatnonzero(results.outcomes < bar)
        if not len(rows):
            return
        columns = extended(old, results, rows)
        order = np.argsort(columns[1], kind="stable")[: _capacity(results)]
        x, outcomes, constraints = (column[order] for column in columns)
        self.leaders = Results(x, outcomes, constraints)


def _capacity(results: Results) -> int:
    """Keep fewer in many variables, where copying them would outweigh the search itself."""
    return max(1, min(LEADERS, 5000 // results.x.shape[1]))
