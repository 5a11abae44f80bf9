"""What `bayes` does with a few dozen evaluations; the contract suite covers the long run."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import askde
from tests.problems import box, run_singly, sphere

SPACE = {
    "kind": askde.Categorical(["a", "b", "c", "d", "e"]),
    "rate": askde.Real(1e-6, 1, log=True),
    "depth": askde.Integer(1, 12),
    "idle": (0.0, 1.0),
}


def score(params):
    """Least, at 0, for one kind; too high a rate diverges."""
    if params["rate"] > 0.1:
        return 1e20
    miss = (math.log10(params["rate"]) + 2.3) ** 2 + 0.1 * (params["depth"] - 9) ** 2
    return miss + (params["kind"] != "d")


def tune(optimizer, count, objective=score):
    asked = []
    for _ in range(count):
        trial = optimizer.ask()
        optimizer.tell(trial, objective(trial.params))
        asked.append(trial.params)
    return asked


def test_the_opening_starts_at_the_start_and_shares_out_the_options():
    asked = tune(askde.Optimizer(SPACE, askde.get_algorithm("bayes", opening=20), seed=1), 20)
    assert asked[0]["rate"] == pytest.approx(1e-3) and asked[0]["idle"] == 0.5
    counts = Counter(params["kind"] for params in asked[1:])
    assert sorted(counts.values()) == [3, 4, 4, 4, 4]


def test_x0_is_not_asked_twice():
    points = run_singly(askde.Optimizer(box(2), "bayes", x0=[1, 2], seed=1), sphere, 15)
    assert len(np.unique(points, axis=0)) == 15


def test_a_start_that_was_added_is_not_asked():
    optimizer = askde.Optimizer(box(2), "bayes", seed=1)
    optimizer.add([0, 0], 1.0)
    assert optimizer.ask().x.all()


def test_a_mixed_space_is_solved_and_other_options_are_still_tried():
    optimizer = askde.Optimizer(SPACE, "bayes", seed=1)
    asked = tune(optimizer, 70)
    assert optimizer.best.value < 0.02
    assert 2 <= sum(params["kind"] != "d" for params in asked[40:]) <= 15


@pytest.mark.parametrize(("scale", "shift", "budget"), [(2.0**-80, 0, None), (1, 4096, 30)])
def test_scale_shift_and_budget_change_no_point(scale, shift, budget):
    def points(scale, shift, budget):
        optimizer = askde.Optimizer(box(2), "bayes", budget=budget, seed=1)
        return run_singly(optimizer, lambda x: scale * round(sphere(x) * 1024) + shift, 30)

    np.testing.assert_array_equal(points(scale, shift, budget), points(1, 0, None))


def test_outside_results_replace_the_opening():
    optimizer = askde.Optimizer(box(2), "bayes", seed=1)
    for x in np.random.default_rng(0).uniform(-5, 5, (25, 2)):
        optimizer.add(x, sphere(x))
    assert sphere(run_singly(optimizer, sphere, 2)).max() < 2


@pytest.mark.parametrize("workers", [1, 8])
def test_points_that_are_out_together_keep_apart(workers):
    optimizer = askde.Optimizer(box(3), "bayes", seed=1, workers=workers)
    run_singly(optimizer, sphere, 16)
    assert pdist(optimizer.ask_batch(8).x).min() > 0.3


def test_the_natural_batch_fills_the_workers():
    optimizer = askde.Optimizer(box(3), "bayes", seed=1, workers=6)
    for _ in range(5):
        batch = optimizer.ask_batch()
        assert len(batch) == 6
        optimizer.tell_batch(batch, sphere(batch.x))


def test_a_failing_region_is_learnt():
    optimizer = askde.Optimizer(box(2), "bayes", seed=1)
    points = run_singly(optimizer, lambda x: None if x[0] < 0 else sphere(x), 50)
    assert (points[20:, 0] < 0).mean() < 0.25
    assert optimizer.best.value < 0.02


def test_a_small_feasible_region_is_found_from_the_constraint_values():
    optimizer = askde.Optimizer(box(3), "bayes", seed=1)
    for _ in range(60):
        trial = optimizer.ask()
        optimizer.tell(trial, sphere(trial.x), (trial.x + 3) * [1, 1e6, 1e-6])
    assert optimizer.best.feasible  # under 1% of the box is
    assert optimizer.best.value < 1.1 * 3 * 4.25**2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": 3}, "memory must be at least 10"),
        ({"opening": 0}, "opening must be at least 1"),
        ({"opening": 2.5}, "opening must be a whole number"),
        ({"opening": 200}, "opening must be at most memory"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        askde.get_algorithm("bayes", **options)


def test_a_huge_penalty_on_most_of_the_box_does_not_flatten_the_rest():
    def penalised(x):
        return 1e10 if x @ x > 4 else sphere(x)

    optimizers = [askde.Optimizer(box(2), "bayes", seed=seed) for seed in range(3)]
    for optimizer in optimizers:
        run_singly(optimizer, penalised, 50)
    assert np.median([optimizer.best.value for optimizer in optimizers]) < 0.1
