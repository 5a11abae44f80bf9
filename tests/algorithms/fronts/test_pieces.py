import moocore
import numpy as np
import pytest

from askde.algorithms.base import Context, Domain, ProblemSpec, Results
from askde.algorithms.common.outcomes import make_outcomes
from askde.algorithms.fronts.frame import Frame
from askde.algorithms.fronts.gains import Gains
from askde.algorithms.fronts.kriging import Kriging
from askde.algorithms.fronts.memory import Memory
from askde.algorithms.fronts.moves import EXPLORER, OFFSPRING, MoveAccounts


def on_sphere(count, objectives, rng):
    points = np.abs(rng.standard_normal((count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def true_and_estimated_gains(objectives):
    rng, ones = np.random.default_rng(0), np.ones(objectives)
    front = on_sphere(40, objectives, rng)
    y = on_sphere(150, objectives, rng) * rng.uniform(0.8, 1.3, (150, 1))
    gains = Gains.over(front, Frame(0 * ones, ones, -np.inf * ones, np.inf * ones), 0.2)
    before = moocore.hypervolume(front, ref=1.2 * ones)
    true = [moocore.hypervolume(np.vstack([front, row]), ref=1.2 * ones) - before for row in y]
    return np.array(true), gains.of(y)


def test_gains_are_exact_in_two_objectives():
    true, estimated = true_and_estimated_gains(2)
    np.testing.assert_allclose(np.maximum(estimated, 0), true, atol=1e-12)
    assert (estimated[true < 1e-12] < 0).all()


@pytest.mark.parametrize("objectives", [3, 4])
def test_gains_are_near_the_truth_in_more(objectives):
    true, estimated = true_and_estimated_gains(objectives)
    gaining = true > 1e-12
    np.testing.assert_array_equal(estimated > 0, gaining)
    assert np.corrcoef(np.log(true[gaining]), np.log(estimated[gaining]))[0, 1] > 0.9
    assert 0.5 < np.median(estimated[gaining] / true[gaining]) < 1.5


def test_a_member_that_gains_next_to_nothing_does_not_widen_the_frame():
    line = np.linspace(0, 1, 20)
    front = np.vstack([np.column_stack([line, 1 - line]), [-1e-9, 5]])
    assert Frame.of(front, front, np.full(2, np.inf)).width == pytest.approx([1, 1])


def test_kriging_follows_a_quadratic_and_its_slopes():
    rng = np.random.default_rng(0)
    x, new = rng.standard_normal((2, 30, 3)) * [1, 0.3, 0.1]

    def outputs(x):
        return np.column_stack([(x**2).sum(axis=1) + x[:, 0] * x[:, 1], x[:, 2] - 7])

    model = Kriging(x, outputs(x), 0)
    np.testing.assert_allclose(model.predict(new, np.zeros((1, 2)))[:, 0], outputs(new), atol=1e-3)
    gradients = model.slopes(new)[1] * model.unit[:, None]
    np.testing.assert_allclose(gradients[:, 0], 2 * new + new[:, [1, 0, 2]] * [1, 1, 0], atol=1e-2)


def context(**problem):
    budget = problem.pop("budget", None)
    spec = ProblemSpec(objectives=2, **problem)
    return Context(Domain.box(2), np.random.default_rng(0), budget, problem=spec)


def test_a_full_memory_keeps_a_true_front_with_its_ends():
    memory, rng, lowest = Memory.empty(100, 2, 2), np.random.default_rng(0), np.inf
    for _ in range(60):
        values = on_sphere(10, 2, rng) * rng.choice([1, 2], (10, 1))
        outcomes, lowest = make_outcomes(values[:, 0]), np.minimum(lowest, values.min(axis=0))
        memory.add(Results(values, outcomes, values[:, :0], values=values), context())
        assert len(memory.results.x) <= 100
    front = memory.values[memory.front]
    assert len(front) >= 60 and moocore.is_nondominated(front).all()
    np.testing.assert_array_equal(front.min(axis=0), lowest)
    np.testing.assert_array_equal(memory.results.x, memory.values)


def test_the_shares_have_no_cliff_in_the_budget():
    budgets = np.geomspace(100, 1e6, 400).astype(int)
    shares = np.array([MoveAccounts().shares(b // 3, context(budget=b)) for b in budgets[:200]])
    assert shares.sum(axis=1) == pytest.approx(1) and np.abs(np.diff(shares, axis=0)).max() < 0.02
    assert shares[0, EXPLORER] < 1e-3 < 0.5 < shares[-1, EXPLORER]


@pytest.mark.parametrize(("expensive", "modelled"), [(True, True), (None, False), (False, False)])
def test_late_in_a_long_run_only_an_expensive_objective_gets_models(expensive, modelled):
    shares = MoveAccounts().shares(50_000, context(expensive=expensive, budget=100_000))
    assert shares[:OFFSPRING].any() == modelled
