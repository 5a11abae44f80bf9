"""Adaptive encoding: crossover along learned axes (Hansen 2008; Pošík and Klemš 2012)."""

from __future__ import annotations

import dataclasses
import math
from functools import lru_cache

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.common.matrix_size import check_full_matrix
from askde.algorithms.de.crossover.crossovers import CrossoverWrapper
from askde.algorithms.de.part import Feedback, Generation
from askde.algorithms.population.population import Population

_MOST_CONDITION = 1e14
#: The factor by which Pošík and Klemš speed up Hansen's learning rates.
_HASTE = 8.0
#: The axes are recomputed once this share of the covariance is new: each time, up to 50 variables.
_STALE = 0.01


@lru_cache(maxsize=8)
def _weights(mu: int) -> np.ndarray:
    weights = math.log(mu + 1) - np.log(np.arange(1, mu + 1))
    return weights / weights.sum()


class AdaptiveEncoding(CrossoverWrapper):
    """`crossover` in the eigenbasis of a covariance that is learned from the improving trials.

    Mutations are linear, so they are the same in any basis. The covariance is updated whenever
    improving trials as many as half the population have been collected.
    """

    def begin(self, population: Population, context: Context) -> None:
        d = context.domain.dimension
        check_full_matrix(d, "'jade' or 'auto'")
        super().begin(population, context)
        self.covariance, self.axes, self.scales = np.eye(d), np.eye(d), np.ones(d)
        self.path = np.zeros(d)
        self.mean: np.ndarray | None = None
        self.staleness = 0.0
        self.collected, self.outcomes = np.empty((0, d)), np.empty(0, dtype=np.complex128)

    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        # Steps from the parent are rotated, not points, which would lose their last digits.
        mutants -= generation.parents
        centred = dataclasses.replace(generation, parents=np.zeros_like(mutants))
        trials = self.crossover.cross(mutants @ self.axes, centred) @ self.axes.T
        trials += generation.parents
        return trials

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        super().learn(feedback, population, context)
        self.collected = np.concatenate([self.collected, feedback.x.compress(feedback.improved, 0)])
        self.outcomes = np.concatenate([self.outcomes, feedback.outcomes[feedback.improved]])
        mu = math.ceil(population.size / 2)
        if len(self.outcomes) >= mu:
            self.update(self.collected[self.outcomes.argsort(kind="stable")[:mu]])
            self.collected, self.outcomes = self.collected[:0], self.outcomes[:0]

    def update(self, x: np.ndarray) -> None:
        """Learn from the points `x`, best first."""
        mu, d = x.shape
        weights = _weights(mu)
        old, self.mean = self.mean, weights @ x
        if old is None:
            return
        steps, shift = x - old, self.mean - old
        lengths = np.sqrt(np.square(steps @ self.axes / self.scales).sum(axis=1))
        shift_length = math.sqrt(np.square(shift @ self.axes / self.scales).sum())
        ordered = np.sort(lengths)
        median = (ordered[mu // 2] + ordered[(mu - 1) // 2]) / 2
        if not (median and shift_length):
            return

        mass = 1.0 / float(weights @ weights)
        c_path = 1.0 / math.sqrt(d)
        c_one = 0.2 * _HASTE / ((d + 1.3) ** 2 + mass)
        c_mu = 0.2 * _HASTE * (mass - 2 + 1 / mass) / ((d + 2) ** 2 + 0.2 * mass)
        c_mu = min(c_mu, 0.9 - c_one)  # the formula passes 1 with many members in few variables
        self.path *= 1.0 - c_path
        self.path += math.sqrt(c_path * (2.0 - c_path) * d) / shift_length * shift
        steps *= (np.sqrt(c_mu * d * weights) / np.maximum(median, lengths / 2))[:, None]
        steps = np.concatenate([steps, math.sqrt(c_one) * self.path[None]])
        self.covariance *= 1.0 - c_one - c_mu
        self.covariance += steps.T @ steps
        self.staleness += c_one + c_mu
        if self.staleness >= _STALE:
            self._decompose()

    def _decompose(self) -> None:
        values, self.axes = np.linalg.eigh(self.covariance)
        # Only the shape matters; fixing the size keeps a long run from drifting out of range.
        size = values[-1]
        self.covariance /= size
        self.path /= math.sqrt(size)
        self.scales = np.sqrt(np.maximum(values / size, 1.0 / _MOST_CONDITION))
        self.staleness = 0.0

    def diagnostics(self, population: Population) -> dict[str, float]:
        condition = float(self.scales.max() / self.scales.min()) ** 2
        return {**super().diagnostics(population), "condition": condition}
