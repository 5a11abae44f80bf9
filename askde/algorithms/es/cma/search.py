"""CMA-ES as a state machine that takes results late, from outside, or not at all."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from askde._base.saved import Saved
from askde.algorithms.base import Context, Domain, Proposals, Results, Search
from askde.algorithms.common.messages import stacked
from askde.algorithms.common.outcomes import FAILED, succeeded
from askde.algorithms.es.box_transformation import MARGIN, from_box, into_box
from askde.algorithms.es.cma.gaussian import Gaussian
from askde.algorithms.es.cma.progress import Progress
from askde.algorithms.es.cma.rates import rates_for

#: The largest deviation of a coordinate, as a share of the distance between its bounds.
_WIDEST = 1 / 3
#: How many outside points are remembered, to tell a repeat of one.
_ADOPTED_MEMORY = 32


@dataclass(eq=False)
class Samples(Saved):
    """Results that wait for the next update, each with the draw that leads to it."""

    _stored_keys: ClassVar = {"injected": "foreign"}

    z: np.ndarray
    x: np.ndarray
    outcomes: np.ndarray
    constraints: np.ndarray
    injected: np.ndarray

    @classmethod
    def joined(cls, parts: list[Samples]) -> Samples:
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.z for part in parts]),
            np.concatenate([part.x for part in parts]),
            np.concatenate([part.outcomes for part in parts]),
            stacked([part.constraints for part in parts]),
            np.concatenate([part.injected for part in parts]),
        )


@dataclass(eq=False)
class CmaSearch(Search):
    """One run. It updates whenever a population's worth of results is in, of whichever age."""

    gaussian: Gaussian
    population: int
    restart: bool
    #: The best point so far, and the step size to go back to when a whole generation fails.
    best_x: np.ndarray
    safe_step_size: float
    best: np.complex128 = FAILED
    pool: list[Samples] = field(default_factory=list)
    pooled: int = 0
    generation: int = 0
    failed_generations: int = 0
    progress: Progress = field(default_factory=Progress)
    adopted: list[np.ndarray] = field(default_factory=list)

    def propose(self, context: Context) -> Proposals:
        # Proposing only what the generation lacks keeps parallel workers on fresh samples.
        count = self.population - self.pooled
        z = context.rng.standard_normal((count, context.domain.dimension))
        return self._proposals(z, np.zeros(count, bool), context)

    def _proposals(self, z: np.ndarray, injected: np.ndarray, context: Context) -> Proposals:
        domain = context.domain
        x = into_box(self.gaussian.points(z), domain)
        notes = {"z": z, "foreign": injected, "generation": np.full(len(z), self.generation)}
        if domain.is_discrete or context.problem.known:  # the engine may move them
            notes["x"] = x
        return Proposals(x, notes)

    def learn(self, results: Results, context: Context) -> None:
        notes = results.notes
        z, injected = notes["z"], notes["foreign"]
        if notes["generation"][0] != self.generation:
            z, injected = self._draws(results.x, context.domain), np.ones(len(z), bool)
        elif "x" in notes and (moved := (notes["x"] != results.x).any(axis=1)).any():
            z = np.where(moved[:, None], self._draws(results.x, context.domain), z)
            injected = injected | moved
        self._pool(Samples(z, results.x, results.outcomes, results.constraints, injected), context)

    def adopt(self, results: Results, context: Context) -> None:
        for row in np.argsort(results.outcomes)[: self.population].tolist():
            x, outcome = results.x[[row]], results.outcomes[[row]]
            middles = self.progress.middles
            if not outcome[0] < (middles[-1] if len(middles) else FAILED):
                return
            if any(np.array_equal(x, known) for known in self.adopted):
                continue
            self.adopted = [*self.adopted[1 - _ADOPTED_MEMORY :], x]
            if outcome[0] < self.best and self._jump_to(x[0], context):
                self.best, self.best_x = outcome[0], x[0]
            elif self.generation:
                z = self._draws(x, context.domain)
                injected = np.ones(1, bool)
                self._pool(Samples(z, x, outcome, results.constraints[[row]], injected), context)

    def _jump_to(self, x: np.ndarray, context: Context) -> bool:
        """Centre on a new best, unless the run is under way and can simply walk there."""
        domain, gaussian = context.domain, self.gaussian
        distance = np.linalg.norm(self._draws(x, context.domain)) / np.sqrt(domain.dimension)
        if self.generation and distance < 4:
            return False
        if self.generation:
            gaussian.step_size *= float(distance) / 4
            self.progress = Progress(first_spread=self.progress.first_spread)
        gaussian.mean = start_from(x, domain)
        self.pool, self.pooled = [], 0
        self._keep_in_bounds(domain)
        return True

    def _draws(self, x: np.ndarray, domain: Domain) -> np.ndarray:
        # The cut keeps squares finite however far the point is from a collapsed distribution.
        return np.clip(self.gaussian.draws(from_box(x, domain)), -1e100, 1e100)

    def _pool(self, samples: Samples, context: Context) -> None:
        row = samples.outcomes.argmin()
        if samples.outcomes[row] < self.best:
            self.best, self.best_x = samples.outcomes[row], samples.x[row].copy()
        self.pool.append(samples)
        self.pooled += len(samples.x)
        if self.pooled >= self.population:
            self._update(Samples.joined(self.pool), context)

    def _update(self, samples: Samples, context: Context) -> None:
        order = np.argsort(samples.outcomes, kind="stable")
        outcomes = samples.outcomes[order]
        successes = int(succeeded(outcomes).sum())
        if successes:
            self.progress.note(outcomes[:successes], context.domain.dimension, self.population)
            self._move(samples, order, successes, context)
        else:
            self._retreat(context)
        self._next_generation(context.domain)

    def _move(self, samples: Samples, order: np.ndarray, successes: int, context: Context) -> None:
        # With few successes, failures would be among the parents.
        kept = order if 2 * successes >= len(order) else order[: 2 * successes]
        injected = samples.injected[kept]
        self.gaussian.update(samples.z[kept], injected if injected.any() else None)
        self.safe_step_size, self.failed_generations = self.gaussian.step_size, 0

    def _next_generation(self, domain: Domain) -> None:
        self.pool, self.pooled = [], 0
        self.generation += 1
        self._keep_in_bounds(domain)

    def _retreat(self, context: Context) -> None:
        """After a generation of failures, look nearer to what worked, or anywhere else."""
        domain, gaussian = context.domain, self.gaussian
        self.failed_generations += 1
        if self.best == FAILED:
            gaussian.mean = domain.uniform(1, context.rng)[0]
            return
        gaussian.mean = start_from(self.best_x, domain)
        # The step size cycles, so that a long outage cannot pass for convergence.
        gaussian.step_size = self.safe_step_size * 0.5 ** (self.failed_generations % 8)

    def _keep_in_bounds(self, domain: Domain) -> None:
        gaussian = self.gaussian
        if np.abs(gaussian.mean).max() > domain.inner_wall + MARGIN:
            # On the near side of the transformation's mirrors, `from_box` places outside points.
            low, high = domain.lower - MARGIN, domain.upper + MARGIN
            mirror = np.clip(gaussian.mean, low, high)
            image = np.clip(mirror + (mirror - gaussian.mean), low, high)
            gaussian.mirror(mirror != gaussian.mean, image)
        deviations = gaussian.deviations
        if domain.has_grid or not 1e-30 < deviations.min() <= deviations.max() < _WIDEST:
            # An integer keeps some chance of changing (Marty, Hansen and others 2024).
            mu_eff = rates_for(domain.dimension, self.population).mu_eff
            least = np.maximum(domain.step * min(0.2, mu_eff / domain.dimension), 1e-30)
            widest = _WIDEST * (domain.upper - domain.lower)
            gaussian.scales *= np.clip(deviations, least, widest) / deviations
        if not 1e-50 < gaussian.step_size < 1e50:
            gaussian.scales *= gaussian.step_size
            self.safe_step_size /= gaussian.step_size
            gaussian.step_size = 1.0

    def finished(self, context: Context) -> bool:
        if not self.restart or self.failed_generations:
            return False
        domain, gaussian = context.domain, self.gaussian
        if gaussian.correlations is not None and gaussian.correlations.axis_ratio > 1e7:
            return True
        deviations = gaussian.deviations
        if domain.has_grid and not domain.is_discrete:
            deviations = deviations[domain.step == 0]
        return self.progress.over(float(deviations.max()), context.record)

    def diagnostics(self, context: Context) -> dict[str, float]:
        gaussian = self.gaussian
        return {
            "step_size": float(np.sqrt(np.mean(gaussian.deviations**2))),
            "axis_ratio": gaussian.correlations.axis_ratio if gaussian.correlations else 1.0,
            "population": self.population,
        }


def start_from(x: np.ndarray, domain: Domain) -> np.ndarray:
    """Return the mean for a search around `x`, with its choices favoured but not yet settled."""
    return from_box(np.where(domain.is_choice, 0.3 * x, x), domain)
