"""What several objectives mean to the optimizer, whatever the algorithm."""

import pickle

import numpy as np
import pytest

import askde
from askde._core import front as front_module
from tests.objectives import TWO, bowls, front_values
from tests.problems import box, reloaded, run, sphere, state_text

MIN_MAX = ["minimize", "maximize"]


def told(results, direction=TWO, **options):
    optimizer = askde.Optimizer(box(2), seed=1, direction=direction, **options)
    for values in results:
        optimizer.tell(optimizer.ask(), values)
    return optimizer


def test_the_front_has_the_values_as_told_in_order_of_the_first():
    optimizer = told([(3, 9), (1, 2), (2, 1), (2, 5), None, (0, None), (0, -np.inf)], MIN_MAX)
    optimizer.add([1, 1], [2.5, 7])
    assert front_values(optimizer).tolist() == [[1, 2], [2, 5], [2.5, 7], [3, 9]]
    assert [best.id for best in optimizer.front] == [1, 3, None, 0]
    added = optimizer.front[2]
    assert added.params == {"x0": 1, "x1": 1} and added.feasible and np.isnan(added.value)
    assert optimizer.direction == MIN_MAX and "front of 4" in repr(optimizer)
    added.values[:] = added.x[:] = 0
    assert optimizer.front[2].values.tolist() == [2.5, 7]
    assert front_values(pickle.loads(pickle.dumps(optimizer))).tolist()[2] == [2.5, 7]


@pytest.mark.parametrize("results", [[], [(1, 2)]])
def test_best_points_to_the_front(results):
    with pytest.raises(ValueError, match="read `front`"):
        _ = told(results).best


def test_a_tie_stays_but_one_result_does_not_count_twice():
    optimizer = told([(1, 2), (1, 2)])
    optimizer.add(optimizer.front[0].x, [1, 2])
    assert [best.id for best in optimizer.front] == [0, 1]


def test_only_feasible_results_are_on_it():
    optimizer = told([])
    optimizer.tell(optimizer.ask(), [0, 0], [1], equalities=[0])
    optimizer.tell(optimizer.ask(), [0, 0], [-1], equalities=[0.1])
    assert optimizer.front == []
    optimizer.tell(optimizer.ask(), [5, 5], [-1], equalities=[1e-7])
    [best] = optimizer.front
    assert (best.id, list(best.constraints), list(best.equalities)) == (2, [-1], [1e-7])


def test_with_one_objective_it_holds_the_feasible_best():
    optimizer = told([], "maximize")
    assert optimizer.front == []
    optimizer.tell(optimizer.ask(), 9.0, [1])
    assert optimizer.front == []
    optimizer.tell(optimizer.ask(), 3.0, [0])
    [best] = optimizer.front
    assert (best.id, best.value, list(best.values)) == (1, 3, [3])


def test_a_list_of_one_direction_is_one_objective():
    listed, plain = (told([], direction) for direction in (["maximize"], "maximize"))
    for _ in range(10):
        trial = listed.ask()
        listed.tell(trial, [sphere(trial.x)])
        plain.tell(plain.ask(), sphere(trial.x))
    assert listed.direction == "maximize" and listed.best.value == plain.best.value
    np.testing.assert_array_equal(listed.ask().x, plain.ask().x)


@pytest.mark.parametrize(
    "rows", [[[1, 2], None], [(1, 2), np.nan], np.array([[1, 2], [0, np.inf]]), [[1, 2], [0, None]]]
)
def test_a_batch_has_a_row_or_a_failure_for_each_trial(rows):
    optimizer = told([])
    optimizer.tell_batch(optimizer.ask_batch(2), rows)
    optimizer.tell_batch(optimizer.ask_batch(2), [None, None])
    assert optimizer.evaluations == 4 and front_values(optimizer).tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda o, b: o.tell(b[0], 1.0), "must have 2 values"),
        (lambda o, b: o.tell(b[0], [1, 2, 3]), "must have 2 values"),
        (lambda o, b: o.tell(b[0], {"a": 1, "b": 2}), "must be a number"),
        (lambda o, b: o.tell(b[0], ["1", "2"]), "must be a number"),
        (lambda o, b: o.add([0, 0], [1]), "must have 2 values"),
        (lambda o, b: o.tell_batch(b[:2], [1.0, 2.0]), r"shape \(2, 2\)"),
        (lambda o, b: o.tell_batch(b, np.ones((2, 3))), "a row for each trial"),
    ],
)
def test_a_wrong_result_is_refused_and_changes_nothing(call, message):
    optimizer = told([(1, 2)])
    batch, before = optimizer.ask_batch(3), state_text(optimizer)
    with pytest.raises((TypeError, ValueError), match=message):
        call(optimizer, batch)
    assert state_text(optimizer) == before


def test_several_values_for_one_objective_point_to_direction():
    with pytest.raises(TypeError, match="give a direction for each"):
        told([(1, 2)], "minimize")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direction": []}, "from 1 to 100 entries"),
        ({"direction": ["minimize", "maximise"]}, "did you mean 'maximize'"),
        ({"direction": {"minimize", "maximize"}}, "unknown direction"),
        ({"noisy": True}, "noisy=True needs one objective"),
        ({"target": 1.0}, "target must be a list with a value for each"),
        ({"reference": [1, 2, 3]}, "reference must be a list with a value for each"),
        ({"reference": [1, np.nan]}, "finite or None"),
        ({"direction": "minimize", "reference": [1]}, "reference is for several objectives"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        told([], **options)


def test_the_target_is_met_by_one_result_in_every_objective():
    optimizer = told([(0, 0), (5, 9)], MIN_MAX, target=[1, 4])
    assert not optimizer.done
    optimizer.tell(optimizer.ask(), (1, 4))
    assert reloaded(optimizer).stop_reason == "target"
    optimizer.target = [None, 10]
    assert not optimizer.done and optimizer.target == [np.inf, 10]


def test_patience_waits_for_a_new_result_of_interest_on_the_front():
    results = [(5, 5), (6, 6), (4, 7), (4, 7), (3, 20)]
    assert not told(results, patience=2).done
    assert told(results, patience=2, reference=[None, 10]).stop_reason == "patience"


def test_a_large_front_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr(front_module, "_MOST_RESULTS", 200)
    optimizer = askde.Optimizer([(0, 1)], "random", seed=1, direction=MIN_MAX)
    x = run(optimizer, lambda x: x**3 * [1, 1e9], 192)
    assert len(optimizer.front) == 192
    x = np.append(x, run(optimizer, lambda x: x**3 * [1, 1e9], 1500))
    first = front_values(optimizer)[:, 0]
    assert 160 <= len(first) <= 200
    assert first[[0, -1]] == pytest.approx([x.min() ** 3, x.max() ** 3])
    assert np.diff(first).max() < 3 / 160


def test_many_objectives_work():
    optimizer = askde.Optimizer(box(8), budget=60, seed=1, direction=["minimize"] * 8)
    run(optimizer, lambda x: bowls(x, 8), 60)
    assert front_values(optimizer).shape[1] == 8
