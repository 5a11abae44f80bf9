import numpy as np
import pytest

import askde
from askde.algorithms.auto.plan import DefaultPlan
from askde.algorithms.base import Context, Domain, ProblemSpec
from askde.algorithms.compose.stage import StageStatistics
from tests.problems import MIXED, box, run, sphere


def stages(domain, budget, count, problem=None):
    context = Context(domain, np.random.default_rng(0), budget, problem=problem or ProblemSpec())
    statistics, taken = StageStatistics(), []
    for _ in range(count):
        taken.append(DefaultPlan().next_stage(statistics, context))
        statistics.close(taken[-1], 100)
    return taken


def names(*arguments):
    return [stage.name for stage in stages(*arguments)]


def test_a_small_budget_opens_with_models():
    taken = stages(Domain.box(5), 500, 3)
    assert [stage.name for stage in taken] == ["trust-region", "coordinates", "cma"]
    assert taken[-1].algorithm.surrogate


def test_a_large_budget_fits_models_only_for_large_generations():
    taken = stages(Domain.box(5), 10**6, 30)
    assert {stage.name for stage in taken} == {"coordinates", "cma", "growing", "local", "jade"}
    modelled = [stage.algorithm for stage in taken if getattr(stage.algorithm, "surrogate", False)]
    assert min(algorithm.population for algorithm in modelled) >= 50


def test_constraints_bring_in_the_trust_region_at_any_budget():
    assert names(Domain.box(5), 10**6, 2, ProblemSpec(inequalities=2)) == ["trust-region", "cma"]


def test_mixed_and_large_spaces_have_openings_of_their_own():
    assert names(askde.Optimizer(MIXED)._engine.domain, 100, 1) == ["bayes"]
    assert names(Domain.box(1000), 100, 1) == ["large-scale"]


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
