"""Mutation-oriented DE (moDE): steps are stretched along a member's recent successes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from askde._base.checks import check_number
from askde.algorithms.base import Context
from askde.algorithms.de.control.controls import cauchy_factors
from askde.algorithms.de.crossover.crossovers import CrossoverWrapper
from askde.algorithms.de.part import Feedback, Generation
from askde.algorithms.population.population import Population

#: The stretch depends on units. The thesis measures lengths in BBOB's box, which is this wide.
_BOX_WIDTH = 10.0


@dataclass
class Oriented(CrossoverWrapper):
    """After `crossover`, the step m becomes m (1 + ½ (cos θ + 1) `influence` ‖o‖).

    θ is its angle to the member's orientation o. Each trial multiplies o by `cooling`, and a
    success adds 1 - `cooling` times the step taken. This is Algorithm 7 of the moDE thesis.
    """

    cooling: float = 0.2
    influence: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self.cooling = check_number("cooling", self.cooling, 0.0, 1.0)
        self.influence = check_number("influence", self.influence, 0.0, 1.0)

    def begin(self, population: Population, context: Context) -> None:
        super().begin(population, context)
        population.traits["orientation"] = np.zeros_like(population.x)

    def influences(self, generation: Generation) -> float | np.ndarray:
        """Return the influence of the orientation on each trial."""
        return self.influence

    def cross(self, mutants: np.ndarray, generation: Generation) -> np.ndarray:
        generation.notes["origin"] = origins = generation.parents.copy()
        steps = self.crossover.cross(mutants, generation)
        steps -= origins
        orientations = generation.population.traits["orientation"].take(generation.slots, axis=0)
        # (cos θ + 1) ‖o‖ is the length of o along the step plus its whole length.
        step_lengths = np.sqrt(_dots(steps, steps))
        reach = _dots(steps, orientations) / np.where(step_lengths > 0, step_lengths, 1.0)
        reach += np.sqrt(_dots(orientations, orientations))
        steps *= (1.0 + 0.5 * _BOX_WIDTH * self.influences(generation) * reach)[:, None]
        steps += origins
        return steps

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        super().learn(feedback, population, context)
        orientations, improved = population.traits["orientation"], feedback.improved
        orientations[feedback.notes["slot"]] *= self.cooling
        steps = feedback.x[improved] - feedback.notes["origin"][improved]
        orientations[feedback.notes["slot"][improved]] += (1.0 - self.cooling) * steps


class AdaptiveOriented(Oriented):
    """The influence is drawn and adapted as JADE's F is, which is our reading of mojaDE."""

    def influences(self, generation: Generation) -> float | np.ndarray:
        drawn = cauchy_factors(self.influence, generation.size, generation.rng)
        generation.notes["influence"] = drawn
        return drawn

    def learn(self, feedback: Feedback, population: Population, context: Context) -> None:
        super().learn(feedback, population, context)
        if len(good := feedback.notes["influence"][feedback.improved]):
            self.influence += 0.1 * (float((good * good).sum() / good.sum()) - self.influence)

    def diagnostics(self, population: Population) -> dict[str, float]:
        return {**super().diagnostics(population), "influence": self.influence}


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)
