"""The small strategies on bounds, integers, crowds and sizes."""

import tracemalloc

import numpy as np
import pytest

import askde
from askde.algorithms.base import Context, Domain
from tests.problems import box, run, sphere

NAMES = ["es", "one-plus-one", "cholesky-cma", "active-cma", "dr2"]


def reaches(name, space, objective, target, budget, **options):
    optimizer = askde.Optimizer(space, name, budget=budget, target=target, seed=1, **options)
    while not optimizer.done:
        run(optimizer, objective, 1)
    return optimizer.stop_reason == "target"


@pytest.mark.parametrize("name", NAMES)
def test_an_optimum_on_several_bounds_is_found_precisely(name):
    def objective(x):
        return (5 - x[:, :3]).sum(axis=1) + sphere(x[:, 3:])

    assert reaches(name, box(5), objective, 1e-6, 30_000)


@pytest.mark.parametrize("name", NAMES)
def test_discrete_variables_move_although_the_steps_are_far_shorter_than_a_cell(name):
    space = [(-5, 5), (-5, 5), askde.Integer(0, 5), askde.Categorical(["a", "b", "c", "d"])]

    def objective(x):
        return 1e6 * sphere(x[:, :2]) + (x[:, 2] - 4) ** 2 + (x[:, 3] != 2)

    algorithm = askde.get_algorithm(name, step_size=1e-3, restart=False)
    assert reaches(algorithm, space, objective, 0.5, 4000, x0=[1.25, 1.25, 1, 0])


@pytest.mark.parametrize("name", NAMES)
def test_sixteen_at_a_time_cost_few_more_evaluations(name):
    assert reaches(name, box(4), sphere, 1e-8, 2000, workers=16)


@pytest.mark.parametrize("name", NAMES)
def test_an_outage_is_not_taken_for_convergence(name):
    optimizer = askde.Optimizer(box(2), name, seed=1)
    run(optimizer, sphere, 30)
    before = optimizer.diagnostics["step_size"]
    run(optimizer, lambda x: np.full(len(x), np.nan), 1500)
    assert optimizer.diagnostics["restarts"] == 0
    assert optimizer.diagnostics["step_size"] > 1e-3 * before


def test_the_active_strategy_passes_nevergrads_check():
    from nevergrad.optimization.test_optimizerlib import check_optimizer

    import askde_nevergrad

    check_optimizer(askde_nevergrad.register("ActiveCheck", "active-cma"), budget=300)


@pytest.mark.parametrize("name", ["cholesky-cma", "active-cma"])
def test_a_matrix_that_cannot_fit_is_refused_before_it_is_made(name):
    context = Context(Domain.box(1_000_000), np.random.default_rng(0))
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"1,000,000 variables.*'dr2'"):
        askde.get_algorithm(name).start(context)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("es", {"population": 4, "parents": 4}, "fewer than the population"),
        ("es", {"plus": "yes"}, "True or False"),
        ("dr2", {"population": 1}, "at least 2"),
        ("active-cma", {"step_size": 0}, "above 0"),
    ],
)
def test_bad_options(name, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        askde.get_algorithm(name, **options)
