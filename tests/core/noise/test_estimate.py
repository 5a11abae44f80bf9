"""With ``noisy=True``: which point is the best, and whether its estimate can be trusted."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import askde
from tests.problems import box, reloaded, run, run_singly, sphere, state_text


def noisy(function, seed=0, deviation=1.0):
    rng = np.random.default_rng(seed)
    return lambda x: function(x) + deviation * rng.standard_normal(np.shape(function(x)))


def flat(x):
    return 0.0 * x[..., 0]


def solver(space=None, algorithm="cma", seed=1, **options):
    return askde.Optimizer(space or box(2), algorithm, seed=seed, noisy=True, **options)


@pytest.mark.parametrize("budget", [80, None], ids=["closed", "at-any-time"])
@pytest.mark.parametrize("function", [flat, sphere], ids=["flat", "bowl"])
def test_the_estimate_is_unbiased_and_its_error_covers_the_truth(function, budget):
    misses, errors = [], []
    for seed in range(20):
        optimizer = solver(seed=seed, budget=budget)
        run(optimizer, noisy(function, seed), 80)
        best = optimizer.best
        misses.append(best.value - function(best.x))
        errors.append(best.std_error)
    assert abs(np.mean(misses)) < 0.45  # the lowest result is off by 2
    assert np.count_nonzero(np.abs(misses) > 2 * np.array(errors)) <= 3
    assert np.median(errors) < 1.3


def test_many_fair_results_outweigh_a_lucky_one():
    optimizer, rng = solver(), np.random.default_rng(0)
    for _ in range(20):
        for place, mean in [(0, 0.0), (1, 1.0), (2, 1.0), (3, 1.0)]:
            optimizer.add([place, 0], mean + rng.standard_normal())
    for place in np.linspace(1, 3, 15):
        optimizer.add([place, 0.1], -1.2 if place == 2 else 1 + rng.standard_normal())
    best = optimizer.best
    assert best.x.tolist() == [0, 0] and best.id is None
    assert best.std_error == pytest.approx(20**-0.5, rel=0.35)


def test_one_points_estimate_is_its_mean():
    optimizer = solver()
    assert optimizer.best is None
    optimizer.add([1, 1], 1.0)
    assert (optimizer.best.value, optimizer.best.std_error) == (1.0, math.inf)
    for value in (3.0, None, 2.0, 6.0):
        optimizer.add([1, 1], value)
    assert optimizer.best.value == pytest.approx(3.0)
    assert 1 <= optimizer.best.std_error / (np.std([1, 3, 2, 6], ddof=1) / 2) < 1.6


def test_an_outlier_is_found_out():
    optimizer, objective = solver(budget=200), noisy(sphere)
    run(optimizer, objective, 100)
    trial = optimizer.ask()
    optimizer.tell(trial, -1000.0)
    run(optimizer, objective, 90)
    assert abs(optimizer.best.value) < 2


@pytest.mark.parametrize("expensive", [None, False])
def test_without_noise_the_best_is_exact_and_few_trials_are_repeats(expensive):
    optimizer = solver(budget=400, expensive=expensive)
    points = run(optimizer, sphere, 400)
    assert (optimizer.best.value, optimizer.best.std_error) == (sphere(points).min(), 0.0)
    assert len(np.unique(points, axis=0)) > 390


def test_noise_that_shrinks_with_the_value_is_followed_down():
    optimizer, rng = solver(budget=500), np.random.default_rng(0)
    run(optimizer, lambda x: sphere(x) * rng.normal(1, 0.1, len(x)), 500)
    best = optimizer.best
    assert sphere(best.x) < 1e-6
    assert best.value == pytest.approx(sphere(best.x), rel=0.2)
    assert best.std_error < 0.2 * best.value


def test_a_discrete_space_is_never_exhausted_and_its_best_is_found():
    optimizer = solver([askde.Integer(0, 3)] * 2, "jade", budget=400)
    run(optimizer, noisy(lambda x: ((x - 1) ** 2).sum(axis=1)), 399)
    assert not optimizer.done and optimizer.best.x.tolist() == [1, 1]


def test_a_noisy_constraint_is_not_met_by_luck():
    margins = []
    for seed in range(8):
        optimizer, rng = solver(seed=seed, budget=200), np.random.default_rng(seed)
        while not optimizer.done:
            batch = optimizer.ask_batch()
            optimizer.tell_batch(batch, sphere(batch.x), rng.normal(batch.x[:, 0], 0.2))
        assert optimizer.best.feasible
        margins.append(-optimizer.best.x[0])
    assert np.sort(margins)[1] > 0 and np.median(margins) < 0.5  # the luckiest is at -0.4


def test_a_point_that_breaks_a_known_constraint_is_never_repeated():
    optimizer = solver(known_constraints=LinearConstraint([1, 0], ub=0), budget=60)
    optimizer.add([1.25, 1.25], -50.0)
    assert not optimizer.best.feasible
    assert (run(optimizer, noisy(sphere), 60)[:, 0] <= 1e-9).all()
    assert optimizer.best.feasible and optimizer.best.value > -3


def test_a_lucky_draw_does_not_reach_the_target_but_a_good_point_does():
    for target, reason in [(-0.75, "budget"), (1.5, "target")]:
        for seed in range(3):
            optimizer, objective = solver(seed=seed, budget=300, target=target), noisy(sphere, seed)
            while not optimizer.done:
                run_singly(optimizer, objective, 1)
            assert optimizer.stop_reason == reason
            assert sphere(optimizer.best.x) < 1.5


def test_a_lucky_draw_does_not_use_up_patience_and_a_flat_run_does():
    optimizer = solver(box(6), patience=80, budget=3000)
    objective = noisy(lambda x: 3 * sphere(x))
    run_singly(optimizer, objective, 20)
    optimizer.tell(optimizer.ask(), -20.0)
    while not optimizer.done:
        run_singly(optimizer, objective, 1)
    assert optimizer.stop_reason == "patience" and sphere(optimizer.best.x) < 1


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_history_follows_the_estimate(vectorized):
    result = askde.maximize(
        noisy(lambda x: -sphere(x)),
        box(2),
        algorithm="jade",
        budget=300,
        seed=1,
        noisy=True,
        vectorized=vectorized,
    )
    optimizer, objective, expected = solver(None, "jade", budget=300), noisy(sphere, 0, -1.0), []
    for _ in range(300):
        run_singly(optimizer, objective, 1)
        expected.append(-optimizer.best.value)
    assert result.history.tolist() == expected
    assert (result.fun, result.std_error) == (expected[-1], optimizer.best.std_error)


def test_a_long_run_stays_bounded_and_the_same_singly_and_after_loading():
    batched, single = (solver(None, "jade", budget=5000) for _ in range(2))
    objective, sizes = noisy(sphere), []
    for _ in range(4):
        run(batched, objective, 1200)
        sizes.append(len(state_text(batched)))
    objective = noisy(sphere)
    run_singly(single, objective, 2000)
    single = reloaded(single)
    run_singly(single, objective, batched.evaluations - 2000)
    assert state_text(single) == state_text(batched)
    assert sizes[-1] < 1.2 * sizes[0]


def test_no_matrix_is_factored_for_a_cheap_objective(monkeypatch):
    monkeypatch.delattr(np.linalg, "eigh")
    optimizer = solver(None, "jade", budget=600, expensive=False)
    run(optimizer, noisy(sphere), 600)
    assert sphere(optimizer.best.x) < 1


@pytest.mark.parametrize("scale", [2.0**-200, 2.0**600])
def test_the_objectives_scale_changes_nothing(scale):
    def best(scale):
        optimizer, objective = solver(None, "pso", budget=120), noisy(sphere)
        run(optimizer, lambda x: scale * objective(x), 120)
        return [optimizer.best.id, optimizer.best.value / scale, optimizer.best.std_error / scale]

    assert best(scale) == pytest.approx(best(1.0))


def test_extreme_values_do_no_harm():
    optimizer, rng = solver(None, "jade"), np.random.default_rng(0)
    extremes = [1.7e308, -1.7e308, 5e-324, 0.0, 1.0, -np.inf, np.nan]
    while optimizer.evaluations < 300:
        batch = optimizer.ask_batch()
        optimizer.tell_batch(batch, *rng.choice(extremes, (2, len(batch.x))))
    assert math.isfinite(optimizer.best.value) and reloaded(optimizer).best.id == optimizer.best.id
