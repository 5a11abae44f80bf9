"""Carry out a plan: each stage is chosen when the one before it has ended, or has to wait."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context, Proposals, Results, Search
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.compose.own_archive import archive_of
from askde.algorithms.compose.stage import Plan, Stage, StageStatistics

#: Points this close, as a share of the start range, are taken to lie in one basin.
_SAME_BASIN = 1e-2


@dataclass(eq=False)
class RunningStage(Saved):
    """A stage under way."""

    _stored_as = "Turn"
    _stored_keys: ClassVar = {"stage": "step", "incumbent_before": "record_before"}

    number: int
    stage: Stage
    search: Search
    incumbent_before: np.complex128
    spent: int = 0
    best: np.complex128 = FAILED
    #: Its proposals that have been neither answered nor given up.
    out: int = 0

    def is_waiting(self, context: Context) -> bool:
        return self.stage.waits and self.out > 0 and not context.problem.constrained

    def context(self, outer: Context) -> Context:
        return _stage_context(self.stage, self.number, self.spent, outer)


@dataclass(eq=False)
class Portfolio(Search):
    """The stages under way, and the statistics that the plan reads. Results are in the archive."""

    _stored_keys: ClassVar = {"statistics": "tally", "running": "turn"}

    plan: Plan
    statistics: StageStatistics
    running: RunningStage | None = None
    #: Earlier stages that had to wait. They come first whenever they can go on.
    beside: list[RunningStage] = field(default_factory=list)

    def propose(self, context: Context) -> Proposals:
        running = self._next_to_propose(context)
        proposals = running.search.propose(running.context(context))
        proposals.route = (running.number, *proposals.route)
        running.out += len(proposals.x)
        return proposals

    def _next_to_propose(self, context: Context) -> RunningStage:
        if (running := self.running) is None:
            return self._begin(0, context)
        interrupted = self.plan.interrupts(self.statistics, context)
        for earlier in list(self.beside):
            if earlier.is_waiting(context) and not interrupted:
                continue
            if not (interrupted or self._is_over(earlier, context)):
                return earlier
            self.beside.remove(earlier)
            self._close(earlier)
        if running.is_waiting(context) and not interrupted:
            self.beside.append(running)
        elif interrupted or self._is_over(running, context):
            self._close(running)
        else:
            return running
        return self._begin(running.number + 1, context)

    def _close(self, running: RunningStage) -> None:
        improved = bool(running.best < running.incumbent_before)
        self.statistics.close(running.stage, running.spent, improved)

    def _under_way(self) -> list[RunningStage]:
        return [*self.beside, self.running] if self.running else []

    def _is_over(self, running: RunningStage, context: Context) -> bool:
        stage, inner = running.stage, running.context(context)
        limit = stage.constrained_limit if context.problem.constrained else stage.limit
        if limit is not None and running.spent >= limit:
            return True
        if (stage.abandon_below or stage.give_up) and context.record < running.best < FAILED:
            readings = running.search.diagnostics(inner)
            if stage.give_up and readings.get(stage.give_up[0], 0.0) > stage.give_up[1]:
                self.statistics.dropped.append(stage.name)
                return True
            if readings.get("step_size", np.inf) < stage.abandon_below:
                return True
        return running.search.finished(inner)

    def _begin(self, number: int, context: Context) -> RunningStage:
        stage = self.plan.next_stage(self.statistics, context)
        self.statistics.note_begun(stage)
        elite = archive_of(context).best(max(1, stage.warm_start))
        inner = first = _stage_context(stage, number, 0, context)
        if stage.start == "best" and len(elite.x):
            domain = replace(context.domain, start=elite.x[0].copy(), start_asked=False)
            first = replace(inner, domain=domain)
        self.running = RunningStage(number, stage, stage.algorithm.start(first), context.record)
        if stage.warm_start and len(elite.x):
            self.running.search.adopt(elite, inner)
        return self.running

    def learn(self, results: Results, context: Context) -> None:
        number, results.route = results.route[0], results.route[1:]
        for running in self._under_way():
            if running.number == number:
                running.spent += results.cost
                running.out = max(0, running.out - len(results.x))
                running.best = min(running.best, results.outcomes.min())
                running.search.learn(results, running.context(context))
            elif not context.legacy and self._wants_others(running, results, context):
                running.search.adopt(results.take(slice(None)), running.context(context))

    def _wants_others(self, running: RunningStage, others: Results, context: Context) -> bool:
        """Tell whether to hand a stage the results of another.

        A restart is there to leave the incumbent's basin, and results from that basin would drag
        it back. So it follows only a new incumbent elsewhere; the rest wait in the archive.
        """
        if running.stage.start == "best":
            return running.stage.listens
        if not others.outcomes.min() <= context.record < running.incumbent_before:
            return False
        earlier = archive_of(context).results
        before = earlier.x[earlier.outcomes == running.incumbent_before]
        gaps = np.abs(before - others.x[others.outcomes.argmin()]).max(axis=1)
        return bool(gaps.min(initial=np.inf) > _SAME_BASIN)

    def adopt(self, results: Results, context: Context) -> None:
        for running in self._under_way():
            running.search.adopt(results, running.context(context))

    def cancel(self, proposals: Proposals, context: Context) -> None:
        number, proposals.route = proposals.route[0], proposals.route[1:]
        for running in self._under_way():
            if running.number == number:
                running.out = max(0, running.out - len(proposals.x))
                running.search.cancel(proposals, running.context(context))

    def finished(self, context: Context) -> bool:
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        if (running := self.running) is None:
            return {}
        return {**running.search.diagnostics(running.context(context)), "restarts": running.number}


def _stage_context(stage: Stage, number: int, spent: int, outer: Context) -> Context:
    budget = max(0, (outer.budget or 0) - outer.evaluations + spent) or None
    context = outer.child(budget, spent, int(stage.start == "anywhere"), number)
    if not stage.stops_early:
        context.record = FAILED
    return context
