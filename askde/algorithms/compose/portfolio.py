"""Carry out the plan: one run at a time, each chosen when the one before it has ended."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context, Proposals, Results, Search
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.compose.stage import Step, Tally


@dataclass(eq=False)
class Turn(Saved):
    """A step under way."""

    number: int
    step: Step
    search: Search
    record_before: np.complex128
    spent: int = 0
    best: np.complex128 = FAILED


@dataclass(eq=False)
class Portfolio(Search):
    """The present turn, and the tally that the plan reads."""

    tally: Tally
    turn: Turn | None = None

    _stored_as = "AbstractPortfolio"

    @abstractmethod
    def next_step(self, context: Context) -> Step:
        """The plan: choose the run that comes next."""

    def propose(self, context: Context) -> Proposals:
        turn = self.turn
        if turn is None:
            turn = self._begin(0, context)
        elif self._is_over(turn, _run_context(turn.step, turn.spent, context)):
            self.tally.close(turn.step, turn.spent, bool(turn.best < turn.record_before))
            turn = self._begin(turn.number + 1, context)
        proposals = turn.search.propose(_run_context(turn.step, turn.spent, context))
        proposals.route = (turn.number, *proposals.route)
        return proposals

    def _is_over(self, turn: Turn, run: Context) -> bool:
        step, tally = turn.step, self.tally
        limit = step.constrained_limit if tally.constrained else step.limit
        if limit is not None and turn.spent >= limit:
            return True
        if (step.abandon_below or step.give_up) and tally.best < turn.best < FAILED:
            readings = turn.search.diagnostics(run)
            if step.give_up and readings.get(step.give_up[0], 0.0) > step.give_up[1]:
                tally.dropped.append(step.name)
                return True
            if readings.get("step_size", np.inf) < step.abandon_below:
                return True
        return turn.search.finished(run)

    def _begin(self, number: int, context: Context) -> Turn:
        step, leaders = self.next_step(context), self.tally.leaders
        run = first = _run_context(step, 0, context)
        if step.start == "best" and leaders is not None:
            domain = replace(context.domain, start=leaders.x[0].copy(), start_asked=False)
            first = replace(run, domain=domain)
        self.turn = Turn(number, step, step.algorithm.start(first), self.tally.best)
        if step.inherits and leaders is not None:
            rows = slice(step.inherits)
            heritage = Results(leaders.x[rows], leaders.outcomes[rows], leaders.constraints[rows])
            self.turn.search.adopt(heritage, run)
        return self.turn

    def learn(self, results: Results, context: Context) -> None:
        self.tally.note(results)
        if (turn := self.turn) is not None and results.route[0] == turn.number:
            turn.spent += len(results.x)
            turn.best = min(turn.best, results.outcomes.min())
            results.route = results.route[1:]
            turn.search.learn(results, _run_context(turn.step, turn.spent, context))

    def adopt(self, results: Results, context: Context) -> None:
        self.tally.note(results)
        if (turn := self.turn) is not None:
            turn.search.adopt(results, _run_context(turn.step, turn.spent, context))

    def finished(self, context: Context) -> bool:
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        if (turn := self.turn) is None:
            return {}
        readings = turn.search.diagnostics(_run_context(turn.step, turn.spent, context))
        return {**readings, "restarts": turn.number}


def _run_context(step: Step, spent: int, context: Context) -> Context:
    budget = max(0, (context.budget or 0) - context.evaluations + spent) or None
    restarts = int(step.start == "anywhere")
    record = context.record if step.races else FAILED
    return Context(context.domain, context.rng, budget, spent, context.workers, restarts, record)
