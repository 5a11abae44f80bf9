"""Penalties, first radii that are far too large, and many workers."""

import math
from statistics import median

import numpy as np
import pytest
from scipy.optimize import rosen

import askde
from askde.algorithms.trust_region.search import TrustRegionSearch
from tests.problems import box, reloaded, run, sphere, state_text

NAMES = ["auto", "trust-region"]


def valley(x):
    return np.sum(np.cumsum(x - 1) ** 2)


def evaluations(name, space, objective, target, budget=250, workers=1, **options):
    """Count those that the target takes, in whole rounds, as the median of three seeds."""

    def count(seed):
        optimizer = askde.Optimizer(
            space, name, budget=budget, target=target, seed=seed, workers=workers, **options
        )
        while not optimizer.done:
            batch = optimizer.ask_batch(min(workers, optimizer.remaining))
            optimizer.tell_batch(batch, [objective(x) for x in batch.x])
        return optimizer.evaluations if optimizer.best.value <= target else math.inf

    return median(map(count, range(3)))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("penalty", [lambda x: 1e10, lambda x: 1e300, lambda x: 1e12 * (x @ x)])
def test_a_huge_penalty_does_no_more_harm_than_nan(name, penalty):
    def taken(invalid):
        return evaluations(name, box(6), lambda x: invalid(x) if x @ x > 9 else valley(x), 1e-6)

    assert taken(penalty) <= 2 * min(taken(lambda x: math.nan), 60)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("objective", "target"),
    [
        (rosen, 0.1),
        (lambda x: rosen(x) if x @ x < 9 else math.nan, 0.1),
        (lambda x: -math.exp(-valley(x)), -0.999),
    ],
    ids=["steep", "failing", "level"],
)
def test_a_first_radius_a_thousand_times_too_large_shrinks_quickly(name, objective, target):
    space = [askde.Real(None, None, start=start, scale=1e3) for start in (0.5, 0.8, 1.3)]
    assert evaluations(name, space, objective, target, 200, x0=[0.5, 0.8, 1.3]) <= 150


def test_level_ground_is_left():
    def basin(x):
        return min(1.0, np.sum((x - 3.5) ** 2) / 9)

    assert evaluations("trust-region", box(2), basin, 1e-6) <= 120


def test_a_batch_teaches_as_much_as_its_results_would_one_by_one():
    def steep(x):
        return np.cumsum(x - 1) ** 2 @ 10.0 ** np.arange(5)

    assert evaluations("trust-region", box(5), steep, 1e-8, 640, workers=64) <= 5 * 64


@pytest.mark.parametrize(("dimension", "workers"), [(1, 1), (3, 1), (3, 16)])
def test_it_proposes_new_points_itself_about_an_optimum_in_a_corner(
    monkeypatch, dimension, workers
):
    proposed, propose = [], TrustRegionSearch.propose

    def recording(self, context):
        proposals = propose(self, context)
        proposed.extend(point.tobytes() for point in proposals.x)
        return proposals

    monkeypatch.setattr(TrustRegionSearch, "propose", recording)
    optimizer = askde.Optimizer([(0, 1)] * dimension, "trust-region", seed=1, workers=workers)
    run(optimizer, lambda x: x.sum(axis=1), 300)
    assert optimizer.best.value < 1e-12
    assert len(set(proposed)) > 0.85 * len(proposed)  # each restart does return to the corner


def test_a_run_with_cliffs_and_failures_beyond_a_constraint_resumes_exactly():
    def outputs(x):
        value = 1e10 if x[0] > 1.5 else sphere(x) if x[1] < 0.8 else math.nan
        return value, [x[1] - 0.8]

    straight, resumed = (askde.Optimizer(box(3), "trust-region", seed=1) for _ in range(2))
    for count in range(40):
        resumed = reloaded(resumed) if count % 3 == 0 else resumed
        for optimizer in (straight, resumed):
            trial = optimizer.ask()
            optimizer.tell(trial, *outputs(trial.x))
    assert state_text(resumed) == state_text(straight)
