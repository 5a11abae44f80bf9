"""Repaired points are feasible points of the space, near where they were, and diverse."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, isotonic_regression, nnls

from askde._core.known import KnownConstraints
from askde.space import Integer, Space
from tests.core.known.problems import PROBLEMS, ball, ordering, total, unit, verdict


def build(space, given, **options):
    space = Space(space)
    return space, KnownConstraints(given, space, **options)


def draws(space, count=60):
    return space.decode(np.random.default_rng(1).uniform(-0.5, 0.5, (count, len(space.lower))))


def repaired(name):
    space, known = build(*PROBLEMS[name])
    return known.repair(draws(space), np.random.default_rng(2))


@pytest.mark.parametrize("name", PROBLEMS)
def test_draws_become_distinct_feasible_points_of_the_space(name):
    space, known = build(*PROBLEMS[name])
    x = draws(space)
    y = known.repair(x, np.random.default_rng(2))
    assert np.array_equal(x, draws(space))
    assert all(known.holds(point[None])[0] for point in y)
    assert (known.values(y) <= 0).all()
    assert all(np.array_equal(space.read_point(point), point) for point in y)
    assert len(np.unique(y.round(6), axis=0)) >= 45
    assert y[known.holds(x)].tobytes() == x[known.holds(x)].tobytes()
    assert known.repair(y, np.random.default_rng(3)).tobytes() == y.tobytes()


@pytest.mark.parametrize("name", ["3 shares", "200 shares", "log shares", "ordered shares"])
def test_shares_sum_to_one_but_for_rounding(name):
    assert np.abs(repaired(name).sum(axis=1) - 1).max() < 1e-13


@pytest.mark.parametrize("name", ["two discs", "two verdicts"])
def test_each_piece_gets_its_share(name):
    assert 0.3 < (repaired(name)[:, 0] < 0.5).mean() < 0.7


def test_draws_from_afar_do_not_pile_on_vertices():
    assert (repaired("corner").min(axis=1) > 0).mean() > 0.8


@pytest.mark.parametrize("n", [20, 150])
def test_an_ordering_is_repaired_by_isotonic_regression(n):
    _, known = build(unit(n), ordering(n))
    rng = np.random.default_rng(0)
    x = np.linspace(0.2, 0.8, n) + rng.normal(0, 0.6 / n, (10, n))
    assert not known.holds(x).any()
    expected = [isotonic_regression(point).x for point in x]
    np.testing.assert_allclose(known.repair(x, rng), expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_step_into_a_polytope_is_the_shortest_in_normalised_coordinates(seed):
    rng = np.random.default_rng(seed)
    widths = 10.0 ** rng.integers(-3, 4, 6)
    faces, vertex = rng.normal(size=(9, 6)), np.array([0, 0, 0.5, 0.5, 0.5, 1])
    faces *= np.sign(faces @ (vertex - 0.4))[:, None]
    _, known = build(
        [(0, width) for width in widths], LinearConstraint(faces / widths, ub=faces @ vertex)
    )
    x = np.clip(vertex + rng.normal(0, 1e-3, (30, 6)), 0, 1)
    y = known.repair(x * widths, rng) / widths
    normals = np.vstack([faces, -np.eye(6), np.eye(6)])
    limits = np.concatenate([faces @ vertex, np.zeros(6), np.ones(6)])
    for before, after in zip(x, y, strict=True):
        active = normals @ after > limits - 1e-11
        assert nnls(np.vstack([normals[active], np.zeros(6)]).T, before - after)[1] < 1e-9


def test_a_curved_boundary_is_met_at_its_nearest_point():
    _, known = build(unit(10), ball(0.01))
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(20, 10))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    y = known.repair(0.3 + 0.011 * directions, rng)
    np.testing.assert_allclose(y, 0.3 + 0.01 * directions, atol=1e-7)
    np.testing.assert_allclose(np.linalg.norm(y - 0.3, axis=1), 0.01, atol=1e-10)


@pytest.mark.parametrize(
    ("given", "least"),
    [
        (total(4), 1.0),
        (ball(0.2, 0.5), 5 - 0.2 * 30**0.5),
        (verdict(ball(0.2, 0.5)), 5 - 0.2 * 30**0.5),
        ({"type": "eq", "fun": ball(0.2, 0.5)}, 5 - 0.2 * 30**0.5),
        ([ordering(4), lambda x: 0.3 - x[0] ** 0.5], 0.9),
    ],
)
def test_a_search_slides_along_the_boundary_to_the_optimum(given, least):
    space, known = build(unit(4), given, tolerance=1e-10)
    rng, costs = np.random.default_rng(0), np.arange(1.0, 5.0)
    x = known.repair(draws(space, 30), rng)
    for _ in range(120):
        a, b = rng.permutation(x), rng.permutation(x)
        trial = x + 0.7 * (x[(x @ costs).argmin()] - x + a - b)
        trial = known.repair(np.clip(trial, 0, 1), rng)
        x = np.where((trial @ costs < x @ costs)[:, None], trial, x)
    assert (x @ costs).min() == pytest.approx(least, abs=1e-8)


def test_a_function_is_called_a_few_times_the_dimension_and_only_within_the_space():
    seen = []

    def function(x):
        seen.append(x)
        return ball(0.01, 0)(x)

    space, known = build([*unit(9), Integer(0, 3)], function)
    before = len(seen)
    known.repair(draws(space), np.random.default_rng(0))
    assert len(seen) - before < 60 * 8 * 10
    assert all(np.array_equal(space.read_point(x), x) for x in seen)


def test_x0_leads_to_a_set_that_nothing_else_finds():
    given = verdict(ball(0.01))
    with pytest.raises(ValueError, match="give x0 if you know one"):
        build(unit(10), given)
    space, known = build(unit(10), given, x0=np.full(10, 0.3))
    y = known.repair(draws(space), np.random.default_rng(0))
    assert known.holds(y).all()
    assert y.std(axis=0).min() > 1e-3


def test_opposed_inequalities_are_met_exactly_and_nearby():
    _, known = build(*PROBLEMS["no room"])
    rng = np.random.default_rng(0)
    x = 1 / 3 + rng.normal(0, 0.01, (50, 3))
    y = known.repair(x, rng)
    assert known.holds(y).all()
    assert (np.abs(y - x).max(axis=1) < 0.03).mean() > 0.9


def test_a_set_of_one_point():
    space, known = build([Integer(0, 9)] * 3, total(3, 27))
    assert (known.repair(draws(space), np.random.default_rng(0)) == 9).all()
