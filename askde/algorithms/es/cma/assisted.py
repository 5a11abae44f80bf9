"""CMA-ES that evaluates only as much of a generation as its surrogate needs (Hansen 2019)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from askde.algorithms.base import Context, Domain, Proposals, Results
from askde.algorithms.common.outcomes import FAILED, succeeded
from askde.algorithms.common.penalties import beyond_cliff
from askde.algorithms.es.box_transformation import into_box
from askde.algorithms.es.cma.search import CmaSearch, Samples
from askde.algorithms.es.cma.surrogate import Surrogate, TrainingSet, rank_correlation

#: The model is trusted while it ranks the latest results with this correlation.
_TRUSTED = 0.85
#: How many of the latest results it is tested on, at the least.
_TESTED = 15
_LONGEST_REST = 10
#: Above this many coordinates even a model of squares costs more than it saves.
_MOST_COORDINATES = 200


@dataclass(eq=False)
class AssistedSearch(CmaSearch):
    """A generation's most promising points go out first, in growing portions.

    As soon as the model ranks the latest results well, it ranks the whole generation. If it never
    does, the generation is evaluated in full, as in plain CMA-ES.
    """

    _stored_keys: ClassVar = {"data": "archive"}

    data: TrainingSet | None = None
    #: This generation's draws that have not gone out, and which of them is the model's optimum.
    waiting: np.ndarray | None = None
    injected: np.ndarray | None = None
    #: After failing for generations in a row, the model rests for some, which saves time.
    misses: int = 0
    rests_until: int = 0
    #: The evaluations after which the model is dropped.
    model_limit: int | None = None

    def propose(self, context: Context) -> Proposals:
        domain = context.domain
        if self.data is None or len(self.data.x) < 3 or self.generation < self.rests_until:
            return super().propose(context)
        centre = into_box(self.gaussian.mean[None], domain)[0]
        model = Surrogate(self.data, self.gaussian, centre)
        if self.pooled and self._trusts(model, self.data):
            self._update_by(model, context)
        if self.waiting is None or self.injected is None or not len(self.waiting):
            self.waiting, self.injected = self._draw(model, context)
        x = into_box(self.gaussian.points(self.waiting), domain)
        order = np.argsort(model.predict(domain.snap(x)), kind="stable")
        count = max(1, math.ceil(self.pooled / 2), self.population // 25, context.workers // 2)
        count = min(count, self.population - self.pooled)
        now, later = order[:count], order[count:]
        proposals = self._proposals(self.waiting[now], self.injected[now], context)
        self.waiting, self.injected = self.waiting[later], self.injected[later]
        return proposals

    def _draw(self, model: Surrogate, context: Context) -> tuple[np.ndarray, np.ndarray]:
        domain = context.domain
        z = context.rng.standard_normal((self.population, domain.dimension))
        injected = np.zeros(len(z), bool)
        if self.waiting is None and (optimum := model.optimum()) is not None:
            z[0], injected[0] = self._draws(domain.clip(optimum), domain), True
        return z, injected

    def _trusts(self, model: Surrogate, data: TrainingSet) -> bool:
        if not any(succeeded(samples.outcomes).any() for samples in self.pool):
            return False
        count = int(max(_TESTED, min(1.2 * self.pooled, 0.75 * self.population)))
        predicted = model.predict(data.x[-count:])
        return rank_correlation(predicted, data.outcomes[-count:]) >= _TRUSTED

    def _update_by(self, model: Surrogate, context: Context) -> None:
        """Close the generation, with the model's ranking in place of the missing results."""
        domain, told = context.domain, Samples.joined(self.pool)
        successes = succeeded(told.outcomes)
        self.progress.note(np.sort(told.outcomes[successes]), domain.dimension, self.population)
        z, injected = told.z, told.injected
        if self.waiting is not None and self.injected is not None:
            z, injected = np.vstack([z, self.waiting]), np.append(injected, self.injected)
        if len(z) < self.population:
            extra = context.rng.standard_normal((self.population - len(z), domain.dimension))
            z, injected = np.vstack([z, extra]), np.append(injected, np.zeros(len(extra), bool))
        x = into_box(self.gaussian.points(z), domain)
        predicted = model.predict(domain.snap(x))
        predicted[: len(successes)][~successes] = FAILED
        order = np.argsort(predicted, kind="stable")
        self._move(Samples(z, x, predicted, told.constraints, injected), order, len(z), context)
        self._next_generation(domain)
        self.misses = 0

    def _update(self, samples: Samples, context: Context) -> None:
        if self.waiting is not None:
            self.misses += 1
            self.rests_until = self.generation + min(self.misses // 2, _LONGEST_REST)
        super()._update(samples, context)

    def _next_generation(self, domain: Domain) -> None:
        super()._next_generation(domain)
        self.waiting = self.injected = None

    def learn(self, results: Results, context: Context) -> None:
        penalised = self.remember(results, context)
        if penalised.any():
            results = replace(results, outcomes=np.where(penalised, FAILED, results.outcomes))
        super().learn(results, context)

    def adopt(self, results: Results, context: Context) -> None:
        if not any(np.array_equal(results.x, known) for known in self.adopted):
            self.remember(results, context)
        super().adopt(results, context)

    def remember(self, results: Results, context: Context) -> np.ndarray:
        """Add results to the model's training set, without moving the distribution.

        Returns which of them were left out as huge penalties, which stand for failures.
        """
        spent = self.model_limit is not None and context.evaluations >= self.model_limit
        if spent or context.domain.dimension > _MOST_COORDINATES:
            self.data = None
            return np.zeros(len(results.x), dtype=bool)
        snapped = Results(context.domain.snap(results.x), results.outcomes, results.constraints)
        self.data = data = TrainingSet.of(snapped, self.data, self.population)
        if (
            data is None
            or context.legacy
            or context.problem.constrained
            or not (huge := beyond_cliff(data.outcomes.imag)).any()
        ):
            return np.zeros(len(results.x), dtype=bool)
        self.data = TrainingSet(data.x[~huge], data.outcomes[~huge], data.constraints[~huge])
        return (results.outcomes.real == 0) & (
            results.outcomes.imag >= data.outcomes.imag[huge].min()
        )
