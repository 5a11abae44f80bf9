"""Warping and expected improvement, each by itself."""

import numpy as np
import pytest
from scipy import integrate, stats

from askde.algorithms.base import Context, Domain, Results
from askde.algorithms.bayes.acquisition import log_expected_improvement
from askde.algorithms.bayes.data import training_set
from askde.algorithms.bayes.warping import warp_constraints, warp_values
from askde.algorithms.common.evaluations import Evaluations
from askde.algorithms.common.outcomes import make_outcomes

APART = 10.0 * np.arange(20)[:, None]


def test_a_diverged_value_leaves_the_good_ones_distinct():
    warped = warp_values(np.append(0.01 * np.arange(19), 1e300), 0.0, APART)
    assert (np.diff(warped) > 0).all()
    assert warped[4] - warped[0] > 1


def test_a_cluster_at_the_best_is_not_stretched():
    values = np.append(1e-4 * np.arange(60), 1.0 + np.arange(19))
    warped = warp_values(values, 0.0, np.vstack([np.zeros((59, 1)), APART]))
    assert np.ptp(warped[:60]) < 0.01 * np.ptp(warped)


def test_equal_values_warp_to_zero():
    assert not warp_values(np.full(20, 3.0), 3.0, APART).any()


def test_many_constraints_share_rows_and_keep_what_is_feasible():
    constraints = np.random.default_rng(0).standard_normal((50, 12)) - 1.5
    constraints[:3, 0] = [0.0, np.inf, -np.inf]
    rows = warp_constraints(constraints * np.logspace(-9, 9, 12), 5)
    assert rows.shape == (5, 50) and np.abs(rows).max() < 5
    np.testing.assert_array_equal((rows < 0).all(axis=0), (constraints <= 0).all(axis=1))


@pytest.mark.parametrize("mean", [-2.0, 0.3, 4.0])
def test_expected_improvement_is_its_integral(mean):
    expected, _ = integrate.quad(lambda y: (0.3 - y) * stats.norm.pdf(y, mean, 0.7), -12, 0.3)
    found = log_expected_improvement(np.array([mean]), np.array([0.7]), 0.3)
    assert np.exp(found[0]) == pytest.approx(expected, rel=1e-4)


def test_the_training_set_is_the_best_and_the_newest_and_a_repeat_counts_once():
    x, values = np.array([*range(30), 1, 1.0])[:, None], np.array([*range(30), np.nan, 0.5])
    archive = Evaluations(100, Results(x, make_outcomes(values), np.zeros((32, 0))))
    seen = training_set(Context(Domain.box(1, 50), None, archive=archive), 10)
    assert seen.x[:, 0].tolist() == [0, 2, 3, 4, 25, 26, 27, 28, 29, 1]
    assert seen.outcomes[-1] == 0.5j


def test_hopeless_points_are_still_ordered():
    merits = log_expected_improvement(np.logspace(0, 6, 50), np.ones(50), 0.0)
    assert (np.diff(merits) < 0).all() and np.isfinite(merits).all()
