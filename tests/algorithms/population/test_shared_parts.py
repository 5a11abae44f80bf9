"""Starts, repairs, restart rules and dispersion, which the swarms use too."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from askde import parts
from tests.algorithms.de import rig


@pytest.mark.parametrize("start", [parts.LatinHypercubeStart(), parts.SobolStart()], ids=repr)
def test_stratified_starts_put_one_point_in_each_slice(start):
    x = start.draw(16, rig.context(5))
    assert (np.sort(np.floor((x + 0.5) * 16), axis=0) == np.arange(16)[:, None]).all()
    assert np.abs(np.corrcoef(x.T)[0, 1:]).max() < 0.9
    assert (x == start.draw(16, rig.context(5))).all()
    assert (x != start.draw(16, rig.context(5, seed=1))).all()
    assert [len(start.draw(count, rig.context())) for count in (1, 13)] == [1, 13]


def test_an_opposition_start_adds_the_mirror_images():
    x = parts.OppositionStart().draw(4, rig.context())
    assert (x[:4] == parts.UniformStart().draw(4, rig.context())).all() and (x[4:] == -x[:4]).all()


@pytest.mark.parametrize(
    ("repair", "expected"),
    [
        (parts.MidpointRepair(), [0.3, -0.2, 0.3]),
        (parts.ReflectRepair(), [0.3, -0.4, -0.1]),
        (parts.ClipRepair(), [0.5, -0.5, 0.5]),
        (parts.RedrawRepair(), np.random.default_rng(0).random(3) - 0.5),
    ],
)
def test_a_repair_changes_only_what_crossed_a_bound(repair, expected):
    context = rig.context(3)
    context.domain = dataclasses.replace(context.domain, upper=np.array([0.5, 0.5, 1e30]))
    x = np.array([[0.7, 0.5, 9.0], [-0.6, 1.9, 0.2]])
    assert repair.apply(x, np.full((2, 3), 0.1), context).tolist() == [0, 3, 4]
    assert_allclose(x, [[expected[0], 0.5, 9.0], [*expected[1:], 0.2]])


def test_a_repair_refuses_nan():
    with pytest.raises(ValueError, match="NaN"):
        parts.ClipRepair().apply(np.array([[0, np.nan, 0]]), np.zeros((1, 3)), rig.context())


def test_dispersion_is_the_mean_distance_between_pairs():
    x = np.random.default_rng(0).random((30, 4))
    assert parts.dispersion(x) == pytest.approx(pdist(x).mean(), rel=1e-12)
    assert parts.dispersion(0.3 + 1e-9 * x) == pytest.approx(1e-9 * pdist(x).mean(), rel=1e-5)
    assert parts.dispersion(x[:1]) == 0


def test_a_stall_counts_results_but_not_failures():
    stall = parts.Stall()
    stall.observe(rig.outcomes([3, 2]), gained=True)
    stall.observe(rig.outcomes([2.5, 7]), gained=True)
    stall.observe(rig.outcomes([np.nan, 9, np.nan]), gained=False)
    assert (stall.best, stall.since_best, stall.since_gain) == (2j, 3, 1)


@pytest.mark.parametrize(
    ("rule", "spread", "level", "since_best", "since_gain", "due"),
    [
        (parts.Converged(), 1e-16, False, 0, 0, True),
        (parts.Converged(), 1e-7, False, 30, 0, False),
        (parts.Converged(), 1e-7, False, 31, 0, True),
        (parts.Converged(), 1e-4, False, 900, 100, False),
        (parts.Converged(), 1e-4, False, 900, 101, True),
        (parts.Converged(), 0.1, True, 2, 2, False),
        (parts.Converged(), 0.1, True, 3, 3, True),
        (parts.Stalled(100), 0.1, False, 100, 0, False),
        (parts.Stalled(100), 0.1, False, 101, 0, True),
        (parts.Stalled(30, 1e-6), 1.01e-6, False, 31, 0, False),
        (parts.Stalled(30, 1e-6), 0.99e-6, False, 31, 0, True),
        (parts.NeverRestart(), 0.0, True, 999, 999, False),
    ],
)
def test_restart_rules(rule, spread, level, since_best, since_gain, due):
    x = np.random.default_rng(0).standard_normal((10, 3))
    x *= spread / np.sqrt(x.var(axis=0).mean())
    outcomes = rig.outcomes(np.zeros(10) if level else np.arange(10))
    assert rule.due(x, outcomes, parts.Stall(0j, 10 * since_best, 10 * since_gain)) == due


def test_a_straggler_does_not_keep_a_converged_run_alive():
    x = 1e-8 * np.random.default_rng(0).random((10, 3))
    x[9] = 0.4
    assert parts.Converged().due(x, rig.outcomes(np.arange(10)), parts.Stall(0j, 310, 0))


def test_a_population_of_failures_has_not_converged():
    assert not parts.Converged().due(np.zeros((9, 2)), np.full(9, parts.FAILED), parts.Stall())
