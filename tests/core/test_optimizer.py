import numpy as np
import pytest

import askde
from tests.problems import box, run, sphere, state_text


def jade(space=None, **options):
    return askde.Optimizer(
        space or box(2), askde.get_algorithm("jade", population=10), seed=1, **options
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "jaed"}, "did you mean 'jade'"),
        ({"algorithm": None}, "an algorithm is a name"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"budget": 2.5}, "whole number"),
        ({"budget": "10"}, "must be a number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"direction": "max"}, "did you mean 'maximize'"),
        ({"target": np.nan}, "target must be finite"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"x0": [9, 0]}, "outside"),
    ],
)
def test_bad_arguments_name_their_fault(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        askde.Optimizer(box(2), **options)


def test_an_unknown_option_gets_the_nearest():
    with pytest.raises(ValueError, match="did you mean 'population'"):
        askde.get_algorithm("jade", populaton=3)


def test_x0_and_enqueued_points_come_first_and_exactly():
    optimizer = jade(x0=[0.1, 1 / 3])
    assert optimizer.ask().x.tolist() == [0.1, 1 / 3]
    optimizer.ask_batch(3)
    optimizer.enqueue({"x0": 0.7, "x1": -5})
    optimizer.enqueue([1e-300, 2])
    assert optimizer.ask_batch().x.tolist() == [[0.7, -5], [1e-300, 2]]
    assert optimizer.ask_batch().ids.tolist() == list(range(6, 13))


def test_the_budget_counts_failures_but_not_cancels_or_outside_results():
    optimizer = jade(budget=13)
    optimizer.add([0, 0], 1.0)
    optimizer.cancel(optimizer.ask())
    optimizer.tell(optimizer.ask(), None)
    assert (optimizer.evaluations, optimizer.remaining) == (1, 12)
    while len(batch := optimizer.ask_batch()):
        optimizer.tell_batch(batch, sphere(batch.x))
    assert (optimizer.evaluations, optimizer.stop_reason) == (13, "budget")
    optimizer.tell_batch(batch, [])
    optimizer.ask()
    optimizer.budget = 20
    assert not optimizer.done and optimizer.remaining == 6


def test_maximizing_mirrors_minimizing():
    low, high = jade(target=1e-3), jade(direction="maximize", target=-1e-3)
    np.testing.assert_array_equal(run(low, sphere, 600), run(high, lambda x: -sphere(x), 600))
    assert high.best.value == -low.best.value
    assert high.stop_reason == low.stop_reason == "target"


@pytest.mark.parametrize("failure", [None, np.nan, -np.inf])
def test_failures_never_become_the_best(failure):
    optimizer = jade(direction="maximize")
    optimizer.tell(optimizer.ask(), failure)
    optimizer.tell(optimizer.ask(), 5.0, [np.nan])
    assert optimizer.best is None and optimizer.evaluations == 2


@pytest.mark.parametrize("value", [2, np.float32(2), np.array(2.0), np.array([2.0])])
def test_any_kind_of_number_is_a_value(value):
    optimizer = jade()
    optimizer.tell(np.int64(optimizer.ask().id), value)
    assert type(optimizer.best.value) is float and optimizer.best.value == 2


def test_the_first_success_settles_the_number_of_constraints():
    optimizer = jade()
    optimizer.tell(optimizer.ask(), None)
    optimizer.tell_batch(optimizer.ask_batch(3), [1.0, None, 9.0], [[1, 0], None, [0, -1]])
    assert optimizer.best.value == 9 and optimizer.best.feasible
    trial, before = optimizer.ask(), state_text(optimizer)
    for constraints in (None, [0.0], [0, 0, 0]):
        with pytest.raises(ValueError, match="earlier results had 2"):
            optimizer.tell(trial, 0.0, constraints)
    assert state_text(optimizer) == before


def test_a_batch_is_a_sequence_of_trials():
    optimizer = jade({"n": askde.Integer(1, 50), "kind": askde.Categorical(["a", "b", "c"])})
    batch = optimizer.ask_batch(25)
    assert [trial.id for trial in batch] == batch.ids.tolist() == list(range(25))
    assert batch[-1].params == {"n": int(batch.x[24, 0]), "kind": "abc"[int(batch.x[24, 1])]}
    optimizer.tell_batch(batch[::2], np.arange(13.0))
    assert [trial.id for trial in optimizer.pending] == list(range(1, 25, 2))


def test_a_cancelled_point_is_untried_again():
    optimizer = jade([askde.Integer(0, 2)])
    batch = optimizer.ask_batch()
    assert len(batch) == 3 and optimizer.remaining == 0 and not optimizer.done
    optimizer.cancel(optimizer.ask())
    assert optimizer.remaining == 0
    optimizer.cancel(batch[1])
    assert optimizer.ask().x == batch.x[1]


def test_lost_trials_do_not_keep_their_generations_alive():
    optimizer = askde.Optimizer(box(50), askde.get_algorithm("de", population=100), seed=1)
    sizes = []
    for _ in range(20):
        batch = optimizer.ask_batch()[1:]
        optimizer.tell_batch(batch, sphere(batch.x))
        sizes.append(len(state_text(optimizer)))
    assert sizes[-1] < 1.5 * sizes[2]
