"""The models of one moment: what value a point will have, and whether it will count."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Domain, Results
from askde.algorithms.bayes.process import JITTER, Hyperparameters, Process, unexplained
from askde.algorithms.bayes.warping import warp_constraints, warp_values
from askde.algorithms.common.outcomes import succeeded

#: The median noise of each kind of model. Failures often strike at random.
_VALUE_NOISE, _CONSTRAINT_NOISE, _FAILURE_NOISE = 0.02, 0.002, 0.3
_MOST_CONSTRAINT_MODELS = 8


@dataclass(eq=False)
class Models(Saved):
    """The hyperparameters of every model, which carry over from one posterior to the next."""

    value: Hyperparameters
    failure: Hyperparameters
    constraints: list[Hyperparameters] = field(default_factory=list)

    @classmethod
    def prior(cls, variables: int) -> Models:
        value = Hyperparameters.prior(variables, _VALUE_NOISE)
        return cls(value, Hyperparameters.prior(variables, _FAILURE_NOISE))


class Posterior:
    """Fits the models to observations that hold a success, and moves their hyperparameters.

    Attributes
    ----------
    elite : ndarray of shape (n, d)
        The successes, best first by violation and then by the model's estimate, which a lucky
        draw of noise sways less than it does the value told.
    thresholds : ndarray of shape (n,)
        For each, the estimate that a point must beat to improve on it; inf if it is infeasible.
    width : ndarray of shape (d,)
        The start range's, or that of the points if they have left it.
    value : Process
        Takes points that went through `framed`.
    """

    def __init__(
        self,
        models: Models,
        seen: Results,
        pending: np.ndarray,
        domain: Domain,
        variable: np.ndarray,
    ) -> None:
        everything = np.vstack([seen.x, pending])
        self.width = np.maximum(np.ptp(everything, axis=0), 1.0)
        self._centre = everything.mean(axis=0)
        # Two options of a choice are then about as far apart as two values drawn from a range.
        self._unit = self.width * (1 + domain.is_choice)

        good = succeeded(seen.outcomes)
        framed, outcomes = self.framed(seen.x), seen.outcomes[good]
        x, lengths = framed[good], models.value.lengths[variable]
        y = warp_values(outcomes.imag, outcomes.min().imag, x / lengths)
        self.value = models.value.fit(x, y, variable)
        order = np.lexsort((self.value.fitted, outcomes.real))
        self.elite = seen.x[good][order]
        self.thresholds = np.where(outcomes.real > 0, np.inf, self.value.fitted)[order]

        limits = warp_constraints(seen.constraints[good], _MOST_CONSTRAINT_MODELS)
        while len(models.constraints) < len(limits):
            models.constraints.append(Hyperparameters.prior(variable[-1] + 1, _CONSTRAINT_NOISE))
        self._hurdles: list[Process] = [
            model.fit(x, limit, variable)
            for model, limit in zip(models.constraints, limits, strict=True)
        ]
        if not good.all():
            self._hurdles.append(models.failure.fit(framed, np.where(good, -1.0, 1.0), variable))
            # A failure says nothing of the value, but there is no more to learn where it was.
            noise = np.full(len(good) - len(x), self.value.noise)
            self.value = self.value.believing(framed[~good], noise)

    def framed(self, x: np.ndarray) -> np.ndarray:
        """Put points into the models' coordinates."""
        return (x - self._centre) / self._unit

    def expect(self, x: np.ndarray) -> None:
        """Take points as tried, so that what is chosen next keeps away from them."""
        if len(x):
            self.value = self.value.believing(self.framed(x), np.full(len(x), JITTER))

    def log_chance(self, x: np.ndarray) -> np.ndarray:
        """Estimate the log probability that each point succeeds and meets every constraint."""
        from scipy.special import log_ndtr

        total, framed = np.zeros(len(x)), self.framed(x)
        for hurdle in self._hurdles:
            mean, rows = hurdle.predict(framed)
            total += log_ndtr(-mean / np.sqrt(hurdle.variance * (unexplained(rows) + hurdle.noise)))
        return total
