import sys
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest

import askde_nevergrad  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


def start(name="cma", budget=None, seed=1, parametrization=2, **options):
    optimizer = ng.optimizers.registry[f"askde.{name}"](parametrization, budget, **options)
    optimizer.parametrization.random_state.seed(seed)
    return optimizer


def sphere(x):
    return float(np.sum((x - 0.5) ** 2))


def run(optimizer, count, loss=sphere):
    values = []
    for _ in range(count):
        candidate = optimizer.ask()
        optimizer.tell(candidate, loss(candidate.value))
        values.append(candidate.value.tolist())
    return values


def test_it_is_seeded_after_construction_and_needs_no_budget():
    assert run(start(seed=1), 30) == run(start(seed=1), 30) != run(start(seed=2), 30)


@pytest.mark.parametrize("batch_mode", [False, True])
def test_workers(batch_mode):
    optimizer = start(budget=240, num_workers=4)
    with ThreadPoolExecutor(4) as executor:
        best = optimizer.minimize(sphere, executor=executor, batch_mode=batch_mode)
    assert best.loss < 0.01
    assert optimizer._inner.evaluations == 240 and not optimizer._inner.pending


@pytest.mark.parametrize("suggest", [True, False])
def test_an_outside_result_leads_the_search(suggest):
    def far(x):
        return sphere(x - 40)

    optimizer = start()
    if suggest:
        optimizer.suggest([40.0, 40.0])
        assert run(optimizer, 1, far) == [[40, 40]]
    else:
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=[40.0, 40.0]), 0.5)
    assert np.median(run(optimizer, 12, far)) == pytest.approx(40, abs=5)


def test_a_candidate_may_be_told_twice_or_lie_outside_the_bounds():
    array = ng.p.Array(shape=(2,)).set_bounds(-4, 4, method="constraint")
    optimizer = start(parametrization=array)
    candidate = optimizer.ask()
    optimizer.tell(candidate, 2.0)
    with pytest.warns(UserWarning, match="seems noisy"):
        optimizer.tell(candidate, 1.0)
    optimizer.tell(array.spawn_child(new_value=[9.0, 0.0]), 0.0)
    assert (optimizer._inner.evaluations, optimizer._inner.best.value) == (1, 1.0)


def beyond_one(x):
    return x[0] - 1


def in_a_small_disc(x):
    return 0.01 - np.sum((x - [2, 0.5]) ** 2)


@pytest.mark.parametrize("name", ["auto", "cma", "jade"])
@pytest.mark.parametrize(("constraint", "least"), [(beyond_one, 0.25), (in_a_small_disc, 1.96)])
def test_cheap_constraints(name, constraint, least):
    optimizer = start(name, budget=60)
    optimizer.parametrization.register_cheap_constraint(constraint)
    assert all(constraint(np.array(x)) >= 0 for x in run(optimizer, 60))
    assert optimizer.recommend().loss < least + 0.25
    assert not optimizer._inner.pending and not optimizer._trial_ids


def test_constraint_violation_reaches_the_algorithm_as_constraints():
    # With negative losses Nevergrad's own penalty is zero for half of the budget.
    optimizer = start(budget=300)
    best = optimizer.minimize(lambda x: sphere(x) - 99, constraint_violation=[lambda x: 1 - x[0]])
    assert best.value[0] >= 1
    np.testing.assert_allclose(best.value, [1, 0.5], atol=0.1)
    assert optimizer._inner.best.value == best.loss


@pytest.mark.parametrize("first", [None, [0.0], [-1.0, -1.0]])
def test_the_number_of_violations_may_change(first):
    optimizer = start()
    for loss, violation in [(5.0, first), (1.0, [90.0]), (4.0, None), (2.0, [0, 0, 90.0])]:
        optimizer.tell(optimizer.ask(), loss, violation)
    assert optimizer._inner.best.value == 4.0


@pytest.mark.parametrize("bad", [np.nan, np.inf, [np.nan], [np.inf]])
def test_nan_and_infinity_are_failures(bad):
    optimizer = start()
    run(optimizer, 10, lambda x: bad)
    assert optimizer._inner.best is None
    run(optimizer, 150, lambda x: bad if x[0] < 0 else sphere(x))
    assert optimizer._inner.best.value < 0.01


def test_callbacks_and_early_stopping():
    optimizer, told = start(budget=1000), []
    optimizer.register_callback("tell", lambda _, candidate, loss: told.append(loss))
    optimizer.register_callback("ask", ng.callbacks.EarlyStopping(lambda o: o.num_ask >= 20))
    assert optimizer.minimize(sphere).loss == min(told)
    assert len(told) == 20


@pytest.mark.parametrize("before", [0, 17])
def test_dump_and_load_go_on_exactly(tmp_path, before):
    optimizer = start("jade", budget=100)
    run(optimizer, before)
    out = [optimizer.ask() for _ in range(min(before, 2))]
    optimizer.dump(tmp_path / "optimizer.pkl")
    loaded = ng.optimizers.registry["askde.jade"].load(tmp_path / "optimizer.pkl")
    for each in (optimizer, loaded):
        for candidate in out:
            each.tell(candidate, sphere(candidate.value))
    assert run(loaded, 60) == run(optimizer, 60)
    assert not loaded._inner.pending


@pytest.mark.filterwarnings("ignore:overflow encountered:RuntimeWarning:nevergrad")
@pytest.mark.parametrize("sigma", [1, 0.5])
@pytest.mark.parametrize(
    ("bounds", "integer"),
    [
        ((-sys.float_info.max, sys.float_info.max), False),
        ((0, sys.float_info.max), False),
        ((-1e30, 1e30), False),
        ((-(2**62), 2**62), True),  # Nevergrad casts an array's bounds to int64
    ],
)
def test_huge_bounds_act_as_none(bounds, integer, sigma):
    array = ng.p.Array(init=np.ones(2)).set_mutation(sigma=sigma).set_bounds(*bounds)
    optimizer = start(parametrization=array.set_integer_casting() if integer else array)
    run(optimizer, 200, lambda x: float(np.sum((x - 3.0) ** 2)))
    assert optimizer.recommend().value == pytest.approx([3, 3], abs=0.05)


@pytest.mark.parametrize("spawned_from", ["the candidate", "the parametrization"])
def test_a_rounded_copy_answers_the_candidate_asked(spawned_from):
    optimizer = start(parametrization=5)
    for _ in range(150):
        for asked in reversed([optimizer.ask() for _ in range(4)]):
            parent = asked if spawned_from == "the candidate" else optimizer.parametrization
            rounded = parent.spawn_child(new_value=np.round(asked.value, 3))
            optimizer.tell(rounded, sphere(rounded.value - 1.5))
    assert optimizer._inner.evaluations == 600 and not optimizer._inner.pending
    assert optimizer.recommend().loss < 0.01


def test_a_child_that_was_moved_far_is_an_outside_result():
    optimizer = start()
    asked = optimizer.ask()
    optimizer.tell(asked.spawn_child(new_value=asked.value + 2), -1.0)
    assert len(optimizer._inner.pending) == 1
    assert optimizer._inner.best.x == pytest.approx(asked.value + 2)
