"""Every algorithm keeps the declaration ``noisy=True``."""

import numpy as np

import askde
from tests.problems import MIXED, assert_in_mixed_space, box, reloaded, sphere, state_text


def test_the_best_is_an_asked_point_with_a_fair_estimate(name):
    optimizer = askde.Optimizer(box(2), name, budget=150, seed=1, noisy=True, direction="maximize")
    rng, asked = np.random.default_rng(0), []
    while not optimizer.done:
        batch = optimizer.ask_batch()
        asked += batch.x.tolist()
        optimizer.tell_batch(batch, rng.standard_normal(len(batch.x)) - sphere(batch.x))
    best = optimizer.best
    assert asked[best.id] == best.x.tolist() and len(asked) == 150
    assert asked.count(best.x.tolist()) >= 3
    assert 0.1 < best.std_error < 1.2
    assert abs(best.value + sphere(best.x)) < 4 * best.std_error
    assert sphere(best.x) < 4  # the mean over the box is 20


def test_batches_loading_and_reading_the_best_change_nothing(name):
    straight, resumed = (
        askde.Optimizer(MIXED, name, budget=60, seed=1, noisy=True, workers=6) for _ in range(2)
    )
    rng, late = np.random.default_rng(0), []
    for round in range(11):
        batch = straight.ask_batch(6)
        for trial in batch:
            assert resumed.ask().x.tobytes() == trial.x.tobytes()
            assert_in_mixed_space(trial.params)
        trials, late = [*late, *list(batch)[:0:-1]], [batch[0]]
        values = [None if t.id % 9 == 0 else t.x[1] + rng.standard_normal() for t in trials]
        limits = [[t.x[5] - 0.35 + 0.05 * rng.standard_normal()] for t in trials]
        straight.tell_batch(trials, values, limits)
        for trial, value, limit in zip(trials, values, limits, strict=True):
            resumed.tell(trial.id, value, limit)
            repr(resumed)
        if round % 4 == 1:
            resumed = reloaded(resumed)
    assert state_text(resumed) == state_text(straight)
