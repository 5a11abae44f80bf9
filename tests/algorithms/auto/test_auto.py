import numpy as np
import pytest

import askde
from askde.algorithms.auto.plan import next_step
from askde.algorithms.base import Context, Domain, Results
from askde.algorithms.common.outcomes import make_outcomes
from askde.algorithms.compose.stage import LEADERS, Tally
from tests.problems import MIXED, box, run, sphere


def steps(domain, budget, count, tally=None):
    tally, context, taken = tally or Tally(), Context(domain, np.random.default_rng(0), budget), []
    for _ in range(count):
        taken.append(next_step(tally, context))
        tally.close(taken[-1], 100)
    return taken


def names(*arguments):
    return [step.name for step in steps(*arguments)]


def test_a_small_budget_opens_with_models():
    taken = steps(Domain.box(5), 500, 3)
    assert [step.name for step in taken] == ["trust-region", "coordinates", "cma"]
    assert taken[-1].algorithm.surrogate


def test_a_large_budget_fits_models_only_for_large_generations():
    taken = steps(Domain.box(5), 10**6, 30)
    assert {step.name for step in taken} == {"coordinates", "cma", "growing", "local", "jade"}
    modelled = [step.algorithm for step in taken if getattr(step.algorithm, "surrogate", False)]
    assert min(algorithm.population for algorithm in modelled) >= 50


def test_constraints_bring_in_the_trust_region_at_any_budget():
    tally = Tally()
    tally.note(Results(np.zeros((1, 5)), np.zeros(1, complex), np.zeros((1, 2))))
    assert names(Domain.box(5), 10**6, 2, tally) == ["trust-region", "cma"]


def test_mixed_and_large_spaces_have_openings_of_their_own():
    assert names(askde.Optimizer(MIXED)._engine.domain, 100, 1) == ["bayes"]
    assert names(Domain.box(1000), 100, 1) == ["large-scale"]


def test_the_tally_keeps_the_best_results_in_order():
    tally, values = Tally(), np.random.default_rng(0).permutation(500).astype(float)
    for part in values.reshape(10, 50):
        tally.note(Results(part[:, None], make_outcomes(part), np.empty((50, 0))))
    assert tally.leaders.x[:, 0].tolist() == list(range(LEADERS))


def rosenbrock(x):
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def rastrigin(x):
    return sphere(x) + (10 - 10 * np.cos(2 * np.pi * (x - 1.25))).sum(axis=-1)


@pytest.mark.parametrize(("func", "budget"), [(sphere, 40), (rosenbrock, 700), (rastrigin, 800)])
def test_few_evaluations_solve_problems_of_different_kinds(func, budget):
    assert askde.minimize(func, box(4), budget=budget, target=1e-8, seed=1).fun <= 1e-8


def test_results_added_before_the_start_are_searched_from():
    optimizer = askde.Optimizer(box(4), budget=100, seed=1)
    optimizer.add([4, 4, 4, 4], 0.0)
    assert (run(optimizer, sphere, 5)[:5] >= 0).all()
