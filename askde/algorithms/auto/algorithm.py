"""The default algorithm: a portfolio that follows the plan."""

from __future__ import annotations

from dataclasses import dataclass

from askde._base.checks import check_flag
from askde.algorithms.auto.plan import DefaultPlan
from askde.algorithms.auto.settings import SETTINGS
from askde.algorithms.base import Algorithm, Context, Domain, ProblemSpec, Search
from askde.algorithms.bayes.search import Bayes
from askde.algorithms.common.evaluations import usual_capacity
from askde.algorithms.compose.own_archive import OwnArchive
from askde.algorithms.compose.portfolio import Portfolio
from askde.algorithms.compose.stage import StageStatistics
from askde.algorithms.fronts.search import FrontSearch


@dataclass(frozen=True)
class Auto(Algorithm):
    """The default algorithm; `without` names stages of the plan to leave out."""

    without: tuple[str, ...] = ()
    tuning: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "tuning", check_flag("tuning", self.tuning))

    def start(self, context: Context) -> Search:
        if context.problem.objectives > 1:
            return FrontSearch.start(context)
        if context.archive is None:
            return OwnArchive.start(self, context)
        return Portfolio(DefaultPlan(self.tuning), StageStatistics(list(self.without)))

    def supports(self, problem: ProblemSpec) -> bool:
        return True

    def archive_size(self, domain: Domain) -> int:
        most = SETTINGS.many_variables if self.tuning else SETTINGS.most_for_bayes
        for_bayes = Bayes().archive_size(domain) * (domain.variables <= most)
        return max(usual_capacity(domain.dimension), for_bayes)
