import numpy as np
import pytest

from askde import Categorical, Integer, Real
from tests.report.support import answers, bowl, made_up


def verdicts(*arguments, **options):
    return list(answers(*arguments, **options).importance.verdicts.values())


def test_the_shares_are_sobols_total_effects():
    # The variances of the three terms on the unit box are 3/4, 1/12 and 1/4.
    x = np.random.default_rng(1).random((80, 4))
    a, b, c, _ = (x - 0.5).T
    (shares,) = made_up(x, 3 * a + b + 6 * b * c).importance.shares
    truth = np.array([9, 4, 3, 0]) / 13
    np.testing.assert_allclose(shares.intervals[:, 1], truth, atol=0.02)
    assert (shares.intervals[:, 0] <= truth + 0.01).all()
    assert (shares.intervals[:, 2] >= truth - 0.01).all()


@pytest.mark.parametrize("algorithm", ["jade", "cma", "pso", "trust-region"])
def test_parameters_that_only_drift_with_the_search_get_no_credit(algorithm):
    found = verdicts(lambda x: bowl(x, 3), 6, 60 if algorithm == "trust-region" else 600, algorithm)
    assert found[:3] == ["matters"] * 3 and set(found[3:]) <= {"little", "unknown"}
    assert algorithm == "trust-region" or found[3:] == ["little"] * 3


def test_parameters_that_always_moved_together_are_not_told_apart():
    x = np.random.default_rng(1).random((80, 3))
    x[:, 1] = x[:, 0]
    found = made_up(x, x[:, 0] + x[:, 2]).importance.verdicts
    assert found == {"x0": "unknown", "x1": "unknown", "x2": "matters"}


def test_logs_integers_choices_and_conditions():
    space = {
        "rate": Real(1e-6, 1e-1, log=True),
        "layers": Integer(1, 8),
        "kind": Categorical(["a", "b", "c"]),
        "gain": Real(0, 1, when={"kind": ["a"]}),
        "idle log": Real(1e-3, 1e3, log=True),
        "idle integer": Integer(0, 3),
        "idle choice": Categorical([1, 2, 3]),
        "idle child": Real(0, 1, when={"kind": ["b", "c"]}),
        "pinned": Real(1, 1),
    }

    def gain(p):
        own = 10 * p["gain"] - 5 if "gain" in p else {"b": 2, "c": 4}[p["kind"]]
        return -((np.log10(p["rate"]) + 3) ** 2) - 0.3 * (p["layers"] - 4) ** 2 - own

    found = verdicts(gain, space, 150, direction="maximize")
    assert found == ["matters"] * 4 + ["little"] * 4


def test_a_slight_effect_is_not_called_none():
    assert verdicts(lambda x: bowl(x, 1) + 0.2 * x[1], 3, 100) == ["matters", "small", "little"]


def test_a_penalty_is_left_out_and_said_to_be():
    found = answers(lambda x: 1e9 if x[2] + x[3] > 3 else bowl(x, 2), 4, 100).importance
    assert list(found.verdicts.values()) == ["matters"] * 2 + ["little"] * 2
    assert found.shares[0].penalty == 1e9 and "1e+09" in found.text


def test_a_long_tail_does_not_decide():
    found = answers(lambda x: np.exp(3 * x[0] + 2 * x[1]), 4, 80, "random").importance
    assert found.shares[0].is_compressed
    assert [v == "matters" for v in found.verdicts.values()] == [True, True, False, False]


def test_noise_alone_shows_nothing_and_an_effect_shows_through_noise():
    rng = np.random.default_rng(1)
    for seed in range(4):
        found = answers(lambda x: rng.normal(), 5, 40, seed=seed).importance
        assert set(found.verdicts.values()) == {"unknown"} and "Too few" in found.text
    found = verdicts(lambda x: bowl(x, 2) + 5 * rng.normal(), 4, 200, noisy=True)
    assert [verdict == "matters" for verdict in found] == [True, True, False, False]


def test_an_effect_too_rough_to_fit_is_not_called_little():
    found = verdicts(lambda x: x[0] + 3 * np.sin(40 * x[1]), 2, 150, "random")
    assert found == ["matters", "unknown"]


def test_a_parameter_that_hardly_moved_is_not_called_little():
    x = np.random.default_rng(1).random((60, 2)) * [1, 0.01]
    assert made_up(x, x.sum(axis=1)).importance.verdicts["x1"] == "unknown"


def test_a_parameter_matters_through_an_active_constraint_but_not_a_slack_one():
    def function(x):
        return x[0], [x[1] ** 2 - x[0], x[2] - 50]

    assert verdicts(function, 3, 300, constraints=True) == ["matters", "matters", "little"]


def test_five_of_forty():
    found = verdicts(lambda x: bowl(x, 5), 40, 150)
    assert found[:5] == ["matters"] * 5 and "matters" not in found[5:]


@pytest.mark.parametrize(
    ("function", "variables", "budget", "words"),
    [
        (bowl, 40, 30, "Too few trials to tell: that takes 86"),
        (lambda x: None, 2, 30, "Too few trials to tell"),
        (lambda x: 0.1, 2, 30, "the same in every design"),
        (np.sum, 101, 5, "1 to 100"),
    ],
)
def test_when_there_is_no_answer(function, variables, budget, words):
    found = answers(function, variables, budget).importance
    assert words in found.text and not found.verdicts


def test_a_slope_is_seen_though_an_equality_holds_most_designs_on_one_level():
    x = np.random.default_rng(1).random((40, 3))
    x[4:, 1] = 1 - x[4:, 0] + 0.01 * x[4:, 1]
    x[:4, :2] = [[0, 0], [0.4, 0.5], [0.6, 0.6], [0.3, 0.6]]
    found = made_up(x, x[:, 0] + x[:, 1]).importance
    assert not found.shares[0].is_compressed
    assert list(found.verdicts.values()) == ["matters", "matters", "little"]


def test_a_parameter_that_only_marks_where_the_trials_crowd_gets_no_credit():
    def wave(x):
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    found = verdicts(wave, [(-np.pi, np.pi)] * 6, 1000, "cma")
    assert "matters" in found[:3] and set(found[3:]) <= {"little", "unknown"}
