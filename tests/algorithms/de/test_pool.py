import numpy as np
import pytest
from numpy.testing import assert_allclose

import askde
from askde import parts
from tests.algorithms.de import rig
from tests.problems import box, reloaded, sphere


def taught(choice, count, *generations):
    choice.begin(count)
    for strategies, values in generations:
        choice.learn(np.array(strategies), rig.feedback(values, [100] * len(values)))
    return choice


#: The worked example of Fialho's thesis: who made each trial, and its rank.
EXAMPLE = (
    np.array([1, 1, 3, 1, 1, 2, 3, 4, 1, 1, 2, 3, 4, 4, 3]) - 1,
    [1, 2, 3, 3, 5, 6, 7, 7, 7, 10, 11, 12, 13, 14, 15],
)


@pytest.mark.parametrize(
    ("decay", "credit"),
    [(1.0, [0.641882, 0.100744, 0.213270, 0.044104]), (0.5, [0.9216, 0.0011, 0.0772, 0.0001])],
)
def test_credit_matches_the_worked_example(decay, credit):
    bandit = taught(parts.AucBandit(window=15, decay=decay), 4, ([3] * 9, [0] * 9), EXAMPLE)
    assert_allclose(bandit.credit(), credit, atol=1e-6 if decay == 1 else 1e-4)


def test_default_credit_uses_ndcg_weights_and_ignores_losers():
    bandit = taught(parts.AucBandit(window=5), 2, ([0, 1, 0, 1], [1, 2, 3, 200]))
    h = (2.0 ** (5 - np.arange(1, 4)) - 1) / np.log(1 + np.arange(1, 4))
    assert_allclose(bandit.credit(), np.array([h[0], h[2]]) / (h[0] + h[2]))


def test_shares_are_what_the_bandits_rule_fills_a_window_with():
    bandit = taught(parts.AucBandit(decay=1.0), 4, EXAMPLE)
    uses = np.ones(4)
    while uses.sum() < 50:
        uses[np.argmax(bandit.credit() + 0.5 * np.sqrt(2 * np.log(50) / uses))] += 1
    assert_allclose(bandit.shares(), uses / 50)


def test_probability_matching_follows_the_mean_gains():
    generations = ([0, 0, 1, 2], [99, 97, 94, 101]), ([0], [90])
    quality = 0.4 * 0.6 * np.array([2, 6, 0]) + 0.6 * np.array([10, 0, 0])
    shares = taught(parts.ProbabilityMatching(least=0.1), 3, *generations).shares()
    assert_allclose(shares, 0.1 + 0.7 * quality / quality.sum())
    assert_allclose(taught(parts.ProbabilityMatching(), 4).shares(), 0.25)


def test_success_rates_count_the_last_generations_only():
    generations = ([1, 1], [0, 0]), ([0, 1], [0, 200]), ([0, 0, 0], [0, 0, 200])
    assert_allclose(taught(parts.SuccessRates(2), 2, generations[0]).shares(), 0.5)
    shares = taught(parts.SuccessRates(2), 2, *generations).shares()
    assert_allclose(shares, np.array([0.76, 0.01]) / 0.77)


class Constant(parts.Mutation):
    def __init__(self, level):
        self.level, self.heard = level, []

    def mutate(self, generation):
        generation.notes[f"mark {self.level}"] = np.full(generation.size, self.level)
        return np.full_like(generation.parents, self.level)

    def learn(self, feedback, population, context):
        self.heard = feedback.notes[f"mark {self.level}"].tolist()


def test_a_pool_deals_trials_in_proportion_and_routes_their_feedback():
    members = rig.population()
    pool = parts.StrategyPool([Constant(0.1), Constant(0.2)], parts.ProbabilityMatching())
    rig.begun(pool, members).choice.quality[:] = [1, 3]
    made = rig.generation(members)
    mutants = pool.mutate(made)
    assert (mutants[:, 0] == np.array([0.1, 0.2])[made.notes["strategy"]]).all()
    pool.learn(rig.feedback([0] * 8, [1] * 8, **made.notes), members, made.context)
    assert [mutation.heard for mutation in pool.mutations] == [[0.1] * 2, [0.2] * 6]


def test_a_pool_of_noting_mutations_takes_late_results_and_resumes():
    mutations = ["degl", "rand/1", Constant(0.1), Constant(0.2)]
    algorithm = askde.get_algorithm(
        "jade", mutation=mutations, strategy="auc", population=6, repair="midpoint"
    )
    optimizer = askde.Optimizer(box(2), algorithm, seed=1)
    out = list(optimizer.ask_batch(9))
    for step in range(900):
        trial = out.pop(step % 9)
        optimizer.tell(trial, sphere(trial.x))
        out.append(optimizer.ask())
    assert optimizer.best.value < 0.01
    assert (reloaded(optimizer).ask_batch(30).x == optimizer.ask_batch(30).x).all()
