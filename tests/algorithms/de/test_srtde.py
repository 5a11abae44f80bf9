"""The formulas of L-SRTDE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from askde import parts
from tests.algorithms.de import rig


def test_f_follows_the_success_rate_and_a_cell_moves_halfway_to_the_lehmer_mean():
    members = rig.population()
    control = rig.begun(parts.SuccessRateControl(), members)
    feedback = rig.feedback([0, 2, 3, *[9] * 7], [3] * 10, cr=[0.2, 0.6, *[0.9] * 8])
    control.learn(feedback, members, rig.context())
    f = control.scale_factors(rig.generation(members, 500))
    assert (f.mean(), f.std()) == pytest.approx((0.4 + 0.25 * np.tanh(1.5), 0.02), abs=1e-3)
    lehmer = (3 * 0.2**2 + 0.6**2) / (3 * 0.2 + 0.6)
    assert_allclose(control.memory_cr, [(1 + lehmer) / 2, 1, 1, 1, 1])


@pytest.mark.parametrize(("successes", "top"), [(0, 14), (2, 6), (20, 2)])
def test_greed_rises_with_the_success_rate(successes, top):
    members = rig.population(20, dimension=20)
    members.x[:], members.outcomes[:] = np.eye(20), rig.outcomes(np.arange(20))
    mutation = rig.begun(parts.EliteGuided(), members)
    mutation.mutate(rig.generation(members, f=1.0))
    rivals = [99] * successes + [0] * (20 - successes)
    mutation.learn(rig.feedback([50] * 20, rivals, np.ones((20, 20))), members, rig.context())
    members.x[:] = 0  # leaves e_pbest - e_b
    mutants = mutation.mutate(rig.generation(members, 50, f=1.0))
    assert set(mutants.argmax(axis=1)) == set(range(top))
    assert set(mutants.argmin(axis=1)) == set(range(20)) and (mutants.max(axis=1) == 1).all()


def test_the_elite_keeps_the_best_of_members_successes_and_outside_results():
    members = rig.population(4)
    mutation = rig.begun(parts.EliteGuided(), members)
    mutation.mutate(rig.generation(members, f=0.5))
    members.outcomes[:] = rig.outcomes([7, 8, 9, -1])
    mutation.learn(rig.feedback([0.5, 0.25], [2, 0]), members, rig.context())
    assert mutation.outcomes.imag.tolist() == [-1, 0, 0.5, 1]
    assert (mutation.elite[0] == members.x[3]).all()


def test_the_noted_rate_is_the_share_that_was_crossed():
    generation = rig.generation(rig.population(dimension=4), cr=0.0)
    parts.RealisedRate().cross(generation.parents + 1, generation)
    assert (generation.notes["cr"] == 0.25).all()


def test_exponential_ranking_has_the_authors_weights():
    cumulative = parts.ExponentialRanking().cumulative(np.arange(11) / 10, None)
    weights = np.exp(-3 * np.arange(10) / 10)
    assert_allclose(np.diff(cumulative), weights / weights.sum())
