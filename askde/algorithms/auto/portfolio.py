"""Carry out a plan: one run at a time, each chosen when the one before it has ended."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from askde.algorithms.auto.plan import next_step
from askde.algorithms.auto.step import Step, Tally
from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.outcomes import FAILED


@dataclass(frozen=True)
class Auto(Algorithm):
    """See `askde.algorithms.auto.names.auto`."""

    without: tuple[str, ...] = ()

    def start(self, context: Context) -> Portfolio:
        return Portfolio(Tally(self.without))


@dataclass(eq=False)
class Portfolio(Search):
    """The present step's run, and the tally that the plan reads."""

    tally: Tally
    step: Step | None = None
    search: Search | None = None
    runs: int = 0
    spent: int = 0
    #: The run's best outcome.
    best: np.complex128 = FAILED

    def propose(self, context: Context) -> Proposals:
        if self.step is None or self.search is None:
            self._begin(context)
        elif self._is_over(self.step, self.search, self._run_context(context)):
            self.tally.close(self.step, self.spent)
            self._begin(context)
        assert self.search is not None
        proposals = self.search.propose(self._run_context(context))
        proposals.route = (self.runs, *proposals.route)
        return proposals

    def _is_over(self, step: Step, search: Search, run: Context) -> bool:
        if step.limit is not None and self.spent >= step.limit:
            return True
        if step.abandon_below and self.tally.best < self.best and search.diagnostics(run)["step_size"] < step.abandon_below:
            return True
        if step.give_up is not None:
            name, ceiling = step.give_up
            if self.tally.best < self.best and search.diagnostics(run).get(name, 0) > ceiling:
                self.tally.dropped.append(step.name)
                return True
        return search.finished(run)

    def _begin(self, context: Context) -> None:
        self.step = step = next_step(self.tally, context)
        self.runs += 1
        self.spent, self.best = 0, FAILED
        run = self._run_context(context)
        leader = self.tally.leaders
        if step.start == "best" and leader is not None:
            domain = replace(context.domain, start=leader.x[0].copy(), start_asked=False)
            self.search = step.algorithm.start(replace(run, domain=domain))
        else:
            self.search = step.algorithm.start(run)
        if step.inherits and leader is not None:
            count = step.inherits
            heritage = Results(leader.x[:count], leader.outcomes[:count], leader.constraints[:count])
            self.search.adopt(heritage, run)

    def learn(self, results: Results, context: Context) -> None:
        self.tally.note(results)
        if self.search is None or results.route[0] != self.runs:
            return
        self.spent += len(results.x)
        self.best = min(self.best, results.outcomes.min())
        results.route = results.route[1:]
        self.search.learn(results, self._run_context(context))

    def adopt(self, results: Results, context: Context) -> None:
        self.tally.note(results)
        if self.search is not None:
            self.search.adopt(results, self._run_context(context))

    def finished(self, context: Context) -> bool:
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        if self.search is None:
            return {}
        return {**self.search.diagnostics(self._run_context(context)), "restarts": self.runs - 1}

    def _run_context(self, context: Context) -> Context:
        step = self.step
        left = (context.budget or 0) - context.evaluations + self.spent
        budget = min(filter(None, (max(left, 0), step and step.limit)), default=None)
        restarts = int(step is not None and step.start == "anywhere")
        domain, rng = context.domain, context.rng
        record = context.record if step is None or step.races else FAILED
        return Context(domain, rng, budget, self.spent, context.workers, restarts, record)
