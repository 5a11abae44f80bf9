import moocore
import numpy as np
import pytest

from askde.algorithms.common import pareto
from askde.algorithms.common.outcomes import FAILED


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_fronts_agree_with_moocore(objectives):
    values = np.random.default_rng(0).integers(12, size=(600, objectives)).astype(float)
    ranks = moocore.pareto_rank(values)
    np.testing.assert_array_equal(pareto.front_ranks(values), ranks - ranks.min())
    np.testing.assert_array_equal(pareto.nondominated(values), ranks == ranks.min())


def test_crowding_distances():
    values = np.array([[1.0, 60, 7], [0, 100, 7], [4, 0, 7], [2, 10, 7]])
    expected = [2 / 4 + 0.9, np.inf, np.inf, 3 / 4 + 0.6]
    assert pareto.crowding_distances(values) == pytest.approx(expected)


def test_results_are_ordered_by_front_spread_and_violation():
    values = np.array([[0.0, 0], [1, 7], [0, 8], [4, 4], [8, 0], [5, 5], [0, 0], [0, 0]])
    outcomes = np.array([FAILED, 0, 0, 0, 0, 0, 2, 1]) + 1j * values[:, 0]
    assert pareto.best_first(outcomes, values).tolist() == [2, 4, 3, 1, 5, 7, 6, 0]
