"""The default with ``noisy=True`` finds points far better than the noise could tell apart."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import askde
from tests.problems import box, reloaded, run, sphere, state_text

#: The least of `sphere` where the first variable is at most 0.
AT_THE_WALL = 1.25**2


def solved(space, function, budget, constraints=None, **options):
    optimizer = askde.Optimizer(space, budget=budget, seed=1, noisy=True, **options)
    rng = np.random.default_rng(0)
    while not optimizer.done:
        batch = optimizer.ask_batch()
        limits = constraints and constraints(batch.x, rng)
        optimizer.tell_batch(batch, rng.normal(function(batch.x)), limits)
    return optimizer.best


@pytest.mark.parametrize("workers", [1, 32])
def test_a_steep_valley_is_located_far_below_the_noise(workers):
    def valley(x):
        return sphere(x) + 1e4 * (x[..., 0] - x[..., 1]) ** 2

    best = solved(box(3), valley, 300, workers=workers)
    assert valley(best.x) < 0.1 and abs(best.value) < 4 * best.std_error < 3


@pytest.mark.parametrize(("deviation", "excess"), [(0, 0.1), (0.2, 1.0)])
def test_a_constraint_is_approached_from_the_safe_side(deviation, excess):
    best = solved(box(3), sphere, 200, lambda x, rng: rng.normal(x[:, :1], deviation))
    assert best.feasible and best.x[0] <= 0 and sphere(best.x) < AT_THE_WALL + excess


def test_a_known_equality_is_kept():
    best = solved(box(3), sphere, 150, known_constraints=LinearConstraint(np.ones(3), 1, 1))
    assert best.x == pytest.approx(1 / 3, abs=0.15) and best.x.sum() == pytest.approx(1)


def test_an_equality_is_left_to_the_trust_region():
    optimizer, rng = (
        askde.Optimizer(box(2), budget=120, seed=1, noisy=True),
        np.random.default_rng(0),
    )
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, rng.normal(sphere(trial.x)), equalities=[trial.x.sum() - 1])
    assert optimizer.best.feasible


def test_a_region_of_failures_is_kept_out_of():
    best = solved(box(3), lambda x: np.where(x[:, 0] > 0, np.nan, sphere(x)), 200)
    assert sphere(best.x) < AT_THE_WALL + 1


def test_a_start_among_failures_is_left():
    best = solved(box(2), lambda x: np.where(x.min(axis=1) < 2, np.nan, sphere(x - 2)), 250)
    assert sphere(best.x - 2) < 0.5


def test_an_optimum_far_beyond_an_open_side_is_reached():
    best = solved([askde.Real(start=0, scale=1)] * 2, lambda x: sphere(x - 100), 200)
    assert sphere(best.x - 100) < 0.1


def test_a_choice_is_made_by_its_mean():
    best = solved([askde.Categorical([0, 1, 2, 3]), (-5, 5)], lambda x: 2 * sphere(x + 0.25), 60)
    assert best.x[0] == 1


def test_a_cheap_objective_gets_the_centre_of_a_large_population():
    assert sphere(solved(box(5), sphere, 5000, expensive=False).x) < 0.1


def test_a_restart_does_not_replace_a_good_answer_and_the_state_stays_bounded():
    optimizer = askde.Optimizer(box(1), seed=1, noisy=True, expensive=True, workers=100)
    rng, sizes = np.random.default_rng(0), []
    for _ in range(3):
        run(optimizer, lambda x: rng.normal(sphere(x)), 1500)
        sizes.append(len(state_text(optimizer)))
        assert sphere(optimizer.best.x) < 0.01
    assert optimizer.diagnostics["restarts"] >= 2 and sizes[2] < 2 * sizes[0]


def test_late_and_extreme_results_and_loading_do_no_harm():
    straight, resumed = (askde.Optimizer(box(2), seed=1, noisy=True, workers=8) for _ in range(2))
    rng = np.random.default_rng(0)
    extremes = [1.7e308, -1.7e308, 5e-324, 0.0, 1.0, -np.inf, np.nan]
    for optimizer in (straight, resumed):
        optimizer.ask_batch(7)
    for step in range(160):
        x = straight.ask().x
        assert resumed.ask().x.tobytes() == x.tobytes() and (np.abs(x) <= 5).all()
        trial = straight.pending[rng.integers(8)]
        usual = rng.normal(sphere(trial.x)), trial.x[0]
        value, limit = usual if step < 80 else rng.choice(extremes, 2)
        for optimizer in (straight, resumed):
            optimizer.tell(trial.id, value, [limit])
        if step % 30 == 0:
            resumed = reloaded(resumed)
    assert state_text(resumed) == state_text(straight)
