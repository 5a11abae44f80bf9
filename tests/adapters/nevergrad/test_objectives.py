"""Tuples of losses, and `pareto_front`."""

import pickle

import nevergrad as ng
import numpy as np
import pytest

from tests.adapters.nevergrad.test_optimizer import run, sphere, start

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


def losses(x):
    return sphere(x), sphere(x + 1)


def front(optimizer):
    return {tuple(each.losses) for each in optimizer.pareto_front()}


def inner_front(optimizer):
    return {tuple(each.values) for each in optimizer._inner.front}


@pytest.mark.parametrize("workers", [1, 4])
def test_the_algorithm_is_told_every_loss_of_every_candidate(workers):
    optimizer = start("auto", budget=40, num_workers=workers)
    optimizer.minimize(losses, batch_mode=True)
    assert optimizer._inner.evaluations == 40 and not optimizer._inner.pending
    assert front(optimizer) == inner_front(optimizer) and len(front(optimizer)) > 3
    assert all(tuple(each.losses) == losses(each.value) for each in optimizer.pareto_front())
    for subset in ("random", "hypervolume", "loss-covering"):
        assert len(optimizer.pareto_front(2, subset)) == 2


def test_an_algorithm_for_one_objective_follows_the_hypervolume():
    optimizer = start("cma", budget=60)
    optimizer.minimize(losses)
    assert len(optimizer.pareto_front()) > 3 and optimizer._inner.best.value < 0


def test_the_front_has_no_failure_and_nothing_infeasible_and_reaches_beyond_the_first_losses():
    optimizer = start("random")
    told = [((np.nan, 0), [0]), ((0, 0), [1]), ((np.inf, -9), [0]), *[((2, 2), [0])] * 15]
    for loss, violation in [*told, ((1, 50), [-1])]:
        optimizer.tell(optimizer.ask(), loss, violation)
    assert front(optimizer) == inner_front(optimizer) == {(2, 2), (1, 50)}


def test_a_reference_guides_the_search_and_cuts_the_front():
    optimizer = start("auto")
    pending = optimizer.ask()
    optimizer.tell(ng.p.MultiobjectiveReference(), [5, 6])
    optimizer.tell(pending, [9, 0])
    assert optimizer._inner.reference == [5, 6] and front(optimizer) == {(9, 0)}
    optimizer.tell(optimizer.ask(), [4, 4])
    assert front(optimizer) == {(4, 4)} and optimizer._inner.evaluations == 2


def beyond_zero(x):
    return x[0]


def test_a_dump_with_a_cheap_constraint_goes_on_exactly():
    optimizer = start("auto", budget=30)
    optimizer.parametrization.register_cheap_constraint(beyond_zero)
    optimizer.num_objectives = 2
    run(optimizer, 12, losses)
    loaded = pickle.loads(pickle.dumps(optimizer))
    assert run(loaded, 8, losses) == run(optimizer, 8, losses)
    assert front(loaded) == inner_front(optimizer)
    assert all(each.value[0] >= 0 for each in loaded.pareto_front())
