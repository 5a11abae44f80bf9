"""The large-scale search: its formulas, its groups, and rough conditions."""

import numpy as np
import pytest

import askde
from askde.algorithms.base import Context, Domain
from askde.algorithms.common.outcomes import FAILED, make_outcomes
from askde.algorithms.large.axes import ParabolaSearch
from askde.algorithms.large.batches import EvaluatedPoint, PointBatch
from askde.algorithms.large.grouping import DifferentialGrouping
from askde.algorithms.large.quasi_newton import bfgs_direction
from tests.problems import box, reloaded, run, sphere

ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((10, 10)))[0]


def four_blocks(x):
    """Rotated ellipsoids of ten variables each, of very different weights."""
    z = (x.reshape(-1, 4, 10) - 1.25) @ ROTATION
    return z**2 @ np.geomspace(1, 1e3, 10) @ [1, 1e2, 1e4, 1e6]


def step(search, objective, x):
    """Take one step of a local search from `x`; return the points of its last batch."""
    context = Context(Domain.box(len(x)), np.random.default_rng(0))
    batch = search.begin(EvaluatedPoint(x, make_outcomes(objective(x[None]))[0]), context)
    while batch is not None:
        rows = batch.take(10_000)
        points = batch.points(rows)
        batch.record(rows, make_outcomes(objective(points)))
        batch = search.advance(batch, context)
    return points


def test_the_direction_is_that_of_dense_bfgs():
    rng = np.random.default_rng(0)
    moves, gradient = rng.standard_normal((4, 6)), rng.standard_normal(6)
    changes = moves * np.arange(1, 7)
    inverse = np.eye(6) * np.linalg.norm(moves[-1]) / np.linalg.norm(changes[-1])
    for s, y in zip(moves, changes, strict=True):
        v = np.eye(6) - np.outer(s, y) / (s @ y)
        inverse = v @ inverse @ v.T + np.outer(s, s) / (s @ y)
    np.testing.assert_allclose(bfgs_direction(gradient, moves, changes), -inverse @ gradient)


def test_one_step_of_parabolas_solves_a_separable_quadratic_even_from_a_bound():
    optimum = np.array([0.1, -0.3, 0.35])

    def objective(x):
        return (x - optimum) ** 2 @ [1, 1e3, 1e6]

    points = step(ParabolaSearch(3), objective, np.array([0, 0, 0.5]))
    np.testing.assert_allclose(points[objective(points).argmin()], optimum, atol=1e-9)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_survey_finds_exactly_the_seeds_block(offset):
    grouping = DifferentialGrouping(np.arange(40), seed=23)
    step(grouping, lambda x: four_blocks(x) + offset, np.zeros(40))
    assert np.flatnonzero(grouping.partners).tolist() == list(range(20, 30))


def test_a_round_asks_again_for_what_failed_or_is_overdue_but_not_for_ever():
    batch = PointBatch.along_axes(np.zeros(3), np.arange(3), np.ones(3), insist=True)
    batch.record(batch.take(3)[:2], np.array([1j, FAILED]))
    assert not batch.complete() and not len(batch.unsent)
    for _ in range(2):
        batch.give_up(np.array([1, 2]))
        assert not batch.complete()
        assert batch.take(3).tolist() == [1, 2]
    batch.give_up(np.array([1, 2]))
    assert batch.complete()


def test_a_failed_probe_of_a_gradient_is_tried_again_nearer():
    batch = PointBatch.along_axes(np.ones(2), np.arange(2), np.full(2, 2.0), insist=True)
    batch.record(batch.take(2), np.array([1j, FAILED]))
    assert not batch.complete(nearer=True)
    assert batch.points(batch.take(2)).tolist() == [[1, 1.5]]


def test_groups_are_found_solved_and_saved():
    optimizer = askde.Optimizer(box(40), "large-scale", budget=20_000, seed=1)
    for _ in range(8):
        twin = reloaded(optimizer)
        np.testing.assert_array_equal(run(twin, four_blocks, 300), run(optimizer, four_blocks, 300))
    run(optimizer, four_blocks, 15_000)
    assert optimizer.diagnostics["groups"] == 4
    assert optimizer.best.value < 1e-3


def test_failures_and_a_crowd_of_late_results_do_not_stop_the_descent():
    optimizer = askde.Optimizer(
        box(40), "large-scale", seed=1, workers=8, target=100.0, budget=30_000
    )
    rng, out = np.random.default_rng(0), list(optimizer.ask_batch(8))
    while not optimizer.done:
        trial = out.pop(rng.integers(8))
        optimizer.tell(trial, None if rng.random() < 0.1 else four_blocks(trial.x)[0])
        out.append(optimizer.ask())
    assert optimizer.stop_reason == "target"


def test_batches_stay_small_and_a_tiny_budget_gains_in_thousands_of_variables():
    optimizer = askde.Optimizer(box(3000), "large-scale", budget=1000, seed=1)
    while not optimizer.done:
        assert len(run(optimizer, sphere, 1)) <= 64
    assert optimizer.best.value < 0.9 * sphere(np.zeros(3000))


@pytest.mark.parametrize(
    ("options", "message"), [({"explorer": "shad"}, "'shade'"), ({"explorer_share": 2}, "at most")]
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        askde.get_algorithm("large-scale", **options)
