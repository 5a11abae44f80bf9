"""The designs are held to evenness, where the optimizers are held to convergence."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint

import askde
from tests.problems import DESIGNS, run, sphere

#: A uniform sample fails a test of uniformity at this level for one seed in a thousand.
UNLIKELY = 1e-3
every_design = pytest.mark.parametrize("name", DESIGNS)


def points(name, space, budget, **options):
    return run(askde.Optimizer(space, name, budget=budget, seed=1, **options), sphere, budget)


def one_in_each_slice(x):
    return (np.sort(np.floor(x * len(x)), axis=0) == np.arange(len(x))[:, None]).all()


@every_design
def test_points_are_uniform_on_each_scale_and_uncorrelated(name):
    x = points(name, [(-5, 5), askde.Real(1e-4, 1, log=True), (2, 2), (0, 1)], 1000)
    unit = np.column_stack([x[:, 0] / 10 + 0.5, np.log10(x[:, 1]) / 4 + 1, x[:, 3]])
    assert stats.kstest(unit, "uniform").pvalue.min() > UNLIKELY
    assert np.abs(np.corrcoef(unit.T) - np.eye(3)).max() < 0.11


@every_design
def test_results_do_not_move_the_points(name):
    failing = askde.Optimizer([(0, 1)] * 2, name, budget=200, seed=1)
    asked = run(failing, lambda x: np.full(len(x), np.nan), 200)
    np.testing.assert_array_equal(asked, points(name, [(0, 1)] * 2, 200))


@pytest.mark.parametrize("budget", [1, 7, 64, 333])
def test_a_hypercube_takes_the_whole_budget(budget):
    assert one_in_each_slice(points("latin-hypercube", [(0, 1)] * 4, budget))


def test_a_hypercube_leaves_room_for_x0_and_covers_wide_bounds():
    x = points("latin-hypercube", [(0, 1e9)] * 2, 21, x0=[1, 1])
    assert x[0].tolist() == [1, 1] and one_in_each_slice(x[1:] / 1e9)


def test_more_budget_is_one_more_hypercube():
    optimizer = askde.Optimizer([(0, 1)] * 3, "latin-hypercube", budget=10, seed=1)
    run(optimizer, sphere, 10)
    optimizer.budget = 35
    assert one_in_each_slice(run(optimizer, sphere, 25))


def test_a_hypercube_of_a_given_size_needs_no_budget():
    optimizer = askde.Optimizer([(0, 1)] * 3, askde.get_algorithm("latin-hypercube", size=12))
    assert all(one_in_each_slice(optimizer.ask_batch(12).x) for _ in range(3))


@pytest.mark.parametrize("name", ["latin-hypercube", "sobol"])
def test_choices_and_integers_are_stratified(name):
    space = [
        askde.Categorical(list("abcd")),
        (0, 1),
        askde.Integer(1, 8),
        askde.Categorical([0, 1]),
    ]
    x = points(name, space, 128)
    assert [set(Counter(x[:, column]).values()) for column in (0, 2, 3)] == [{32}, {16}, {64}]


@pytest.mark.parametrize("count", [16, 256])
def test_sobol_points_fill_a_grid_at_each_power_of_two(count):
    x = points("sobol", [(0, 1)] * 5, 1000)[:count]
    assert one_in_each_slice(x)
    assert len(np.unique(np.floor(x[:, :2] * count**0.5), axis=0)) == count


@every_design
def test_points_are_uniform_within_known_inequalities(name):
    x = points(name, [(-3, 3)] * 2, 400, known_constraints=lambda x: x @ x - 1)
    assert len(x) == 400 and stats.kstest((x**2).sum(axis=1), "uniform").pvalue > UNLIKELY


@every_design
@pytest.mark.parametrize(
    "known", [LinearConstraint(np.ones(6), 1, 1), LinearConstraint(np.ones(6), ub=0.01)]
)
def test_a_set_that_no_draw_hits_is_still_covered(name, known):
    x = points(name, [(0, 1)] * 6, 50, known_constraints=known)
    assert len(np.unique(x, axis=0)) == 50 and (x.sum(axis=1) <= known.ub + 1e-12).all()
    assert (np.ptp(x, axis=0) > 0.2 * known.ub).all()


@every_design
def test_a_conditional_parameter_is_uniform_where_it_is_active(name):
    space = {"kind": askde.Categorical(list("abc")), "y": askde.Real(0, 1, when={"kind": ["b"]})}
    x = points(name, space, 200)
    assert Counter(x[:, 0]) == {0: 1, 1: 198, 2: 1}
    assert stats.kstest(x[x[:, 0] == 1, 1], "uniform").pvalue > UNLIKELY
