"""Improving one part of the front with a model of its neighbourhood."""

from __future__ import annotations

from functools import partial

import numpy as np

from askde.algorithms.base import Context
from askde.algorithms.bayes.process import squared_distances
from askde.algorithms.fronts.choice import Candidates, Pool, normal_draws
from askde.algorithms.fronts.gains import Gains
from askde.algorithms.fronts.memory import Memory
from askde.algorithms.fronts.neighbourhood import Neighbourhood
from askde.algorithms.fronts.variation import differential, log_uniform

#: The candidates of each kind in a round: first trials of DE and random steps from the leaders,
#: then steps downhill and random steps from the best so far. Lengths are in radii.
_CANDIDATES, _REACHES, _DOWNHILL = 28, (1.5, 0.6, 0.3), (0.01, 2.0)
#: The draws of the models' errors. Against a larger front than this they cost more than they tell.
_DRAWS, _LARGEST_FRONT_FOR_DRAWS = 4, 300
#: A candidate keeps a margin from a constraint, between these shares of its range.
_MARGINS = (3e-5, 0.03)
#: The points of one fit are this many radii apart.
_CLEARANCE = 0.02
#: What a search leaves of the promise of its neighbourhood, and of its centre.
_PROMISE_LEFT, _CENTRE_PROMISE_LEFT = 0.9, 0.5


def refine(
    memory: Memory, breadth: float, trust: float, count: int, gains: Gains | None, context: Context
) -> Candidates | None:
    """Choose up to `count` points about a promising leader, within `trust` radii of the leaders."""
    domain, rng, [centre] = context.domain, context.rng, memory.draw(1, context.rng)
    origin = memory.results.x[centre]
    about = Neighbourhood(memory, origin, breadth, context)
    memory.promise[about.rows] *= _PROMISE_LEFT
    memory.promise[centre] *= _CENTRE_PROMISE_LEFT
    leaders = np.vstack([origin, about.x[1:][np.isin(about.rows[1:], memory.leaders())]])
    draws = _DRAWS if len(memory.front) <= _LARGEST_FRONT_FOR_DRAWS else 1
    assess = partial(about.assess, draws=normal_draws(draws, about.outputs, rng))
    tried = memory.results.x if domain.is_discrete else about.x
    pool = Pool(assess, gains, np.vstack([tried, domain.snap(context.pending())]))

    def offer(*groups: np.ndarray) -> None:
        x = np.vstack(groups)
        squares = squared_distances(x - origin, leaders - origin)
        anchors, gaps = leaders[squares.argmin(axis=1)], np.sqrt(squares.min(axis=1, keepdims=True))
        x = anchors + (x - anchors) / np.maximum(1, gaps / (trust * about.radius))
        x = about.projected(domain.snap(domain.clip(x)), log_uniform(_MARGINS, len(x), rng))
        pool.offer(domain.snap(x))

    parents = leaders[rng.integers(len(leaders), size=(2, _CANDIDATES))]
    donors = about.x if len(leaders) < 4 or rng.random() < 0.5 else leaders
    offer(differential(parents[0], donors, rng), _shaken(parents[1], _REACHES[0], about, context))
    if not len(pool):
        return None
    for reach in _REACHES[1:]:
        best = np.resize(pool.best(4 + 2 * count).x, (_CANDIDATES, len(origin)))
        steps = about.radius * log_uniform(_DOWNHILL, len(best), rng) * about.downhill(best, rng)
        offer(best + steps, _shaken(best, reach, about, context))
    return pool.pick(count, _CLEARANCE * about.radius)


def mended(memory: Memory, x: np.ndarray, context: Context) -> np.ndarray:
    """Move an evaluated point that just missed its constraints to where they should hold."""
    about = Neighbourhood(memory, x, 0.0, context)
    return about.projected(x[None], log_uniform(_MARGINS, 1, context.rng), mending=True)


def _shaken(
    parents: np.ndarray, reach: float, about: Neighbourhood, context: Context
) -> np.ndarray:
    """Take random steps: shaped as the neighbourhood is, or round, or along a few axes."""
    rng, (count, dimension) = context.rng, parents.shape
    shaped = rng.standard_normal((count, len(about.x))) @ about.offsets
    plain = rng.standard_normal(parents.shape) * about.radius / np.sqrt(dimension)
    plain *= rng.random(parents.shape) < rng.choice([1.0, 1.5 / dimension], (count, 1))
    steps = np.where(rng.random((count, 1)) < 0.4, plain, shaped)
    return parents + log_uniform((reach / 10, reach), count, rng) * steps
