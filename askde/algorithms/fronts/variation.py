"""Points made without a model: the first design, and the offspring of the front."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.bayes.sampling import Sampler
from askde.algorithms.fronts.memory import Memory

#: Under known constraints a design is chosen from this many times its size.
_OVERSAMPLING = 20
#: The scale factors, and the crossover rates for separable problems and for the others.
_SCALE_FACTORS, _CROSSOVER_RATES = (0.2, 1.0), (0.1, 1.0)
#: The donors of offspring: so many leaders, and so many of all results.
_LEADING_DONORS, _OTHER_DONORS = 30, 10
#: The shares of offspring that differ from a leader in one variable, by a step between these
#: lengths, and that take some variables over from a promising leader.
_MUTATED, _STEPS, _INHERITING = 0.4, (0.01, 0.5), 0.2


def design(count: int, context: Context) -> np.ndarray:
    """Spread points over the start range, and within the known constraints if they leave room."""
    sampler, known = Sampler(context.domain, context.rng), context.problem.known
    if known is not None:
        x = sampler.latin(_OVERSAMPLING * count)
        x = x[(known(x) <= 0).all(axis=1)]
        if len(x):
            return np.vstack([x[:count], sampler.latin(count)])[:count]
    return sampler.latin(count)


def differential(parents: np.ndarray, donors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make a trial for each parent as DE/rand/1/bin does, half of them based on the parent."""
    count = len(parents)
    base, plus, minus = donors[rng.integers(len(donors), size=(3, count))]
    base = np.where(rng.random((count, 1)) < 0.5, parents, base)
    mutants = base + rng.uniform(*_SCALE_FACTORS, (count, 1)) * (plus - minus)
    draws = rng.random(parents.shape)
    rates = np.maximum(rng.choice(_CROSSOVER_RATES, (count, 1)), draws.min(axis=1, keepdims=True))
    return np.where(draws <= rates, mutants, parents)


def offspring(memory: Memory, count: int, context: Context) -> np.ndarray:
    """Vary leaders blindly, which finds the ripples and steps that a model smooths away."""
    domain, rng, x = context.domain, context.rng, memory.results.x
    parents, leaders = x[memory.draw(count, rng)], memory.leaders()
    rows = rng.choice(leaders, _LEADING_DONORS), rng.integers(len(x), size=_OTHER_DONORS)
    trials = differential(parents, x[np.concatenate(rows)], rng)

    chosen = domain.variable[rng.integers(domain.dimension, size=(count, 1))] == domain.variable
    lengths = np.maximum(log_uniform(_STEPS, count, rng), domain.step)
    mutants = parents + chosen * (lengths + domain.is_choice) * rng.standard_normal(parents.shape)
    passed_on = rng.random((count, domain.variable[-1] + 1))[:, domain.variable] < 0.5
    heirs = np.where(passed_on, parents, x[rng.choice(leaders, count)])

    kind = rng.random((count, 1))
    trials = np.where(kind < _MUTATED, mutants, np.where(kind > 1 - _INHERITING, heirs, trials))
    unchanged = (trials == parents).all(axis=1, keepdims=True)
    return domain.clip(np.where(unchanged, mutants, trials))


def log_uniform(limits: tuple[float, float], count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a column of numbers, evenly in their logarithm."""
    return limits[0] * (limits[1] / limits[0]) ** rng.random((count, 1))
