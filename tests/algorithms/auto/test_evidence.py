import numpy as np
import pytest

from askde.algorithms.auto.evidence import shows_noise, shows_plateau, spoils_differences
from askde.algorithms.base import Results
from askde.algorithms.common.outcomes import make_outcomes
from askde.algorithms.common.penalties import beyond_cliff


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.2, 1, 0.7, 0.5, 0.25], True),
        ([0.2, 1, 0.7, 0.5, 0.2001], False),
        ([0.2, 1e10, 0.7, 0.5, 0.25], True),
        ([0.2, 1, 0.7, 0.5, np.nan], False),
        ([1, 1, 1, 1, 1], False),
        ([1.7e308, -1.7e308, 0, 0, -1.7e308], True),
    ],
)
def test_noise_is_judged_by_twins_against_the_other_results(values, expected):
    x = np.random.default_rng(0).uniform(-0.5, 0.5, (5, 3))
    x[-1] = x[0] + 1e-7
    results = Results(x, make_outcomes(np.array(values, dtype=float)), np.empty((5, 0)))
    assert shows_noise(results) == expected


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 1, 1, 1, 1], True),
        ([0.2, 1, 0.7, 1, 0.5], True),
        ([0.2, 0.999, 0.7, 1, 0.9995], True),
        ([0.2, 0.999, 0.7, 1, 0.5], False),
        ([0.2, 1e10, 0.7, 1e10, 1e10], False),
        ([0.2, 1e10, 1e10, 1e10, 1e10], False),
        ([np.nan] * 5, False),
    ],
)
def test_a_plateau_is_told_from_chance_and_from_a_penalty(values, expected):
    x = np.random.default_rng(0).uniform(-0.5, 0.5, (5, 3))
    results = Results(x, make_outcomes(np.array(values, dtype=float)), np.empty((5, 0)))
    assert shows_plateau(results) == expected


def test_ties_by_symmetry_are_no_plateau():
    x = 0.2 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    outcomes = make_outcomes(((x - 0.3) ** 2).sum(axis=1))
    assert not shows_plateau(Results(x, outcomes, np.empty((7, 0))))


@pytest.mark.parametrize(
    ("values", "count"),
    [
        ([1, 2, 5, 1e10, 1e10, 1e10, 1e10 + 3], 4),
        ([1, 2, 5, 7, 1e12, 1e20], 2),
        ([0, 1e-9, 2e-9, 1, 2, 5, 9], 0),
        (10.0 ** np.arange(12), 0),
        ([], 0),
    ],
)
def test_a_penalty_is_told_from_a_wide_range_of_values(values, count):
    huge = beyond_cliff(np.array(values, dtype=float))
    assert huge.tolist() == [False] * (len(values) - count) + [True] * count


def test_a_value_that_happens_to_match_ties_by_symmetry_is_no_plateau():
    x = 0.2 * np.vstack([np.zeros(6), np.eye(6), -np.eye(6)])
    values = ((x - 0.3) ** 2).sum(axis=1)
    x, values = np.vstack([x, np.linspace(-0.4, 0.3, 6)]), np.append(values, values[-1] + 1e-4)
    assert not shows_plateau(Results(x, make_outcomes(values), np.empty((14, 0))))


def test_a_converged_descent_is_not_noisy():
    x = np.geomspace(1e-5, 1e-8, 12)[:, None] * [1, -2]
    assert not shows_noise(Results(x, make_outcomes((x**2).sum(axis=1)), np.empty((12, 0))))


@pytest.mark.parametrize("scale", [1e-30, 1, 1e200])
@pytest.mark.parametrize(("noise", "expected"), [(0, False), (1e-9, False), (1e-3, True)])
def test_slight_noise_spoils_differences_and_a_kink_does_not(noise, expected, scale):
    x = np.random.default_rng(0).uniform(-0.5, 0.5, (12, 3))
    x[-1] = x[0] - np.copysign(1e-7, x[0])
    values = np.abs(x - x[0]) @ [1, 30, 1000]
    values[-1] += 1000 * noise
    results = Results(x, make_outcomes(scale * values), np.empty((12, 0)))
    assert spoils_differences(results) == expected
    assert not spoils_differences(results.take(slice(11)))
