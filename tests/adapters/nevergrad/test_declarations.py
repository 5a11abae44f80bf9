"""Noise and cheap constraints, as the algorithm is told of them."""

import pickle

import nevergrad as ng
import numpy as np
import pytest

from tests.adapters.nevergrad.test_optimizer import run, sphere, start

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


def test_a_noisy_function_is_not_judged_by_its_luckiest_sample():
    def mean_loss(value):
        return float(np.abs(np.subtract(value, (3, 0, 4, 1))).sum())

    def regret(seed):
        choices = ng.p.TransitionChoice(range(5), repetitions=4)
        choices.function.deterministic = False
        optimizer, rng = start("auto", 150, seed, choices), np.random.default_rng(seed)
        for _ in range(150):
            candidate = optimizer.ask()
            mean = mean_loss(candidate.value)
            optimizer.tell(candidate, mean + (0.3 + 0.8 * mean) * rng.normal())
        best = optimizer.recommend()
        assert best.loss == optimizer._inner.best.value
        return mean_loss(best.value)

    assert np.mean([regret(seed) for seed in range(4)]) <= 2  # the luckiest has about 8


class Model:
    """Holds its optimizer, whose constraint is its method: a cycle for `pickle`."""

    def __init__(self, name="cma"):
        self.least = 1.0
        self.optimizer = start(name, budget=100)
        self.optimizer.parametrization.register_cheap_constraint(self.margin)

    def margin(self, x):
        return x[0] - self.least


def from_four(width):
    return width - 4.0


def within_six(value):
    return 6.0 - value["width"] - value["count"]


def test_no_candidate_is_rejected_for_a_constraint_at_any_depth():
    width, count = ng.p.Scalar(lower=0, upper=5), ng.p.Scalar(lower=0, upper=5)
    width.register_cheap_constraint(from_four)
    both = ng.p.Dict(width=width, count=count.set_integer_casting())
    both.register_cheap_constraint(within_six)
    optimizer = start("jade", 30, parametrization=both)
    for _ in range(30):
        candidate = optimizer.ask()
        assert from_four(candidate.value["width"]) >= 0 and within_six(candidate.value) >= 0
        optimizer.tell(candidate, candidate.value["width"])
    assert optimizer._rejections == 0


def is_beyond_one(x):
    return bool(x[0] >= 1)


def test_a_constraint_that_only_passes_or_fails_is_kept_by_rejection():
    optimizer = start(budget=60)
    optimizer.parametrization.register_cheap_constraint(is_beyond_one)
    assert all(x[0] >= 1 for x in run(optimizer, 60))
    assert optimizer._rejections > 0 and not optimizer._inner.pending


def test_a_constraint_that_nothing_meets_is_left_to_nevergrad():
    model = Model()
    model.least = np.inf
    with pytest.warns(ng.errors.FailedConstraintWarning):
        model.optimizer.ask()


def test_a_dump_with_constraints_goes_on_exactly():
    model = Model()
    run(model.optimizer, 17)
    pending = model.optimizer.ask()
    loaded = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(model))))
    for each in (model, loaded):
        each.optimizer.tell(pending, sphere(pending.value))
    assert run(loaded.optimizer, 30) == run(model.optimizer, 30)
    assert not loaded.optimizer._inner.pending


def test_a_dump_whose_constraint_has_changed_keeps_its_results():
    model = Model()
    run(model.optimizer, 17)
    pending, best = model.optimizer.ask(), model.optimizer.recommend().loss
    model.least = 0.0
    loaded = pickle.loads(pickle.dumps(model)).optimizer
    with pytest.warns(UserWarning, match="gives other values"):
        loaded.tell(pending, 99.0)
    assert loaded._inner.best.value == best
    assert min(x[0] for x in run(loaded, 60)) < 1
