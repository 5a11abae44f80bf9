import numpy as np
import pytest

from askde.algorithms.base import Context, Domain, Results
from askde.algorithms.bundle.cuts import Cuts
from askde.algorithms.bundle.search import BundleSearch
from askde.algorithms.common.outcomes import make_outcomes

WIDE = np.full(2, 9.0)


def test_a_step_goes_to_the_kink_and_along_it():
    cuts = Cuts.none(2)
    for side in (1, -1):  # the planes of 10 |x| + y
        cuts.add(np.array([0.1 * side, 0.0]), 1.0, np.array([10.0 * side, 1.0]))
    step, promise = cuts.step(np.array([0.1, 0.0]), 1.0, 1.0, -WIDE, WIDE)
    assert step[0] == pytest.approx(-0.1) and -1.25 < step[1] < -0.75
    assert promise == pytest.approx(1 - step[1])


def descend(func, most=400):
    context = Context(Domain.box(3), np.random.default_rng(0))
    search, spent = BundleSearch.at(np.zeros(3), float(func(np.zeros((1, 3)))[0]), 0.05), 0
    while not search.finished(context) and spent < most:
        proposals = search.propose(context)
        x, spent = proposals.x, spent + len(proposals.x)
        assert (np.abs(x) <= 0.5).all()
        none = np.empty((len(x), 0))
        results = Results(x, make_outcomes(func(x)), none, proposals.notes, proposals.route)
        search.learn(results, context)
    return search, spent


def ridge(x):
    return 30 * np.abs(x[:, 0] + x[:, 1] - 0.3) + np.abs(x[:, 0] - 0.2) - x[:, 2]


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_it_ends_at_a_vertex_of_kinks_and_a_bound(scale):
    search, spent = descend(lambda x: scale * ridge(x))
    assert search.centre == pytest.approx([0.2, 0.1, 0.5], abs=1e-5)
    assert spent < 400


def test_it_gets_past_failures():
    rng = np.random.default_rng(1)
    search, _ = descend(
        lambda x: np.where(x.any(1) & (rng.random(len(x)) < 0.05), np.nan, ridge(x))
    )
    assert search.value < -0.45


def test_it_gives_up_on_level_ground():
    assert descend(lambda x: np.zeros(len(x)))[1] < 60
