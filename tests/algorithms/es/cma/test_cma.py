import math

import numpy as np
import pytest
from scipy.stats import kendalltau, ortho_group

import askde
from askde.algorithms.base import Results
from askde.algorithms.common.outcomes import make_outcomes
from askde.algorithms.es.cma.gaussian import Gaussian
from askde.algorithms.es.cma.rates import rates_for
from askde.algorithms.es.cma.surrogate import Surrogate, TrainingSet, rank_correlation
from tests.problems import box, reloaded, run, sphere

ROTATION = ortho_group.rvs(6, random_state=0)


def ellipsoid(x, rotation=ROTATION):
    return ((x - 1.25) @ rotation) ** 2 @ np.geomspace(1, 1e6, 6)


def evaluations_to_solve(func, space, algorithm):
    options = {"budget": 20_000, "target": 1e-8, "vectorized": True, "seed": 1}
    return askde.minimize(func, space, algorithm, **options).nfev


def test_the_weights_are_the_published_ones():
    rates = rates_for(10, 10)
    np.testing.assert_allclose(
        rates.weights[:5], [0.4563, 0.2708, 0.1622, 0.0852, 0.0255], atol=1e-4
    )
    assert rates.mu_eff == pytest.approx(3.1673, abs=1e-4)
    assert (rates.correlations.weights[5:] < 0).all()


def test_one_update_follows_the_formulas():
    z = np.random.default_rng(0).standard_normal((8, 3))
    gaussian, rates = Gaussian.round(np.ones(3), 0.5, diagonal=True), rates_for(3, 8)
    gaussian.update(z)
    step, c = rates.weights @ z, rates.step_path
    np.testing.assert_allclose(gaussian.mean, 1 + 0.5 * step)
    excess = math.sqrt(c * (2 - c)) * (
        np.linalg.norm(step) * rates.mu_eff**0.5 / rates.expected_norm - 1
    )
    assert gaussian.step_size == pytest.approx(0.5 * math.exp(c / rates.step_damping * excess))
    c1, cmu, cc, weights = rates.scales
    squares = z**2 * np.where(weights > 0, 1, 3 / (z**2).sum(axis=1))[:, None]
    change = c1 * cc * (2 - cc) * (rates.mu_eff * step**2 - 1) + cmu * weights @ (squares - 1)
    np.testing.assert_allclose(gaussian.scales, np.exp(change / 2))


def test_a_far_foreign_point_moves_the_mean_by_a_plausible_step():
    z = np.zeros((8, 4))
    z[0, 0] = 1e9
    gaussian = Gaussian.round(np.zeros(4), 1.0, diagonal=False)
    gaussian.update(z, injected=np.arange(8) == 0)
    assert gaussian.mean[0] == pytest.approx(rates_for(4, 8).weights[0] * (2 + 8 / 6))


def test_correlations_and_scales_are_learnt():
    assert evaluations_to_solve(ellipsoid, box(6), "cma") < 3000
    diagonal = askde.get_algorithm("cma", diagonal=True)
    assert evaluations_to_solve(lambda x: ellipsoid(x, np.eye(6)), box(6), diagonal) < 1800


def test_an_optimum_on_several_bounds():
    assert (
        evaluations_to_solve(lambda x: (5 - x[:, :3]).sum(1) + sphere(x[:, 3:]), box(6), "cma")
        < 2000
    )


def test_integers_keep_moving():
    space = [askde.Integer(-50, 50)] * 4 + box(4)
    assert evaluations_to_solve(lambda x: ((x - 3) ** 2).sum(axis=1), space, "cma") < 3000


def test_each_restart_doubles_the_population():
    optimizer = askde.Optimizer(box(2), "cma", seed=1)
    run(optimizer, sphere, 3000)
    readings = optimizer.diagnostics
    assert readings["population"] == 6 * 2 ** readings["restarts"] > 6


def test_a_full_matrix_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match="diagonal=True"):
        askde.Optimizer([askde.Real(0, 1)] * 200_000, askde.get_algorithm("cma", diagonal=False))


def test_the_surrogate_recovers_a_quadratic_and_its_constraint():
    x = np.random.default_rng(0).uniform(-2, 2, (56, 6))
    results = Results(x, make_outcomes(ellipsoid(x), x[:, :1] - 1), x[:, :1] - 1)
    gaussian = Gaussian.round(np.zeros(6), 1.0, diagonal=False)
    model = Surrogate(TrainingSet.of(results, None, 8), gaussian, gaussian.mean)
    assert ellipsoid(model.optimum()) < 1e-6 * np.median(ellipsoid(x))
    np.testing.assert_allclose(model.predict(x).real, results.outcomes.real, atol=1e-8)


def test_rank_correlation_is_kendalls():
    first, second = np.random.default_rng(0).random((2, 15))
    assert rank_correlation(first, second) == pytest.approx(kendalltau(first, second)[0])


def test_the_surrogate_saves_most_evaluations():
    assert evaluations_to_solve(ellipsoid, box(6), "lq-cma") < 300


def test_a_run_pressed_against_the_bounds_resumes_exactly():
    optimizer = askde.Optimizer(box(3), "cma", seed=1)
    run(optimizer, lambda x: x.sum(axis=1), 200)
    twin = reloaded(optimizer)
    np.testing.assert_array_equal(run(twin, sphere, 50), run(optimizer, sphere, 50))
