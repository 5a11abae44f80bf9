"""The default, and the trust region that it leans on, under each kind of constraint."""

import math
from statistics import median

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import askde
from tests.problems import box

pytestmark = pytest.mark.parametrize("name", ["auto", "trust-region"])
WEIGHTS = np.arange(1.0, 6.0)
#: The least of ``x @ WEIGHTS`` on the unit sphere.
LEAST_ON_SPHERE = -np.linalg.norm(WEIGHTS)


def valley(x):
    return np.sum(np.cumsum(x - 1) ** 2)


def solve(name, space, value, budget, inequalities=None, equalities=None, **options):
    optimizer = askde.Optimizer(space, name, budget=budget, **options)
    while not optimizer.done:
        for trial in optimizer.ask_batch(min(options.get("workers", 1), optimizer.remaining)):
            limits, residuals = (f and f(trial.x) for f in (inequalities, equalities))
            optimizer.tell(trial, value(trial.x), limits, equalities=residuals)
    return optimizer


def reaches(target, *problem, seeds=3, **options):
    """Tell whether most of some seeds do."""
    runs = [solve(*problem, target=target, seed=seed, **options).best for seed in range(seeds)]
    return sum(run.feasible and run.value <= target for run in runs) > seeds / 2


def test_linear_equalities(name):
    matrix = np.array(
        [[0.3, 0.7, 1.1, -0.9, 0.2], [1, -1, 0.2, 0.6, 0.1], [0.7, 0.1, -0.3, 0.4, 1.3]]
    )
    right = np.array([0.1, 0.2, 0.3])
    least = np.sum((np.linalg.pinv(matrix) @ (right - matrix.sum(axis=1))) ** 2)
    problem = name, box(5), lambda x: np.sum((x - 1) ** 2), 60
    assert reaches(least + 1e-5, *problem, equalities=lambda x: matrix @ x - right)


@pytest.mark.parametrize(("workers", "budget"), [(1, 40), (8, 160)])
def test_a_curved_equality(name, workers, budget):
    problem = name, [(-2, 2)] * 5, WEIGHTS.dot, budget
    target = LEAST_ON_SPHERE + 1e-5
    assert reaches(target, *problem, equalities=lambda x: [x @ x - 1], workers=workers)


def test_equalities_beside_an_inequality_and_a_repeat_of_one(name):
    # Hock and Schittkowski's problem 71.
    problem = name, [(1, 5)] * 4, lambda x: x[0] * x[3] * x[:3].sum() + x[2], 100
    limits = {"inequalities": lambda x: [25 - x.prod()], "equalities": lambda x: [x @ x - 40] * 2}
    assert reaches(17.01402, *problem, **limits, x0=[1, 5, 5, 1])


def test_a_run_that_is_cut_short_on_a_curved_equality_ends_feasible(name):
    problem = name, box(3), lambda x: (x[0] - 4) ** 2 + x[2] ** 2
    ends = [
        solve(*problem, budget, None, lambda x: [x[1] - np.sin(2 * x[0])], x0=[-4, 0, 1], seed=1)
        for budget in (22, 25, 28, 31, 34)
    ]
    assert sum(run.best.feasible for run in ends) >= 4


def test_an_equality_written_with_abs(name):
    problem = name, [(-2, 2)] * 5, WEIGHTS.dot, 150, lambda x: [abs(x @ x - 1) - 1e-4]
    assert reaches(-7.4, *problem, seeds=5)


def test_a_known_inequality(name):
    problem = name, [(-2, 2)] * 5, WEIGHTS.dot, 50
    assert reaches(LEAST_ON_SPHERE + 1e-5, *problem, known_constraints=lambda x: x @ x - 1)


def test_shares_that_sum_to_one(name):
    wanted = np.array([0.6, 0.4, 0.3, -0.1, -0.2, 0.05])
    least = 3 * 0.1**2 + np.sum(wanted[3:] ** 2)  # the first three each give up 0.1
    problem = name, [(0, 1)] * 6, lambda x: np.sum((x - wanted) ** 2), 50
    assert reaches(least + 1e-8, *problem, known_constraints=LinearConstraint(np.ones(6), 1, 1))


def test_constraints_guide_the_search_where_the_objective_fails(name):
    centre = np.linspace(1.5, 3, 5)

    def outside(x):
        return [np.sum((x - centre) ** 2) - 0.36]

    problem = name, box(5), lambda x: x.sum() if outside(x)[0] <= 0 else math.nan, 120, outside
    assert reaches(centre.sum() - 0.6 * 5**0.5 + 1e-4, *problem)


@pytest.mark.parametrize(("value", "placeholder"), [(1e10, 1e10), (0.0, 1e10), (math.nan, 1.0)])
def test_a_placeholder_for_a_constraint_does_not_wreck_its_model(name, value, placeholder):
    def limit(x):
        return [placeholder if x @ x > 5 else x.sum() - 3]

    assert reaches(1.0001, name, box(4), lambda x: value if x @ x > 5 else valley(x), 100, limit)


def test_a_pass_or_fail_constraint_is_soon_met(name):
    def evaluations(seed):
        problem = name, [(-1, 1)] * 2, valley, 150, lambda x: [-1.0 if x[0] >= 0.5 else 1.0]
        return solve(*problem, target=100.0, seed=seed).evaluations

    assert median(map(evaluations, range(9))) <= 20  # chance needs 4, and the first design takes 5


def test_the_edge_of_a_pass_or_fail_constraint_is_followed(name):
    problem = name, [(-1, 1)] * 4, lambda x: np.sum((x - 0.3) ** 2), 150
    assert reaches(
        0.085, *problem, lambda x: [-1.0 if x[0] + x[1] >= 1 else 1.0]
    )  # the least: 0.08


def test_the_unit_disc_for_every_seed(name):
    for seed in range(12):
        problem = name, [(-2, 2)] * 2, np.sum, 30, lambda x: [x @ x - 1]
        best = solve(*problem, target=-1.414, seed=seed).best
        assert best.feasible and best.value <= -1.414


def test_g01_reaches_its_optimum(name):
    def cost(x):
        return 5 * np.sum(x[:4] - x[:4] ** 2) - x[4:].sum()

    def limits(x):
        pairs = [2 * (x[i] + x[j]) + x[9 + i] + x[9 + j] - 10 for i, j in ((0, 1), (0, 2), (1, 2))]
        return [*pairs, *(x[9:12] - 8 * x[:3]), *(x[9:12] - 2 * x[3:9:2] - x[4:9:2])]

    space = [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)]
    assert reaches(-14.9, name, space, cost, 2000, limits)


def test_integers_move_with_a_real_that_an_equality_ties_to_them(name):
    space = [askde.Integer(1, 30), askde.Integer(1, 30), (0, 10)]
    least = min(i + 2.2 * j + 900 / (i * j) * 5 for i in range(1, 31) for j in range(1, 31))
    problem = name, space, lambda x: x[0] + 2.2 * x[1] + 5 * x[2], 200
    assert reaches(least + 1e-4, *problem, equalities=lambda x: [x.prod() / 900 - 1])
