import numpy as np
import pytest

import askde
from askde.algorithms.es.cma.gaussian import Metric
from askde.algorithms.es.cma.guided import GuidedCma
from askde.algorithms.es.cma.kriging import Kriging, KrigingSettings
from tests.problems import box, reloaded, run, sphere, state_text

METRIC = Metric(np.array([1.0, 2.0, 0.5]))


def fitted(func, fits=1):
    x, settings = np.random.default_rng(0).standard_normal((40, 3)), KrigingSettings()
    for _ in range(fits):
        model = Kriging(x, func(x), METRIC, settings)
        settings.climb(model.likelihood_gradient())
    return model


def test_the_model_comes_to_be_exact_on_a_quadratic():
    model = fitted(lambda x: (np.cumsum(x - 0.3, axis=1) ** 2).sum(axis=1), fits=25)
    assert model.minimum(np.zeros(3), 2.0) == pytest.approx(np.full(3, 0.3), abs=1e-4)
    assert model.rank(np.random.default_rng(1).standard_normal((20, 3)))[1] < 1e-2


def test_the_model_doubts_noise():
    model = fitted(lambda x: np.sin(1e4 * x).sum(axis=1), fits=25)
    assert model.rank(np.random.default_rng(1).standard_normal((20, 3)))[1] > 1


def test_the_slopes_are_those_of_the_predictions():
    model, x = fitted(lambda x: np.abs(x).sum(axis=1)), np.array([[0.2, -0.4, 0.1]])
    steps = METRIC.colour(1e-4 * np.eye(3))
    differences = model.predict(x + steps) - model.predict(x - steps)
    slopes = model.slopes(x, METRIC)[0]
    assert slopes / np.linalg.norm(slopes) == pytest.approx(
        differences / np.linalg.norm(differences), abs=1e-5
    )


def test_a_run_goes_on_alike_after_loading_and_past_its_limit():
    straight = askde.Optimizer(box(3), GuidedCma(model_limit=40), seed=1, workers=4)
    run(straight, sphere, 25)
    resumed = reloaded(straight)
    np.testing.assert_array_equal(run(resumed, sphere, 500), run(straight, sphere, 500))
    assert straight.best.value < 1e-8
    assert not straight._engine.search.search.modelled


def test_extreme_values_leave_the_state_finite_and_bounded():
    optimizer, rng = askde.Optimizer(box(2), GuidedCma(), seed=1), np.random.default_rng(0)
    extremes, sizes = [1.7e308, -1.7e308, 5e-324, 0.0, 1.0, -np.inf, np.nan], []
    for _ in range(6):
        assert (np.abs(run(optimizer, lambda x: rng.choice(extremes, len(x)), 80)) <= 5).all()
        sizes.append(len(state_text(optimizer)))
    assert sizes[-1] < 2 * sizes[0]
