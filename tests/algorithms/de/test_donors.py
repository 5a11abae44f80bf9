import itertools

import numpy as np
import pytest
from scipy import stats

from askde import parts
from tests.algorithms.de import rig

ALL = [parts.UniformDonors(), parts.LinearRanking(50), parts.Tournament(400), parts.AnyDonors()]


@pytest.mark.parametrize("donors", ALL, ids=repr)
def test_donors_are_distinct_even_when_every_member_is_needed(donors):
    made = rig.generation(rig.population(6), 200)
    chosen = donors.draw(made, 5)
    if not isinstance(donors, parts.AnyDonors):
        chosen = np.vstack([chosen, made.slots])
    assert (np.diff(np.sort(chosen, axis=0), axis=0) > 0).all()
    assert set(chosen.ravel()) == set(range(6))


@pytest.mark.parametrize("donors", [*ALL[::3], parts.LinearRanking(1)], ids=repr)
def test_every_allowed_choice_is_equally_likely_and_only_the_last_is_archived(donors):
    made = rig.generation(rig.population(4), 3000)
    drawn = np.vstack([made.slots, donors.draw(made, 2, archived=2)])
    choices, counts = np.unique(drawn.T, axis=0, return_counts=True)
    allowed = [
        [i, a, b]
        for i, a, b in itertools.product(range(4), range(4), range(6))
        if a != b and (isinstance(donors, parts.AnyDonors) or i not in (a, b))
    ]
    assert choices.tolist() == allowed
    assert stats.chisquare(counts).pvalue > 0.001


def first_donor_ranks(donors, progress=0.0):
    members = rig.population(30)
    made = rig.generation(members, 2000, progress=progress)
    made.slots[:] = members.ranking()[-1]
    return members.outcomes.imag[donors.draw(made, 1)[0]].astype(int)


def assert_alike(ranks, expected):
    expected = expected[expected < 29]  # the parent is the worst member, and cannot be drawn
    ours, theirs = (np.bincount(r.astype(int), minlength=30) / len(r) for r in (ranks, expected))
    assert np.abs(ours.cumsum() - theirs.cumsum()).max() < 0.008
    assert ranks.max() <= expected.max()


@pytest.mark.parametrize(
    ("pressure", "progress", "beta"), [(1.5, 0, 1.5), (2, 0, 2), (3, 0, 3), ((1, 3), 0.75, 2.5)]
)
def test_linear_ranking_follows_whitleys_formula(pressure, progress, beta):
    u = np.arange(100_000) / 100_000
    expected = np.floor(30 * (beta - np.sqrt(beta**2 - 4 * (beta - 1) * u)) / (2 * (beta - 1)))
    assert_alike(first_donor_ranks(parts.LinearRanking(pressure), progress), expected)


def test_a_tournament_gives_the_best_of_its_entrants():
    expected = np.array(list(itertools.product(range(30), repeat=3))).min(axis=1)
    assert_alike(first_donor_ranks(parts.Tournament(3)), expected)


@pytest.mark.parametrize("donors", ALL, ids=repr)
def test_asking_for_too_many_donors_is_explained(donors):
    with pytest.raises(ValueError, match="members_needed"):
        donors.draw(rig.generation(rig.population(4)), 5)
