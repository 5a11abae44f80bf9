"""The default algorithm: a portfolio that follows the plan."""

from __future__ import annotations

from dataclasses import dataclass

from askde.algorithms.auto.plan import next_step
from askde.algorithms.base import Algorithm, Context
from askde.algorithms.compose.portfolio import Portfolio
from askde.algorithms.compose.stage import Step, Tally


@dataclass(frozen=True)
class Auto(Algorithm):
    """The default algorithm; `without` names steps of the plan to leave out."""

    without: tuple[str, ...] = ()

    def start(self, context: Context) -> AutoSearch:
        return AutoSearch(Tally(list(self.without)))


class AutoSearch(Portfolio):
    """One run of the default."""

    _stored_as = "Portfolio"

    def next_step(self, context: Context) -> Step:
        return next_step(self.tally, context)
