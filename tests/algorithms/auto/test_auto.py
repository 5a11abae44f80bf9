from dataclasses import replace

import numpy as np
import pytest

import askde
from askde.algorithms.auto.plan import DefaultPlan
from askde.algorithms.auto.stages import model_allowance
from askde.algorithms.base import Context, Domain, ProblemSpec
from askde.algorithms.common.evaluations import Evaluations
from askde.algorithms.compose.stage import StageStatistics
from tests.problems import MIXED, box, run, sphere


def stages(domain, budget, count, problem=None):
    context = Context(domain, np.random.default_rng(0), budget, problem=problem or ProblemSpec())
    context.archive = Evaluations.empty(10, domain.dimension)
    statistics, taken = StageStatistics(), []
    for _ in range(count):
        taken.append(DefaultPlan().next_stage(statistics, context))
        statistics.close(taken[-1], 100)
    return taken


def names(*arguments):
    return [stage.name for stage in stages(*arguments)]


@pytest.mark.parametrize("variables", [3, 40])
def test_tuning_opens_with_a_gaussian_process_in_any_space(variables):
    def opens_with_one(**options):
        optimizer = askde.Optimizer([(0, 1)] * variables, askde.get_algorithm("auto", **options))
        optimizer.ask()
        return "length" in optimizer.diagnostics

    assert opens_with_one(tuning=True) and not opens_with_one()


def test_a_small_budget_opens_with_models():
    taken = stages(Domain.box(5), 500, 6)
    expected = ["centre", "design", "trust-region", "coordinates", "bundle", "cma"]
    assert [stage.name for stage in taken] == expected
    assert taken[-1].algorithm.surrogate


def test_a_given_start_takes_the_place_of_the_design():
    assert names(replace(Domain.box(5), start_asked=True), 500, 1) == ["trust-region"]


def test_a_cheap_objective_gets_no_models():
    taken = stages(Domain.box(5), 500, 30, ProblemSpec(expensive=False))
    assert {stage.name for stage in taken} == {"coordinates", "cma", "growing", "local", "jade"}
    assert not any(getattr(stage.algorithm, "surrogate", False) for stage in taken)


def test_the_allowance_for_models_follows_the_budget_without_a_step():
    def allowance(budget, expensive=None):
        problem = ProblemSpec(expensive=expensive)
        return model_allowance(Context(Domain.box(5), None, budget, problem=problem))

    allowances = np.array([allowance(budget) for budget in range(1000, 100_000, 50)])
    assert (allowances[0], allowances[-1]) == (5000, 500)
    assert np.abs(np.diff(np.log(allowances))).max() < 0.02
    assert (allowance(10**7, True), allowance(10, False)) == (None, 0)


def test_constraints_bring_in_the_trust_region_at_any_budget():
    assert names(Domain.box(5), 10**6, 1, ProblemSpec(inequalities=2)) == ["trust-region"]


def test_mixed_and_large_spaces_have_openings_of_their_own():
    assert names(askde.Optimizer(MIXED)._engine.domain, 100, 1) == ["bayes"]
    assert names(Domain.box(1000), 100, 1) == ["large-scale"]


def test_inactive_variables_do_not_rule_out_the_gaussian_process():
    space = {"model": askde.Categorical(range(8))}
    space |= {f"p{i}": askde.Real(0, 1, when={"model": [i // 5]}) for i in range(40)}
    context = askde.Optimizer(space)._engine.context()
    assert names(context.domain, 80, 1, context.problem) == ["bayes"]
    assert names(context.domain, 80, 1) != ["bayes"]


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
