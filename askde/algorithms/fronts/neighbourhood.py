"""A model of the results about one point, and the steps that it advises."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.bayes.process import squared_distances
from askde.algorithms.common.outcomes import LARGEST, succeeded
from askde.algorithms.fronts.choice import Candidates
from askde.algorithms.fronts.kriging import Kriging
from askde.algorithms.fronts.memory import Memory
from askde.algorithms.trust_region.outputs import outputs_of

#: A model is fitted to this many results for each coordinate, within these limits.
_PER_COORDINATE, _FEWEST, _MOST = 10, 30, 120
#: Of more inequalities, only those nearest to being broken are modelled.
_MOST_INEQUALITIES = 16
#: The steps of Gauss and Newton's method towards the constraints.
_PROJECTIONS = 3


class Neighbourhood:
    """Fitted to the results nearest to `centre`, or with a `breadth` of 1 to a sample of all.

    Attributes
    ----------
    rows, x : ndarray
        The results' places in the memory, and their points, nearest first.
    offsets : ndarray
        The points less their mean, over the root of their number.
    radius : float
        The points' root mean square distance from their mean.
    """

    def __init__(
        self, memory: Memory, centre: np.ndarray, breadth: float, context: Context
    ) -> None:
        self._domain, self._centre, problem = context.domain, centre, context.problem
        results, size = memory.results, min(_MOST, max(_FEWEST, _PER_COORDINATE * len(centre)))
        offsets = results.x - centre
        distances = np.einsum("ij,ij->i", offsets, offsets)
        usable = succeeded(results.outcomes) if memory.frame is None else memory.valued()
        rows = np.flatnonzero(usable)
        span = int(size * max(1, len(rows) / size) ** breadth)
        rows = _nearest(rows, distances, span)
        # Every one of the nearest, and ever fewer of the farther.
        keys = context.rng.random(len(rows)) * np.arange(len(rows))
        self.rows = rows[np.sort(np.argsort(keys, kind="stable")[:size])]
        near = results.take(self.rows)
        self.x, self._failed = near.x, results.x[_nearest(np.flatnonzero(~usable), distances, size)]
        self.offsets = (near.x - near.x.mean(axis=0)) / np.sqrt(len(near.x))
        self.radius = float(np.linalg.norm(self.offsets)) + 1e-12

        limits = np.clip(outputs_of(near.x, near, problem)[:, 1:], -LARGEST, LARGEST)
        columns = _worth_modelling(limits, problem.equalities)
        self._limits, self._objectives = limits[:, columns], problem.objectives
        self._equal = columns >= limits.shape[1] - problem.equalities
        values = memory.values[self.rows] * (memory.frame is not None)
        self._model = Kriging(near.x, np.hstack([values, self._limits]), problem.objectives)

    @property
    def outputs(self) -> int:
        return self._objectives + len(self._equal)

    def downhill(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return unit steps along which every objective falls (Désidéri 2012).

        Half of them are in the metric of the points, which follows a valley.
        """
        domain, m = self._domain, self._objectives
        gradients = _unit(self._model.slopes(x)[1][:, :m])
        shape = self.offsets / self.radius
        bent = (gradients @ shape.T) @ shape + 1e-4 * gradients
        bent = np.where(rng.random((len(x), 1, 1)) < 0.5, gradients, bent)
        for _ in range(2):  # the second time without the coordinates that a bound holds
            products = bent @ gradients.transpose(0, 2, 1)
            ridge = 1e-8 * np.abs(products).max(axis=(1, 2), keepdims=True) + 1e-30
            weights = np.linalg.solve(products + ridge * np.eye(m), np.ones((len(x), m, 1)))
            steps = -(np.maximum(weights, 0) * bent).sum(axis=1)
            if not (held := np.where(steps > 0, x >= domain.upper, x <= domain.lower)).any():
                break
            bent = bent * ~held[:, None]
        return _unit(steps)

    def projected(self, x: np.ndarray, margins: np.ndarray, mending: bool = False) -> np.ndarray:
        """Move points to where the models of the constraints hold, by `margins` of their ranges.

        `mending` is for the nearest result, whose own constraints then correct the models.
        """
        domain, m, equal = self._domain, self._objectives, self._equal
        active, errors = np.tile(equal, (len(x), 1)), None
        for _ in range(_PROJECTIONS if len(equal) else 0):
            limits, gradients = (each[:, m:] for each in self._model.slopes(x))
            if errors is None:
                errors = (self._limits[0] / self._model.unit[m:] - limits) * mending
            limits = limits + errors
            active |= limits > 0
            if not active.any():
                break
            movable = (domain.lower < x) & (x < domain.upper) & (domain.step == 0)
            rows = gradients * active[:, :, None] * movable[:, None]
            norms = np.linalg.norm(rows, axis=2) + 1e-3 / self.radius
            rows /= norms[:, :, None]
            products = rows @ rows.transpose(0, 2, 1) + 1e-6 * np.eye(len(equal))
            wanted = (limits + margins * ~equal) * active / norms
            steps = (np.linalg.solve(products, wanted[:, :, None]) * rows).sum(axis=1)
            radii = np.linalg.norm(steps, axis=1, keepdims=True) / self.radius
            x = domain.clip(x - steps / np.maximum(1, radii))
        return x

    def assess(self, x: np.ndarray, draws: np.ndarray) -> Candidates:
        """Predict, with these standard normal `draws` (k, outputs) of the errors."""
        from scipy.special import log_ndtr

        m, ones = self._objectives, np.ones(self.outputs)
        predicted = self._model.predict(x, np.vstack([0 * ones, ones, draws]))
        limits, errors = predicted[:, 0, m:], (predicted[:, 1] - predicted[:, 0])[:, m:]
        safety = -limits / np.maximum(errors, 1e-4 * np.abs(limits) + 1e-300)
        # An equality will do if the model cannot tell that it is broken: mending does the rest.
        log_chance = log_ndtr(np.where(self._equal, 3 - np.abs(safety), safety)).sum(axis=1)
        if len(self._failed):
            good, bad = self._closeness(x, self.x), self._closeness(x, self._failed)
            log_chance += 2 * np.log(good / (good + bad) + 1e-30)
        return Candidates(x, predicted[:, 0, :m], predicted[:, 2:, :m], log_chance)

    def _closeness(self, x: np.ndarray, others: np.ndarray) -> np.ndarray:
        squares = squared_distances(x - self._centre, others - self._centre) / self.radius**2
        return ((np.minimum(squares, 1e12) + 1e-12) ** -3).sum(axis=1)


def _nearest(rows: np.ndarray, distances: np.ndarray, count: int) -> np.ndarray:
    if len(rows) > count:
        rows = rows[distances[rows] <= np.partition(distances[rows], count - 1)[count - 1]]
    return rows[np.argsort(distances[rows], kind="stable")[:count]]


def _worth_modelling(limits: np.ndarray, equalities: int) -> np.ndarray:
    """Return the columns of the inequalities that are within a range of 0, and the equalities."""
    count = limits.shape[1] - equalities
    highest, width = limits[:, :count].max(axis=0), np.ptp(limits[:, :count], axis=0)
    slack = -highest / np.maximum(width, 1e-3 * np.abs(highest) + 1e-300)
    columns = np.argsort(slack, kind="stable")[:_MOST_INEQUALITIES]
    columns = columns[(slack[columns] < 1) & (width[columns] > 0)]
    return np.append(columns, np.arange(count, limits.shape[1]))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
