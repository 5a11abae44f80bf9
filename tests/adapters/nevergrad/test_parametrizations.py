import pickle

import nevergrad as ng
import numpy as np
import pytest

import askde
import askde_nevergrad
from askde_nevergrad._layout import Layout

p = ng.p
pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


def start(parametrization, name="cma", budget=None):
    optimizer = ng.optimizers.registry[f"askde.{name}"](parametrization, budget)
    optimizer.parametrization.random_state.seed(1)
    return optimizer


def first_generation(parametrization, size=200):
    entry = askde_nevergrad.register("wide", askde.get_algorithm("de", population=size))
    ng.optimizers.registry.unregister("wide")
    parametrization.random_state.seed(1)
    optimizer = entry(parametrization)
    return np.array([optimizer.ask().value for _ in range(size)])


def bounded(method):
    return p.Array(init=[0.5]).set_bounds(-1, 3, method=method)


# Each is a parametrization, the value sought, and the nearest that it can give.
NUMBERS = {
    "int": (lambda: 2, [4, -5], [4, -5]),
    "matrix": (lambda: p.Array(shape=(2, 1), lower=-1, upper=[[1], [5]]), 3, [[1], [3]]),
    "half bounded": (lambda: p.Array(init=[1.0, 1.0], lower=0), [-2, 20], [0, 20]),
    "far": (lambda: p.Scalar(init=1e6), 1e6 + 30, 1e6 + 30),
    "log": (lambda: p.Log(lower=1e-3, upper=10), 20, 10),
    "open log": (lambda: p.Log(init=1.0), 40, 40),
    "exponent": (lambda: p.Array(init=[2.0]).set_bounds(1, 900).set_mutation(exponent=3), 0, 1),
    "scaled": (lambda: (p.Scalar() * -2 + 1).set_bounds(-3, 9), -8, -3),
    "integers": (lambda: p.Array(shape=(2,), lower=-2.5, upper=7).set_integer_casting(), -9, -2),
    "open integer": (lambda: p.Scalar(init=0.4).set_integer_casting(), 17.2, 17),
    "log integer": (lambda: p.Log(lower=1, upper=1000).set_integer_casting(), 2e3, 1000),
    "clipping": (lambda: bounded("clipping"), 5, 3),
    "constraint": (lambda: bounded("constraint"), 5, 3),
    "arctan": (lambda: bounded("arctan"), 2, 2),
    "modulo": (lambda: p.Scalar() % 3, 2.5, 2.5),
    "transition": (lambda: p.TransitionChoice(range(0, 200, 10)), 188, 190),
    "unordered": (lambda: p.TransitionChoice([5, 1, 9, 3], ordered=False), 0, 1),
    "repeated": (lambda: p.Choice([5, 1, 9], repetitions=3), [9, 0, 5], [9, 1, 5]),
}


@pytest.mark.parametrize(("make", "goal", "nearest"), NUMBERS.values(), ids=NUMBERS)
def test_it_finds_the_nearest_value(make, goal, nearest):
    best = start(make(), budget=200).minimize(lambda x: np.sum((np.asarray(x) - goal) ** 2))
    np.testing.assert_allclose(best.value, nearest, atol=0.1)


@pytest.mark.parametrize("make", [case[0] for case in list(NUMBERS.values())[1:]])
def test_a_candidate_reads_back_as_the_point_that_made_it(make):
    layout = Layout(make())
    for trial in askde.Optimizer(layout.space(), "de", seed=1).ask_batch(8):
        np.testing.assert_allclose(layout.point(layout.candidate(trial.x)), trial.x, atol=1e-8)


def nested():
    return p.Instrumentation(
        p.Tuple(p.Scalar(lower=0, upper=1), "constant"),
        model=p.Choice([p.Dict(depth=p.TransitionChoice([1, 2, 4])), "linear", None]),
        rate=p.Log(lower=1e-4, upper=1),
    )


def nested_loss(pair, model, rate):
    miss = abs(model["depth"] - 4) / 4 if isinstance(model, dict) else 1
    return (pair[0] - 0.2) ** 2 + miss + (np.log10(rate) + 3) ** 2 / 10


@pytest.mark.parametrize("name", askde.list_algorithms())
def test_every_algorithm_recommends_the_value_that_it_evaluated(name):
    losses = []

    def loss(*args, **kwargs):
        losses.append(nested_loss(*args, **kwargs))
        return losses[-1]

    best = start(nested(), name, 25).minimize(loss)
    assert len(set(losses)) > 15
    assert len(losses) == 25 and min(losses) < losses[0]
    for same in (best, best.spawn_child(), pickle.loads(pickle.dumps(best))):
        assert nested_loss(*same.args, **same.kwargs) == min(losses)


def test_choices_and_what_they_hold_are_searched():
    best = start(nested(), budget=200).minimize(nested_loss)
    assert best.kwargs["model"] == {"depth": 4}
    assert best.loss < 0.01


@pytest.mark.parametrize("kind", [p.Choice, p.TransitionChoice])
def test_what_an_unchosen_option_holds_makes_no_new_point(kind):
    def digits():
        return p.Scalar(lower=0, upper=2).set_integer_casting()

    optimizer = start(kind([p.Tuple("a", digits()), p.Choice([p.Tuple("b", digits()), "c"]), "d"]))
    assert len({optimizer.ask().value for _ in range(8)}) == 8


def test_a_discrete_space_is_covered_without_repeats():
    optimizer = start(p.Tuple(p.Choice("abc"), p.Scalar(lower=1, upper=4).set_integer_casting()))
    assert len({optimizer.ask().value for _ in range(12)}) == 12


def test_the_initial_value_comes_first():
    parametrization = p.Dict(
        a=p.Scalar(init=4, lower=-5, upper=5), b=p.Choice("xyz"), c=p.TransitionChoice("uvw")
    )
    parametrization.value = initial = {"a": 4, "b": "z", "c": "u"}
    assert start(parametrization).ask().value == initial


def test_sigma_sets_the_start_range():
    array = p.Array(init=[100.0, -7.0]).set_bounds(-1e3, 1e3).set_mutation(sigma=[0.01, 10])
    values = first_generation(array)
    np.testing.assert_allclose((values - [100, -7]).max(axis=0), [0.03, 30], rtol=0.1)
    np.testing.assert_allclose((values - [100, -7]).min(axis=0), [-0.03, -30], rtol=0.1)


def test_default_sigma_covers_the_bounds_evenly_wherever_the_initial_value_is():
    logs = np.log10(first_generation(p.Log(init=0.9, lower=1e-4, upper=1)))
    assert np.histogram(logs, bins=4, range=(-4, 0))[0].min() > 35
    pairs = p.Tuple(p.Scalar(lower=0, upper=3).set_integer_casting(), p.Scalar())
    assert np.bincount(first_generation(pairs)[:, 0].astype(int)).min() > 35
