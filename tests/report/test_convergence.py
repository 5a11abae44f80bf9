import numpy as np
import pytest

from askde import Integer
from tests.report.support import answers, bowl


@pytest.mark.parametrize(
    "shape", [lambda f: f, lambda f: 1e4 + f, lambda f: 1e-12 * f, lambda f: f if f < 40 else 1e30]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_verdict_follows_the_true_gap_at_any_level_and_scale(shape, sign):
    def state(budget):
        options = {"direction": "minimize" if sign > 0 else "maximize"}
        return answers(
            lambda x: sign * shape(bowl(x)), 4, budget, "cma", **options
        ).convergence.state

    assert (state(20), state(180), state(900)) == ("unknown", "improving", "converged")


def test_a_random_search_never_converges_though_it_makes_no_progress():
    states = [answers(bowl, 4, 300, "random", seed).convergence.state for seed in range(8)]
    assert "stalled" in states and set(states) <= {"stalled", "improving"}


def test_a_slow_descent_from_a_huge_start_has_not_converged():
    def valley(x):
        return 1e6 * (x[1] - x[0] ** 2) ** 2 + (x[0] - 1) ** 2

    found = answers(valley, 2, 400, "cma")
    assert found.table.record[-1] > 1e-3 and found.convergence.state != "converged"


def test_a_space_that_is_used_up():
    assert answers(bowl, [Integer(0, 3)] * 2, 99).convergence.state == "exhausted"
    assert answers(bowl, [Integer(0, 3)] * 2, 15).convergence.state == "unknown"


def test_under_noise_luck_is_not_progress():
    rng = np.random.default_rng(1)
    flat = [answers(lambda x: rng.normal(), 2, 90, "random", s, noisy=True) for s in range(5)]
    assert {found.convergence.state for found in flat} == {"unknown"}
    sloped = answers(lambda x: bowl(x) + rng.normal(), 10, 300, "cma", noisy=True)
    assert sloped.convergence.state == "improving"


def test_the_hypervolume_of_a_front():
    def run(budget):
        function = lambda x: [x[0], -(1 - x[0] + x[1])]  # noqa: E731
        return answers(function, [(0, 1), (0, 1e-9)], budget, "random", direction=direction)

    def exact(costs, last):
        x, y = ((costs - last.min(axis=0)) / np.ptp(last, axis=0))[costs[:, 0].argsort()].T
        return np.diff(x, append=1.1) @ (1.1 - np.minimum.accumulate(y))

    direction = ["minimize", "maximize"]
    found = run(20)
    costs = found.table.costs
    truth = [exact(costs[:count], costs) / exact(costs, costs) for count in range(1, 21)]
    np.testing.assert_allclose(found.convergence.volumes[1], truth, atol=0.03)
    assert (found.convergence.state, run(400).convergence.state) == ("improving", "stalled")
