"""CMA-ES that evolves on a Gaussian process, as fast as the process can be trusted.

Generations are ranked by the model alone, and evaluations only serve to inform it. So no
generation waits for a result, and any number of workers can draw on the newest distribution. It
descends from DTS-CMA-ES (Bajer, Pitra, Repický and Holeňa 2019) and lq-CMA-ES (Hansen 2019).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from askde.algorithms.base import Algorithm, Context, Proposals, Results
from askde.algorithms.common.outcomes import succeeded
from askde.algorithms.es.box_transformation import into_box
from askde.algorithms.es.cma.gaussian import Gaussian
from askde.algorithms.es.cma.kriging import Kriging, KrigingSettings
from askde.algorithms.es.cma.neighbourhood import (
    Neighbourhood,
    fitted_count,
    nearest_first,
    thinned,
)
from askde.algorithms.es.cma.rates import default_population
from askde.algorithms.es.cma.search import CmaSearch, start_from

# The constants were set on BBOB instances 4 and 5, in 5 to 7 variables, with 1 to 20 workers.

#: A generation on the model is this many usual populations, which learns the shape faster.
_GENERATION = 2
#: It costs this many populations of results for each unit of the model's doubt, within limits.
_PRICE, _LEAST_PRICE, _MOST_PRICE = 0.44, 0.06, 1.0
#: A point to evaluate is the model's best of this many draws.
_CANDIDATES = 16
#: The model's minimum is evaluated after every so many results, while its doubt is below this.
_MINIMUM_PERIOD, _MINIMUM_DOUBT = 3, 1.0
#: The longest Newton step towards that minimum along each axis, in standard deviations.
_REACH = 2.0
#: The minimum is sought anew after this many generations on one model.
_GENERATIONS_PER_MINIMUM = 3
#: The hyperparameters make a step for so many new results, up to so many in one go.
_RESULTS_PER_STEP, _MOST_STEPS = 4, 16
#: The rate at which the shape follows the model's curvature. Three times this is unstable.
_RESHAPING = 0.05
#: The gradients taken for that, for each coordinate, and the least spread of them that counts.
_SLOPES, _LEAST_SPREAD = 8, 1e-2
#: One fit serves at least so many points, and one for so many coordinates or workers.
_LEAST_BATCH, _COORDINATES_PER_POINT, _WORKERS_PER_POINT = 2, 5, 8
#: An outside result this near to a known one, in standard deviations, would only crowd the fit.
_SAME_POINT = 1e-3


@dataclass(frozen=True)
class GuidedCma(Algorithm):
    """For continuous spaces without constraints.

    `step_size` is a share of the start range. After `model_limit` evaluations a run goes on as
    plain CMA-ES.
    """

    step_size: float = 0.2
    model_limit: int | None = None

    def start(self, context: Context) -> GuidedSearch:
        domain = context.domain
        start = 0.8 * domain.uniform(1, context.rng)[0] if context.restarts else domain.start
        gaussian = Gaussian.round(start_from(start, domain), self.step_size, diagonal=False)
        settings = gaussian, default_population(domain.dimension), True, start.copy()
        search = GuidedSearch(*settings, self.step_size, model_limit=self.model_limit)
        # A restart's model is to describe the place where it starts, not the basin left behind.
        if context.archive and len(context.archive.results.x) and not context.restarts:
            search.data = thinned(context.archive.results, self.step_size)
        return search


@dataclass(eq=False)
class GuidedSearch(CmaSearch):
    """One run. Each result earns a credit, and a generation costs more the less sure its ranks.

    While there is nothing to fit it is plain CMA-ES.
    """

    model_limit: int | None = None
    #: The results near the distribution, oldest first, and how many have come since the fit.
    data: Results | None = None
    news: int = 0
    settings: KrigingSettings = field(default_factory=KrigingSettings)
    modelled: bool = False
    credit: float = 0.0
    #: The model's uncertainty over the last generation, as a share of the spread it predicted.
    doubt: float = 1.0
    since_minimum: int = 0
    #: The successes that `progress` has yet to see; it takes a population at a time.
    unnoted: np.ndarray = field(default_factory=lambda: np.empty(0, np.complex128))

    def propose(self, context: Context) -> Proposals:
        near = self._neighbourhood(context)
        if near is None:
            self.modelled = False
            return super().propose(context)
        if not self.modelled:
            self.modelled, self.failed_generations = True, 0
            self.credit, self.since_minimum = self.population, _MINIMUM_PERIOD
        model, due = self._fit(near), self.since_minimum >= _MINIMUM_PERIOD
        minimum, age = None, 0
        while self.credit > 0:
            if minimum is None or age % _GENERATIONS_PER_MINIMUM == 0:
                minimum = self._minimum(model, near, context)
            self._evolve(model, near, minimum, context)
            self.credit, age = self.credit - self._price(), age + 1
        if due and (minimum is None or age > 1):
            minimum = self._minimum(model, near, context)
        x = self._promising(model, near, context)
        if due and minimum is not None:
            x[0], self.since_minimum = minimum[0], 0
        return Proposals(x)

    def _neighbourhood(self, context: Context) -> Neighbourhood | None:
        """Choose the results to fit, if there are enough, and forget those far beyond them."""
        if self.model_limit is not None and context.evaluations >= self.model_limit:
            self.data = None
        if (data := self.data) is None:
            return None
        count = fitted_count(context.domain.dimension)
        order = nearest_first(self._draws(data.x, context.domain))
        if len(order) > 2 * count:
            self.data = data.take(np.sort(order[: 3 * count // 2]))
        near = Neighbourhood(data.take(order[:count]), self.gaussian.metric())
        return near if near.can_be_fitted() else None

    def _fit(self, near: Neighbourhood) -> Kriging:
        """Move the hyperparameters as far after a large batch as if it had come bit by bit."""
        steps, self.news = min(math.ceil(self.news / _RESULTS_PER_STEP), _MOST_STEPS), 0
        for _ in range(max(1, steps)):
            model = Kriging(near.x, near.values, self.gaussian.metric(), self.settings)
            if steps:
                self.settings.climb(model.likelihood_gradient())
        return model

    def _minimum(self, model: Kriging, near: Neighbourhood, context: Context) -> np.ndarray | None:
        if self.doubt >= _MINIMUM_DOUBT:
            return None
        centre = into_box(self.gaussian.mean[None], context.domain)[0]
        x = context.domain.clip(model.minimum(centre, _REACH))[None]
        return x if np.isfinite(x).all() and not near.doomed(x)[0] else None

    def _evolve(
        self, model: Kriging, near: Neighbourhood, minimum: np.ndarray | None, context: Context
    ) -> None:
        z, x = self._sample(_GENERATION * self.population, context)
        predicted, self.doubt = model.rank(x)
        injected = np.zeros(len(z), dtype=bool)
        if minimum is not None:
            z[0], x[0], injected[0] = self._draws(minimum, context.domain), minimum[0], True
            predicted[0] = model.predict(minimum)[0]
        order = np.lexsort((predicted, near.doomed(x)))
        self.gaussian.update(z[order], injected[order])
        self._reshape(model, context)
        self.safe_step_size = self.gaussian.step_size
        self._next_generation(context.domain)

    def _reshape(self, model: Kriging, context: Context) -> None:
        """Narrow the distribution where the model's gradient turns most, keeping its volume.

        On a quadratic the gradients' covariance is the Hessian squared. Taking only their
        directions makes that hold under any warping of the values.
        """
        gaussian, n = self.gaussian, context.domain.dimension
        assert gaussian.correlations is not None
        slopes = model.slopes(self._sample(_SLOPES * n, context)[1], gaussian.metric())
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
        slopes -= slopes.mean(axis=0)
        spreads, axes = np.linalg.eigh(slopes.T @ slopes)
        logs = np.log(spreads + _LEAST_SPREAD * spreads.mean() + 1e-300)
        gaussian.correlations.change += axes * np.expm1(_RESHAPING * (logs.mean() - logs)) @ axes.T
        gaussian.scales *= gaussian.correlations.apply_change()

    def _promising(self, model: Kriging, near: Neighbourhood, context: Context) -> np.ndarray:
        """Pick each point from draws of its own, which keeps them apart, and from those pending."""
        count = max(
            _LEAST_BATCH,
            context.workers - len(context.pending()),
            context.workers // _WORKERS_PER_POINT,
            math.ceil(context.domain.dimension / _COORDINATES_PER_POINT),
            int(self._price() / 2),
        )
        x = self._sample(count * _CANDIDATES, context)[1]
        predicted = np.where(near.doomed(x), np.inf, model.predict(x)).reshape(count, -1)
        return x[predicted.argmin(axis=1) + _CANDIDATES * np.arange(count)]

    def _price(self) -> float:
        return self.population * min(max(_PRICE * self.doubt, _LEAST_PRICE), _MOST_PRICE)

    def _sample(self, count: int, context: Context) -> tuple[np.ndarray, np.ndarray]:
        z = context.rng.standard_normal((count, context.domain.dimension))
        return z, into_box(self.gaussian.points(z), context.domain)

    def learn(self, results: Results, context: Context) -> None:
        if not results.recalled:
            self._remember(results)
        if results.notes and not self.modelled:
            super().learn(results, context)
            return
        self._note_best(results)
        successes = results.outcomes[succeeded(results.outcomes)]
        self.credit += len(successes)
        self.since_minimum += len(results.x)
        self.unnoted = np.append(self.unnoted, successes)
        while len(self.unnoted) >= self.population:
            noted, self.unnoted = np.split(self.unnoted, [self.population])
            self.progress.note(np.sort(noted), context.domain.dimension, self.population)

    def adopt(self, results: Results, context: Context) -> None:
        metric = self.gaussian.metric()
        for row in range(len(results.x)):
            known = results.x[:0] if self.data is None else self.data.x
            if (np.abs(metric.whiten(known - results.x[row])).max(axis=1) > _SAME_POINT).all():
                self._remember(results.take(slice(row, row + 1)))
        if not self.modelled:
            super().adopt(results, context)
        elif self._note_best(results):
            self._jump_to(self.best_x, context)

    def _note_best(self, results: Results) -> bool:
        row = results.outcomes.argmin()
        if better := bool(results.outcomes[row] < self.best):
            self.best, self.best_x = results.outcomes[row], results.x[row].copy()
        return better

    def _remember(self, results: Results) -> None:
        self.news += len(results.x)
        self.data = results.take(slice(None)) if self.data is None else self.data.joined(results)
