"""Without ``noisy=True``: one warning when the results plainly show noise, and none otherwise."""

import warnings

import numpy as np
import pytest

import askde
from tests.problems import box, reloaded, run, run_singly, sphere, state_text

pytestmark = pytest.mark.filterwarnings("error:the objective seems noisy")


def warns():
    return pytest.warns(UserWarning, match="seems noisy.*noisy=True")


def test_a_point_added_twice_warns_once_even_across_loading():
    optimizer = askde.Optimizer(box(2), "jade")
    optimizer.add([1, 2], 5.0)
    optimizer.add([1, 2], 5.0 + 1e-12)
    optimizer.add([1, 2], None)
    optimizer = reloaded(optimizer)
    with warns() as caught:
        optimizer.add([1, 2], 6.0)
    assert caught[0].filename == __file__
    reloaded(optimizer).add([1, 2], 7.0)


@pytest.mark.parametrize("name", ["jade", "auto"])
def test_an_earlier_trial_that_is_enqueued_warns_as_it_is_told(name):
    optimizer = askde.Optimizer(box(2), name, seed=1)
    points = run_singly(optimizer, sphere, 45)
    optimizer.enqueue(points[sphere(points).argmax()])
    with warns():
        optimizer.tell(optimizer.ask(), 1000.0)


def test_a_point_that_the_search_asks_again_warns():
    optimizer, rng = askde.Optimizer([askde.Integer(0, 3)], "jade"), np.random.default_rng(0)
    with warns():
        run(optimizer, lambda x: rng.random(len(x)), 100)


def test_points_that_are_all_but_equal_warn():
    rng = np.random.default_rng(0)
    with warns() as caught:
        askde.minimize(
            lambda x: rng.normal(sphere(x)), box(3), algorithm="one-plus-one", budget=3000, seed=1
        )
    assert len(caught) == 1 and caught[0].filename == __file__


def test_a_declared_objective_gets_no_warning():
    optimizer = askde.Optimizer(box(1), noisy=True)
    for value in range(3):
        optimizer.add([0], value)
    assert optimizer.best.value == pytest.approx(1)


def test_a_warning_that_is_raised_leaves_the_result_taken():
    raised, silent = pair = [askde.Optimizer(box(2), "jade", seed=1, x0=[0, 0]) for _ in range(2)]
    for optimizer in pair:
        optimizer.add([0, 0], 1.0)
    with pytest.raises(UserWarning, match="seems noisy"):
        raised.tell(raised.ask(), 0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        silent.tell(silent.ask(), 0.5)
    assert state_text(raised) == state_text(silent) and raised.evaluations == 1


def weights(x):
    return np.sqrt(np.arange(1, x.shape[1] + 1))


DETERMINISTIC = {
    "singular": lambda x: np.log(sphere(x) + 1e-300),
    "cusp": lambda x: (np.abs(x - 1.234567) ** 0.1).sum(axis=1),
    "steps": lambda x: (np.floor(x) - 1.3) ** 2 @ weights(x),
    "jumps-at-the-start": lambda x: np.sign(x) @ weights(x) + 0.01 * sphere(x),
    "jumps-at-the-optimum": lambda x: (3 * (x > 0.123456789 * weights(x)) - x) @ weights(x),
    "ripples": lambda x: sphere(x) + np.sin(1e6 * x).sum(axis=1),
    "fractal": lambda x: sum(0.7**k * np.cos(3**k * x).sum(axis=1) for k in range(16)),
    "single-precision": lambda x: (x.astype("f4") ** 2 - 2.5 * x.astype("f4")).sum(axis=1),
    "rounded": lambda x: np.round(sphere(x), 3),
}


@pytest.mark.parametrize("function", DETERMINISTIC)
@pytest.mark.parametrize(("name", "dimension"), [("one-plus-one", 2), ("coordinate-search", 6)])
def test_a_deterministic_function_gets_no_warning(function, name, dimension):
    optimizer = askde.Optimizer(box(dimension), name, seed=1)
    run(optimizer, DETERMINISTIC[function], 700)
    assert not optimizer._engine.watch.is_idle
