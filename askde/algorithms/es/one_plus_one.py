"""The (1+1) strategies: one parent, replaced by any offspring that is no worse."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from askde.algorithms.base import Context, Proposals, Results
from askde.algorithms.common.outcomes import FAILED
from askde.algorithms.es.gaussian import SMALLEST_STEP, GaussianSearch, GaussianStrategy
from askde.algorithms.es.shapes import ActiveCholeskyShape, CholeskyShape, RoundShape
from askde.algorithms.es.success import OneFifthRule, SmoothedSuccessRule, SuccessRule

_ANCESTORS = 5
#: A failure counts as this much of a miss: enough to back away from a region of failures, too
#: little for random failures to shrink the step.
_FAILURE_WEIGHT = 0.2
#: Failures in a row beyond this many dampings are an outage, and say nothing of the step.
_OUTAGE = 100


@dataclass(frozen=True, kw_only=True)
class OnePlusOne(GaussianStrategy):
    """The (1+1)-ES with the one-fifth rule."""

    def start(self, context: Context) -> OnePlusOneSearch:
        n = context.domain.dimension
        return OnePlusOneSearch(self, context, OneFifthRule(n), RoundShape(n))


@dataclass(frozen=True, kw_only=True)
class OnePlusOneCholesky(GaussianStrategy):
    """The (1+1)-Cholesky-CMA-ES."""

    def start(self, context: Context) -> OnePlusOneSearch:
        n = context.domain.dimension
        return OnePlusOneSearch(self, context, SmoothedSuccessRule(n), CholeskyShape(n))


@dataclass(frozen=True, kw_only=True)
class OnePlusOneActive(GaussianStrategy):
    """The (1+1)-CMA-ES with the active update."""

    def start(self, context: Context) -> OnePlusOneSearch:
        n = context.domain.dimension
        return OnePlusOneSearch(self, context, SmoothedSuccessRule(n), ActiveCholeskyShape(n))


class OnePlusOneSearch(GaussianSearch):
    """One run. With one trial out at a time it is the published algorithm.

    With more, each offspring is judged against the parent that it came from, and the trials that
    were out together share a bounded say in the step size, which would otherwise overshoot.
    """

    def __init__(
        self, strategy: GaussianStrategy, context: Context, rule: SuccessRule, shape: RoundShape
    ) -> None:
        super().__init__(strategy, context)
        self.rule, self.shape = rule, shape
        #: The outcomes of the last parents, the present one last.
        self.ancestors = [FAILED] * _ANCESTORS
        self.proposed = 0

    @property
    def spread(self) -> float | np.ndarray:
        return self.step_size * self.shape.deviations

    def patience(self, context: Context) -> float:
        return 100 + 30 * context.domain.dimension + 10 * context.workers

    def finished(self, context: Context) -> bool:
        return super().finished(context) or (self.restart and self.shape.degenerate())

    def move_to(self, y: np.ndarray, outcome: np.complex128) -> None:
        self.mean, self.ancestors = y, [*self.ancestors[1:], outcome]

    def propose(self, context: Context) -> Proposals:
        count, domain = context.workers, context.domain
        steps = self.shape.steps(context.rng.standard_normal((count, domain.dimension)))
        if not self.proposed and (context.restarts or not domain.start_asked):
            steps[0] = 0.0
        notes = {
            "step": steps,
            "rivals": np.array([(self.ancestors[-1], self.ancestors[0])] * count),
            "earlier": np.array([self.proposed] * count),
        }
        self.proposed += count
        return self.send(self.mean + self.step_size * steps, notes, context)

    def learn(self, results: Results, context: Context) -> None:
        y, notes = self.receive(results, context), results.notes
        share = min(1.0, 2 * self.rule.damping / (self.proposed - int(notes["earlier"][0])))
        parent, ancestor = notes["rivals"][0]
        for row, outcome in enumerate(results.outcomes):
            telling = parent < FAILED and notes["regular"][row]
            if outcome == FAILED:
                if telling and self.failing < _OUTAGE * self.rule.damping / share:
                    self._rescale(-share * _FAILURE_WEIGHT / (4 * self.rule.damping))
                continue
            accepted = outcome <= self.ancestors[-1]
            if accepted:
                self.move_to(y[row].copy(), outcome)
            if telling:
                change = self.rule.update(bool(outcome <= parent), share)
                if accepted:
                    self.shape.reward(notes["step"][row], self.rule.too_easy)
                    self.step_size *= self.shape.normalise()
                elif outcome > ancestor and not self.rule.too_easy:
                    self.shape.punish(notes["step"][row], share)
                self._rescale(change)

    def _rescale(self, change: float) -> None:
        self.step_size *= math.exp(change)
        widest = self.widest
        self.step_size *= min(max(widest, SMALLEST_STEP), self.longest_step) / widest
