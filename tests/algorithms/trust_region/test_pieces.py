"""The fit and the subproblems, against exact answers and SciPy's SLSQP."""

import numpy as np
import pytest
from scipy.optimize import minimize

from askde.algorithms.trust_region.folds import unfold
from askde.algorithms.trust_region.model import Models, fit
from askde.algorithms.trust_region.penalties import penalised
from askde.algorithms.trust_region.quadratic import in_ball, in_ball_within, least_distance
from askde.algorithms.trust_region.step import Subproblem

GRADIENT = np.array([1.0, -2.0, 0.5])
HESSIAN = np.array([[4.0, 1.0, 0.0], [1.0, 3.0, -1.0], [0.0, -1.0, 2.0]])
NO_PRIOR = np.zeros((1, 3, 3))


def sampled(count):
    steps = np.vstack([np.zeros(3), np.random.default_rng(0).standard_normal((count, 3))])
    return steps, (steps @ GRADIENT + 0.5 * (steps @ HESSIAN * steps).sum(axis=1))[:, None]


def test_enough_points_give_the_quadratic():
    found = fit(*sampled(24), NO_PRIOR)
    np.testing.assert_allclose(found.gradients[0], GRADIENT, atol=0.03)
    np.testing.assert_allclose(found.hessians[0], HESSIAN, atol=0.1)


def test_a_hessian_that_explains_few_points_is_kept():
    found = fit(*sampled(5), HESSIAN[None])
    np.testing.assert_allclose(found.gradients[0], GRADIENT, atol=1e-6)
    np.testing.assert_allclose(found.hessians[0], HESSIAN, atol=1e-6)


def test_a_wild_hessian_is_forgotten():
    assert np.abs(fit(*sampled(6), 1e12 * np.eye(3)[None]).hessians).max() < 10


def test_the_fit_finds_the_noise_in_a_lucky_centre():
    steps, changes = sampled(40)
    changes[1:] += 1.0
    assert fit(steps, changes, HESSIAN[None], noise=1.0).noise[0] < -0.7


def test_least_distance():
    point, multipliers = least_distance(np.array([[-1.0, -1.0], [1.0, 0.0]]), np.array([-2.0, 5.0]))
    np.testing.assert_allclose(point, [1, 1])
    np.testing.assert_allclose(multipliers, [1, 0], atol=1e-12)
    assert least_distance(np.array([[1.0], [-1.0]]), np.array([-1.0, -1.0])) is None


@pytest.mark.parametrize("curvatures", [[3.0, 4.0, 5.0], [0.0, 0.1, 1.0], [-2.0, 0.5, 1.0]])
def test_the_step_in_the_ball_beats_random_ones(curvatures):
    others = np.random.default_rng(0).uniform(-1, 1, (20_000, 3))
    others = others[(others**2).sum(axis=1) <= 1]
    step = in_ball(GRADIENT, np.array(curvatures))[0]
    assert np.linalg.norm(step) < 1.02
    assert (
        step @ GRADIENT + step**2 @ curvatures / 2
        <= (others @ GRADIENT + others**2 @ curvatures / 2).min()
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_limited_step_agrees_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    curvatures, rows, limits = np.sort(rng.random(3)), rng.normal(size=(4, 3)), rng.random(4) / 3

    def value(step):
        return step @ GRADIENT + step**2 @ curvatures / 2

    def room(step):
        return np.append(limits - rows @ step, 1 - step @ step)

    step = in_ball_within(GRADIENT, curvatures, rows, limits, 1.0)[0]
    exact = minimize(value, np.zeros(3), method="SLSQP", constraints={"type": "ineq", "fun": room})
    assert (rows @ step <= limits + 1e-9).all()
    assert value(step) == pytest.approx(exact.fun, rel=0.06)


def test_negative_curvature_across_a_limit_does_not_shorten_the_step():
    rows, limits = np.array([[1.0, 0.0], [-1.0, 0.0]]), np.zeros(2)
    step = in_ball_within(np.array([-1.0, -0.01]), np.array([-1.0, 0.0]), rows, limits, 2.0)[0]
    np.testing.assert_allclose(step, [0, 1], atol=0.02)


def test_a_step_follows_a_curved_constraint_and_keeps_its_margin():
    # Go right, from the top of a disc of radius 2.
    models = Models(
        np.zeros(2), np.array([[-1.0, 0], [0, 4]]), np.array([0, 2])[:, None, None] * np.eye(2)
    )
    step, multipliers = Subproblem(models, np.zeros(1)).solve(1.0, None, np.array([0.1]))
    assert step[0] > 0.9 and multipliers[0] > 0
    assert -0.15 < models.at(step)[1] < -0.05


@pytest.mark.parametrize("equal", [False, True])
def test_a_step_reaches_the_optimum_on_a_circle_at_once(equal):
    # The objective is linear, so all curvature is the constraint's, and must count just once.
    start, least = np.array([np.sin(0.4), np.cos(0.4)]), np.array([0, 1])
    bends = np.array([0, 2])[:, None, None] * np.eye(2)
    models = Models(np.zeros(2), np.array([-least, 2 * start]), bends)
    subproblem = Subproblem(models, np.array([0.5]), np.array([equal]))
    step, multipliers = subproblem.solve(1.0, None, np.zeros(1))
    np.testing.assert_allclose(start + step, least, atol=1e-3)
    assert multipliers[0] == pytest.approx(0.5, rel=0.01)


def test_an_equality_holds_against_the_objective_from_either_side():
    for value in (-0.3, 0.3):
        models = Models(np.array([0, value]), np.array([[1.0, 1], [1, 0]]), np.zeros((2, 2, 2)))
        step, multipliers = Subproblem(models, np.zeros(1), np.array([True])).solve(
            1.0, None, np.ones(1)
        )
        np.testing.assert_allclose(step, [-value, -((1 - value**2) ** 0.5)], atol=0.02)
        assert step[0] == pytest.approx(-value) and multipliers[0] == pytest.approx(-1)


def test_a_cliff_is_told_from_a_steep_slope_and_from_a_bound():
    steps, changes = sampled(20)
    high = steps[:, 0] > 0.8
    assert high.any()
    assert (penalised(steps, np.where(high[:, None], 1e10, changes)) == high).all()
    assert not penalised(steps, (steps**2 @ [1, 1e3, 1e6])[:, None]).any()
    on_bound = np.column_stack(
        [np.where(high, steps[:, 0], 1e-16 * steps[:, 1] ** 2), steps[:, 1:]]
    )
    assert not penalised(on_bound, on_bound[:, :1]).any()


def test_the_sign_under_abs_is_recovered_and_a_smooth_constraint_left_alone():
    steps, residuals = sampled(30)
    residuals = residuals[:, 0] - 2
    outputs = np.column_stack([steps[:, 0], abs(residuals) - 0.01, 1 + (steps**2).sum(axis=1)])
    signed, tolerances = unfold(steps, outputs, np.array([HESSIAN] * 3), 0)
    np.testing.assert_allclose(signed[:, 1], residuals, atol=0.05)
    assert np.isnan(tolerances).tolist() == [True, False, True]
    assert (signed[:, [0, 2]] == outputs[:, [0, 2]]).all()
