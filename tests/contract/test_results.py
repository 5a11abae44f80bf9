"""Guarantees 3 to 6: late, missing and failed results, the best, and the objective's scale."""

import numpy as np
import pytest

import askde
from tests.contract.lengths import long_run
from tests.problems import DESIGNS, box, run, sphere

BUDGET = 3000
#: Random search gets to about 0.15 with this budget in three variables.
SOLVED = 0.01


def solver(name, **options):
    return askde.Optimizer(box(3), name, budget=BUDGET, seed=1, target=SOLVED, **options)


@pytest.mark.parametrize("out", [8, 120])
def test_results_in_any_order_with_many_out(name, out):
    optimizer, rng = solver(name, workers=out), np.random.default_rng(0)
    optimizer.budget = BUDGET + 20 * out
    trials = list(optimizer.ask_batch(out))
    while not optimizer.done:
        trial = trials.pop(rng.integers(len(trials)))
        optimizer.tell(trial, sphere(trial.x))
        trials.append(optimizer.ask())
    assert name in DESIGNS or optimizer.stop_reason == "target"


def test_results_that_never_come(name):
    optimizer, rng = solver(name), np.random.default_rng(0)
    while not optimizer.done:
        trial, luck = optimizer.ask(), rng.random()
        if luck < 0.1:
            optimizer.cancel(trial)
        elif luck > 0.2:
            optimizer.tell(trial, sphere(trial.x))
    assert name in DESIGNS or optimizer.stop_reason == "target"


def test_a_very_late_result_still_counts(name):
    optimizer = askde.Optimizer(box(1), name, seed=1)
    late = optimizer.ask_batch(3)
    run(optimizer, sphere, 3000)
    optimizer.tell_batch(late, [None, -1.0, 5.0])
    assert optimizer.best.id == late.ids[1]
    assert (np.abs(run(optimizer, sphere, 100)) <= 5).all()


def test_failures_at_the_start_and_throughout(name):
    optimizer, rng = solver(name), np.random.default_rng(0)
    optimizer.budget += 1000
    points = run(optimizer, lambda x: np.full(len(x), np.nan), 300)
    assert optimizer.best is None and not optimizer.done
    assert (np.ptp(points[-100:], axis=0) > 2).all()
    while not optimizer.done:
        run(optimizer, lambda x: np.where(rng.random(len(x)) < 0.2, np.nan, sphere(x)), 1)
    assert name in DESIGNS or optimizer.stop_reason == "target"


def test_a_region_of_failures(name):
    optimizer = solver(name)
    while not optimizer.done:
        run(optimizer, lambda x: np.where(x[:, 0] < 0.5, np.inf, sphere(x)), 1)
    assert name in DESIGNS or optimizer.stop_reason == "target"


def test_extreme_values_do_no_harm(name):
    optimizer, rng = askde.Optimizer(box(2), name, seed=1), np.random.default_rng(0)
    extremes = [1.7e308, -1.7e308, 5e-324, 0.0, 1.0, -np.inf, np.nan]
    points = run(optimizer, lambda x: rng.choice(extremes, len(x)), 300)
    assert (np.abs(points) <= 5).all()
    assert optimizer.best.value < -1e308


def test_the_best_is_the_best_feasible_result(name):
    optimizer, feasible = askde.Optimizer(box(2), name, budget=2000, seed=1), []
    while not optimizer.done:
        batch = optimizer.ask_batch()
        values, limits = sphere(batch.x), batch.x + 2  # both at or below -2
        feasible += list(values[(limits <= 0).all(axis=1)])
        optimizer.tell_batch(batch, values, limits)
        assert optimizer.best.feasible == bool(feasible)
    assert optimizer.best.value == min(feasible)
    assert name in DESIGNS or optimizer.best.value < 2 * 3.25**2 + 0.5


def test_the_best_says_when_nothing_was_feasible(name):
    optimizer, least = askde.Optimizer(box(2), name, seed=1, target=100), np.inf
    while optimizer.evaluations < 100:
        batch = optimizer.ask_batch()
        violations = 1 + sphere(batch.x)
        least = min(least, violations.min())
        optimizer.tell_batch(batch, batch.x[:, 0], violations)
    assert not optimizer.best.feasible and not optimizer.done
    assert optimizer.best.constraints == [least]


@pytest.mark.parametrize(("scale", "shift"), [(2.0**-70, 0), (2.0**70, 0), (1, -(2.0**12))])
def test_scale_and_shift_do_not_change_when_a_run_restarts(name, scale, shift):
    def trace(scale, shift):
        # Values on a binary grid, so that the shift and the scale round nothing.
        def objective(x):
            return scale * np.round(sphere(x) * 2.0**16) / 2.0**16 + shift

        optimizer, restarts = askde.Optimizer(box(2), name, seed=1), []
        while optimizer.evaluations < long_run(name, 2500):
            run(optimizer, objective, 1)
            restarts.append((optimizer.evaluations, optimizer.diagnostics["restarts"]))
        return restarts

    assert trace(scale, shift) == trace(1, 0)
