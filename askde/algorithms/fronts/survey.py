"""Choosing points anywhere in the space, with a Gaussian process for each output."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context, Results
from askde.algorithms.bayes.process import Hyperparameters, Process, unexplained
from askde.algorithms.bayes.sampling import Sampler
from askde.algorithms.bayes.warping import warp_constraints
from askde.algorithms.common.pareto import spread_out
from askde.algorithms.fronts.choice import Candidates, Pool, normal_draws
from askde.algorithms.fronts.gains import Gains
from askde.algorithms.fronts.memory import Memory
from askde.algorithms.fronts.variation import differential

#: The models hold so many results spread over the space, and so many promising ones.
_SPREAD, _PROMISING = 110, 40
#: They keep clear of this many pending points.
_MOST_PENDING = 128
#: The median noise of the models of values and constraints, and of failures, which often strike
#: at random.
_NOISE, _FAILURE_NOISE = 1e-3, 0.3
_MOST_CONSTRAINT_MODELS = 8
#: An objective is modelled as log(gap to the best + shift), with one of these shifts in medians.
_SHIFTS = (30.0, 1.0)
#: The first candidates: near the leaders, trials of DE among them, and anywhere. Then each round
#: has so many near the best so far, at these reaches.
_NEAR, _TRIALS, _ANYWHERE, _NEIGHBOURS, _REACHES = 100, 60, 40, 80, (0.4, 0.3, 0.1)
_DRAWS, _CLEARANCE = 8, 0.02
#: The log chance of a point that breaks a known constraint, and so would be moved.
_BREAKS_KNOWN = -20.0


@dataclass(eq=False)
class Survey(Saved):
    """The hyperparameters of each model by its name, which carry over from fit to fit."""

    models: dict[str, Hyperparameters] = field(default_factory=dict)

    def choose(
        self, memory: Memory, count: int, gains: Gains | None, context: Context
    ) -> Candidates | None:
        """Choose up to `count` points by their expected gain."""
        domain, rng, seen = context.domain, context.rng, memory.results
        good = memory.valued()
        if len(seen.x) > _SPREAD + _PROMISING:
            rows = np.union1d(spread_out(seen.x, _SPREAD), memory.draw(_PROMISING, rng))
            seen, good = seen.take(rows), good[rows]
        if not good.any():
            return None
        sampler, pending = Sampler(domain, rng), domain.snap(context.pending()[-_MOST_PENDING:])
        models = _Models(self.models, seen, good, pending, sampler, context)
        pool = Pool(models.assess, gains, np.vstack([memory.results.x, pending]))
        parents = memory.results.x[rng.choice(memory.leaders(), _NEAR)]
        trials = domain.snap(domain.clip(differential(parents[:_TRIALS], parents, rng)))
        near = sampler.near(parents, _REACHES[0] * models.width)
        pool.offer(np.vstack([near, trials, sampler.uniform(_ANYWHERE)]))
        if not len(pool):
            return None
        for reach in _REACHES[1:]:
            best = np.resize(pool.best(4 + 2 * count).x, (_NEIGHBOURS, domain.dimension))
            pool.offer(sampler.near(best, reach * models.width))
        return pool.pick(count, _CLEARANCE)


class _Models:
    """The posteriors of one moment."""

    def __init__(
        self,
        settings: dict[str, Hyperparameters],
        seen: Results,
        good: np.ndarray,
        pending: np.ndarray,
        sampler: Sampler,
        context: Context,
    ) -> None:
        assert seen.values is not None
        self._settings, self._sampler, self._known = settings, sampler, context.problem.known
        self.width, self._centre = np.maximum(np.ptp(seen.x, axis=0), 1.0), seen.x.mean(axis=0)
        # Two options of a choice are then about as far apart as two values drawn from a range.
        self._unit = self.width * (1 + context.domain.is_choice)
        u, values = self._framed(seen.x), seen.values[good]
        self._draws, self._low = normal_draws(_DRAWS, values.shape[1], context.rng), values.min(0)
        fits = [
            self._fit_objective(k, u[good], gaps) for k, gaps in enumerate((values - self._low).T)
        ]
        self._processes = [process for process, *_ in fits]
        self._shift, self._spread, self._highest = np.transpose([rest for _, *rest in fits])

        limits = warp_constraints(seen.constraints[good], _MOST_CONSTRAINT_MODELS)
        self._hurdles = [self._fit(f"constraint {k}", u[good], y) for k, y in enumerate(limits)]
        if not good.all():
            self._hurdles.append(self._fit("failure", u, np.where(good, -1.0, 1.0), _FAILURE_NOISE))
        if len(tried := np.vstack([u[~good], self._framed(pending)])):
            self._processes = [
                each.believing(tried, np.full(len(tried), each.noise)) for each in self._processes
            ]

    def _framed(self, x: np.ndarray) -> np.ndarray:
        return (x - self._centre) / self._unit

    def _fit(self, name: str, u: np.ndarray, y: np.ndarray, noise: float = _NOISE) -> Process:
        if name not in self._settings:
            self._settings[name] = Hyperparameters.prior(self._sampler.variables, noise)
        return self._settings[name].fit(u, y, self._sampler.variable)

    def _fit_objective(
        self, number: int, u: np.ndarray, gaps: np.ndarray
    ) -> tuple[Process, float, float, float]:
        """Fit under the likelier warping; return also its shift, its unit and its highest level."""
        positive = np.sort(gaps[gaps > 0])
        median = max(positive[len(positive) // 2], 1e-30 * positive[-1]) if len(positive) else 1.0
        shifts = median * np.array(_SHIFTS)
        forms = np.log1p(gaps / shifts[:, None])
        spreads = forms.std(axis=1) + 1e-30
        settings, chosen = self._settings.get(f"value {number}"), 0
        if settings is not None:
            lengths = settings.lengths[self._sampler.variable]
            scaled = forms / spreads[:, None]
            variances = np.array([Process(u, y, lengths, settings.noise).variance for y in scaled])
            sizes = np.log(np.sqrt(variances) * spreads * _SHIFTS) + forms.mean(axis=1)
            chosen = int(sizes.argmin())
        process = self._fit(f"value {number}", u, forms[chosen] / spreads[chosen])
        return process, shifts[chosen], spreads[chosen], forms[chosen].max()

    def assess(self, x: np.ndarray) -> Candidates:
        from scipy.special import log_ndtr

        u, log_chance = self._framed(x), np.zeros(len(x))
        means, errors = np.empty((2, len(x), 1, len(self._processes)))
        for k, process in enumerate(self._processes):
            means[:, 0, k], rows = process.predict(u)
            errors[:, 0, k] = np.sqrt(process.variance * unexplained(rows))
        for hurdle in self._hurdles:
            mean, rows = hurdle.predict(u)
            variance = hurdle.variance * (unexplained(rows) + hurdle.noise)
            log_chance += log_ndtr(-mean / np.sqrt(variance))
        if self._known is not None:
            log_chance += _BREAKS_KNOWN * (self._known(x) > 0).any(axis=1)
        forms = self._spread * np.hstack([means, means + self._draws * errors])
        values = self._low + self._shift * np.expm1(np.minimum(forms, self._highest + 1))
        return Candidates(x, values[:, 0], values[:, 1:], log_chance)
