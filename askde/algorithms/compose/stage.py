"""What a plan is written in: the stage that it chooses, and the statistics that it chooses by."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from askde._base.saved import Saved
from askde.algorithms.base import Algorithm, Context

#: The kind of stage that found the incumbent gets this many times its share.
_BEST_STAGE_FACTOR = 2


@dataclass(frozen=True)
class Stage(Saved):
    """One run of an algorithm.

    Attributes
    ----------
    name : str
        What the statistics count it under.
    start : {"best", "anywhere"}
        From the best point so far (at first, the user's start), or from a random one.
    warm_start : int
        How many of the archive's best results it is given as outside results.
    limit, constrained_limit : int, optional
        The most evaluations, if it does not finish before: without constraints, and with them.
        The first stage begins before any result has shown which holds.
    give_up : (str, float), optional
        The stage is dropped for good if this diagnostic passes this value while it is worse than
        the incumbent.
    abandon_below : float
        The run ends if its step size falls below this while it is worse than the incumbent.
    stops_early : bool
        Whether the run is told the incumbent's outcome, so that it can end once it cannot beat it.
    waits : bool
        Whether, without constraints, it proposes only once all its trials are back. Meanwhile the
        next stage begins, and gets the spare workers.
    listens : bool
        Whether it is given the results of other stages.
    """

    _stored_as = "Step"
    _stored_keys: ClassVar = {"warm_start": "inherits", "stops_early": "races"}

    name: str
    algorithm: Algorithm
    start: Literal["best", "anywhere"] = "anywhere"
    warm_start: int = 0
    limit: int | None = None
    constrained_limit: int | None = None
    give_up: tuple[str, float] | None = None
    abandon_below: float = 0.0
    stops_early: bool = True
    waits: bool = False
    listens: bool = True


@dataclass(eq=False)
class StageStatistics(Saved):
    """What each kind of stage has spent, and which last improved on the incumbent."""

    _stored_as = "Tally"
    _stored_keys: ClassVar = {"best_stage": "holder"}

    dropped: list[str] = field(default_factory=list)
    spent: dict[str, int] = field(default_factory=dict)
    runs: dict[str, int] = field(default_factory=dict)
    best_stage: str | None = None

    def allows(self, name: str) -> bool:
        return name not in self.dropped

    def awaits(self, name: str) -> bool:
        """Tell whether a stage that is run once is still to come."""
        return self.allows(name) and name not in self.runs

    def furthest_behind(self, shares: dict[str, float]) -> str:
        """Name the stage that has spent least of its share."""

        def used(name: str) -> float:
            factor = _BEST_STAGE_FACTOR if name == self.best_stage else 1
            return self.spent.get(name, 0) / shares[name] / factor

        return min(filter(self.allows, shares), key=used)

    def note_begun(self, stage: Stage) -> None:
        """Count a stage as no longer to come, though it has not ended."""
        self.runs.setdefault(stage.name, 0)

    def close(self, stage: Stage, spent: int, improved: bool = False) -> None:
        if improved:
            self.best_stage = stage.name
        self.spent[stage.name] = self.spent.get(stage.name, 0) + max(spent, 1)
        self.runs[stage.name] = self.runs.get(stage.name, 0) + 1


class Plan(Saved, ABC):
    """Chooses the stages of a `Portfolio`."""

    @abstractmethod
    def next_stage(self, statistics: StageStatistics, context: Context) -> Stage:
        """Choose the stage that comes next."""

    def interrupts(self, statistics: StageStatistics, context: Context) -> bool:
        """Tell whether the results so far call for ending every stage that is under way."""
        return False
