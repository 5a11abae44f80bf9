import numpy as np
import pytest

from askde.algorithms.base import Context, Domain, Results
from askde.algorithms.bundle.line import Line
from askde.algorithms.bundle.metric import VariableMetric
from askde.algorithms.bundle.search import Bundle
from askde.algorithms.bundle.slopes import Slopes
from askde.algorithms.common.outcomes import make_outcomes

WIDE = np.full(2, 9.0)


def test_a_step_goes_to_the_kink_and_along_it():
    x, gradients = np.zeros((2, 2)), np.array([[10.0, 1.0], [-10.0, 1.0]])  # of 10 |x| + y
    slopes = Slopes(VariableMetric(np.eye(2)), x, np.zeros(2), gradients)
    assert slopes.step(-WIDE, WIDE) == pytest.approx([0, -1], abs=1e-3)
    assert slopes.step(np.full(2, -0.25), WIDE) == pytest.approx([0, -0.25], abs=1e-3)


def test_an_update_meets_the_secant_equation():
    metric, step, change = VariableMetric(np.eye(2), True), np.array([1, 2.0]), np.array([5, 1.0])
    metric.update(step, change, smooth=True)
    assert metric.root @ metric.root.T @ change == pytest.approx(step)


def test_differences_are_conjugate_and_stay_within_the_bounds():
    metric = VariableMetric(np.random.default_rng(0).standard_normal((4, 4)))
    x = np.array([0.1, 0.5, 0.0, -0.2])
    steps = metric.differences(x, 1e-3, Domain.box(4))
    assert (x + steps <= 0.5).all()
    free = np.linalg.solve(metric.root, steps[[0, 2, 3]].T)
    assert free.T @ free == pytest.approx(1e-6 * np.eye(3), abs=1e-12)


def searched(func):
    line, length = Line(np.ones(1), 1.0, 100.0, np.zeros(1), np.zeros(1)), 1.0
    while length is not None:
        line.record(np.array([length]), np.array([func(length)]))
        length = line.next_length()
    return line


@pytest.mark.parametrize("bottom", [0.02, 0.3, 3.0, 12.0])
def test_a_line_ends_at_the_bottom_of_a_parabola(bottom):
    line = searched(lambda t: t * t / (2 * bottom) - t)
    assert line.lengths[line.end()] == pytest.approx(bottom)
    assert not line.has_ridge()


@pytest.mark.parametrize("kink", [0.03, 0.4, 7.0])
def test_a_line_ends_just_beyond_a_steep_kink(kink):
    line = searched(lambda t: 300 * max(t - kink, 0) - t)
    assert line.lengths[line.end()] > kink and line.values[line.end()] < 0


def descend(func, dimension=3, most=400):
    context = Context(Domain.box(dimension), np.random.default_rng(0))
    search, spent, least = Bundle().start(context), 0, np.inf
    while not search.finished(context) and spent < most:
        proposals = search.propose(context)
        x, spent = proposals.x, spent + len(proposals.x)
        assert (np.abs(x) <= 0.5).all()
        values, none = func(x), np.empty((len(x), 0))
        least = np.fmin.reduce(values, initial=least)
        search.learn(
            Results(x, make_outcomes(values), none, proposals.notes, proposals.route), context
        )
    return least, spent


def ridge(x):
    return 30 * np.abs(x[:, 0] + x[:, 1] - 0.3) + np.abs(x[:, 0] - 0.2) - x[:, 2]


def valley(x):
    return np.cumsum(x - 0.2, axis=1) ** 2 @ np.geomspace(1, 1e6, x.shape[1])


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_it_ends_at_a_vertex_of_kinks_and_a_bound(scale):
    least, spent = descend(lambda x: scale * ridge(x))
    assert least / scale == pytest.approx(-0.5, abs=1e-6)
    assert spent < 400


def test_it_learns_a_narrow_valley_from_few_gradients():
    assert descend(valley, 12, most=40 * 12)[0] < 1e-8


def test_it_follows_kinks_in_rounded_values():
    assert descend(lambda x: ridge(x).round(5))[0] < -0.48


@pytest.mark.parametrize("invalid", [np.nan, 1e30])
def test_it_gets_past_failures(invalid):
    rng, calls = np.random.default_rng(1), iter(range(1000))

    def flaky(x):
        return np.where((next(calls) > 1) & (rng.random(len(x)) < 0.2), invalid, valley(x))

    assert descend(flaky)[0] < 1e-8


@pytest.mark.parametrize(
    "func",
    [
        lambda x: np.zeros(len(x)),
        lambda x: np.full(len(x), np.nan),
        lambda x: np.sin(1e9 * x + 1).sum(axis=1),
        lambda x: np.where(x[:, 0] < 0.1, -x[:, 0], np.nan),
    ],
    ids=["level", "failing", "noise", "edge"],
)
def test_it_soon_gives_up_where_gradients_lead_nowhere(func):
    assert descend(func)[1] < 90
