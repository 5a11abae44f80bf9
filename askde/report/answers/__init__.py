"""The analyses. Each answers one question about a `Table`, in numbers and in words."""

from __future__ import annotations

from functools import cached_property

from askde.report.answers.answer import Answer
from askde.report.answers.bounds import Bounds, find_bounds
from askde.report.answers.constraints import Constraints, judge_constraints
from askde.report.answers.convergence import Convergence, judge_convergence
from askde.report.answers.failures import Failures, locate_failures
from askde.report.answers.importance import Importance, weigh_parameters
from askde.report.answers.workers import Workers, measure_workers
from askde.report.table import Table

QUESTIONS = {
    "convergence": "Has it converged?",
    "importance": "Which parameters matter?",
    "bounds": "Which parameters sit on a bound?",
    "constraints": "Which constraints are active?",
    "failures": "Where and why do trials fail?",
    "workers": "Were the workers busy?",
}


class Answers:
    """The answer to each of the `QUESTIONS`, worked out when it is first wanted."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def to(self, topic: str) -> Answer:
        return getattr(self, topic)

    @cached_property
    def convergence(self) -> Convergence:
        return judge_convergence(self.table)

    @cached_property
    def importance(self) -> Importance:
        return weigh_parameters(self.table, self.constraints.binding)

    @cached_property
    def bounds(self) -> Bounds:
        return find_bounds(self.table, self.importance.verdicts)

    @cached_property
    def constraints(self) -> Constraints:
        return judge_constraints(self.table)

    @cached_property
    def failures(self) -> Failures:
        return locate_failures(self.table)

    @cached_property
    def workers(self) -> Workers:
        return measure_workers(self.table)
