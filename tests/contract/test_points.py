"""Guarantees 1 and 7: where the points lie, and that they are not wasted on repeats."""

import numpy as np

import askde
from tests.contract.lengths import long_run
from tests.problems import DESIGNS, MIXED, assert_in_mixed_space, box, run, sphere


def test_points_keep_to_a_mixed_space(name):
    optimizer = askde.Optimizer(MIXED, name, seed=1)
    for _ in range(120):
        trial = optimizer.ask()
        assert_in_mixed_space(trial.params)
        optimizer.tell(trial, -trial.x.sum())


def test_an_optimum_in_a_corner_is_approached_from_inside(name):
    optimizer = askde.Optimizer(
        [(0.1, 0.7), (-3.3, 1e-3), (1e6, 1e6 + 1)], name, budget=3000, seed=1
    )
    low, high = np.array([0.1, -3.3, 1e6]), np.array([0.7, 1e-3, 1e6 + 1])
    points = run(optimizer, lambda x: ((high - x) / (high - low)).sum(axis=1), 3000)
    assert ((points >= low) & (points <= high)).all()
    assert name in DESIGNS or optimizer.best.value < 0.02


def test_an_optimum_near_a_bound_is_not_mistaken_for_the_bound(name):
    optimizer = askde.Optimizer(box(3), name, budget=4000, seed=1, target=1e-3)
    while not optimizer.done:
        run(optimizer, lambda x: ((x - 4.8) ** 2).sum(axis=1), 1)
    assert name in DESIGNS or optimizer.best.value < 0.01  # one coordinate on the bound costs 0.04


def test_one_variable_beside_pinned_ones(name):
    optimizer = askde.Optimizer([(2, 2), (-5, 5), (-1, -1)], name, budget=600, seed=1)
    points = run(optimizer, lambda x: (x[:, 1] - 1.25) ** 2, 600)
    assert (points[:, [0, 2]] == [2, -1]).all()
    assert name in DESIGNS or optimizer.best.value < 1e-3


def test_a_space_with_nothing_free(name):
    optimizer = askde.Optimizer({"a": (2, 2), "b": askde.Categorical(["only"])}, name, seed=1)
    trial = optimizer.ask()
    assert trial.params == {"a": 2.0, "b": "only"}
    optimizer.tell(trial, 1.0)
    assert optimizer.stop_reason == "exhausted"


def test_thousands_of_variables(name):
    optimizer = askde.Optimizer(box(2000), name, seed=1)
    for _ in range(3):
        batch = optimizer.ask_batch(20)
        assert (np.abs(batch.x) <= 5).all()
        optimizer.tell_batch(batch, sphere(batch.x))


def test_an_endless_slope_gives_finite_points(name):
    optimizer = askde.Optimizer([askde.Real(start=0, scale=1)] * 2, name, seed=1)
    assert np.isfinite(run(optimizer, lambda x: x[:, 0], 3000)).all()
    assert name in DESIGNS or optimizer.best.value < -1


def test_a_discrete_space_is_tried_once_and_then_done(name):
    space = {
        "a": askde.Integer(0, 6),
        "b": askde.Categorical(["x", "y", "z"]),
        "c": askde.Real(0, 1, step=0.25),
    }
    optimizer = askde.Optimizer(space, name, seed=1)
    optimizer.add({"a": 1, "b": "y", "c": 1.0}, 0.0)
    asked = [(1.0, 1.0, 1.0)]
    while not optimizer.done:
        batch = optimizer.ask_batch(min(4, optimizer.remaining))
        asked += map(tuple, batch.x.tolist())
        optimizer.tell_batch(batch, sphere(batch.x))
    assert optimizer.stop_reason == "exhausted"
    assert len(asked) == len(set(asked)) == 7 * 3 * 5
    assert tuple(optimizer.ask().x) in asked


def test_a_large_discrete_space_is_searched_without_repeats(name):
    optimizer = askde.Optimizer([askde.Integer(-20, 20)] * 3, name, budget=1200, seed=1)
    points = run(optimizer, lambda x: ((x - 7) ** 2).sum(axis=1), 1200)
    assert len(np.unique(points, axis=0)) == len(points)
    assert name in DESIGNS or optimizer.best.value <= 2


def test_a_collapsed_run_restarts(name):
    optimizer = askde.Optimizer(box(1), name, seed=1)
    run(optimizer, sphere, long_run(name, 6000))
    later = run(optimizer, sphere, long_run(name, 6000))
    assert np.ptp(later) > 1
    assert len(np.unique(later)) > len(later) / 4


def test_outside_results_are_used(name):
    centre = np.full(8, 3.5)

    def distance_after(hints, seed):
        optimizer = askde.Optimizer(box(8), name, budget=400, seed=seed)
        for hint in hints:
            optimizer.add(hint, ((hint - centre) ** 2).sum())
        points = run(optimizer, lambda x: ((x - centre) ** 2).sum(axis=1), 200)
        return np.sort(((points - centre) ** 2).sum(axis=1))[:50].mean()

    hints = centre + 0.1 * np.random.default_rng(0).standard_normal((30, 8))
    helped, alone = (sum(distance_after(given, s) for s in (1, 2)) for given in (hints, []))
    assert helped == alone if name in DESIGNS else helped < alone


def test_repeats_of_an_outside_result_do_not_crowd_the_search(name):
    optimizer = askde.Optimizer(box(3), name, budget=2500, seed=1, target=0.01)
    point = np.full(3, 0.75)
    for _ in range(300):
        optimizer.add(point, sphere(point))
    while not optimizer.done:
        run(optimizer, sphere, 1)
    assert name in DESIGNS or optimizer.best.value < 0.1
