"""Values and constraints are read as they are meant, by whichever way they come."""

import numpy as np
import pandas as pd
import pytest

import askde
from tests.problems import box, sphere, state_text


class Tensor:
    """Like a tensor that tracks gradients: it gives its items, but no array."""

    def __init__(self, value):
        self._value = np.asarray(value)
        self.item, self.tolist = self._value.item, self._value.tolist

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("a value that tracks gradients cannot become an array")


def by_tell(value, constraints):
    optimizer = askde.Optimizer(box(2), "de", seed=1)
    optimizer.tell(optimizer.ask(), value, constraints)
    return optimizer.best


def by_tell_batch(value, constraints):
    optimizer = askde.Optimizer(box(2), "de", seed=1)
    rows = None if constraints is None else iter([constraints, None])
    optimizer.tell_batch(optimizer.ask_batch(2), iter([value, None]), rows)
    return optimizer.best


def by_add(value, constraints):
    optimizer = askde.Optimizer(box(2), "de", seed=1)
    optimizer.add([0, 0], value, constraints)
    return optimizer.best


def by_minimize(func, **options):
    seen = []
    askde.minimize(func, box(2), "de", budget=1, callback=lambda o: seen.append(o.best), **options)
    return seen[0]


def by_function(value, constraints):
    function = None if constraints is None else lambda x: constraints
    return by_minimize(lambda x: value, constraints=function)


def by_pair(value, constraints):
    return by_minimize(lambda x: (value, constraints), constraints=True)


def by_vectorized(value, constraints):
    function = None if constraints is None else lambda x: [constraints]
    return by_minimize(lambda x: [value], constraints=function, vectorized=True)


@pytest.fixture(params=[by_tell, by_tell_batch, by_add, by_function, by_pair, by_vectorized])
def best_of(request):
    return request.param


def test_what_is_masked_is_a_failure(best_of):
    for value in (np.ma.masked, np.ma.array(0.0, mask=True), np.ma.array([0], mask=True), pd.NA):
        assert best_of(value, None) is None
    for constraints in (np.ma.masked, [-1.0, np.ma.masked], np.ma.array([-1, -1], mask=[0, 1])):
        assert best_of(1.0, constraints) is None
    best = best_of(np.ma.array(2.0), np.ma.array([-1.0, -3.0]))
    assert (best.value, best.constraints.tolist()) == (2, [-1, -3])


def test_tensors_series_and_iterators_are_numbers(best_of):
    for constraints in (
        Tensor([-1.0, 3.0]),
        [Tensor(-1.0), 3],
        pd.Series({"mass": -1.0, "stress": 3.0}),
        map(float, [-1, 3]),
        {"mass": -1.0, "stress": 3.0}.values(),
    ):
        best = best_of(Tensor(2.0), constraints)
        assert (best.value, best.constraints.tolist(), best.feasible) == (2, [-1, 3], False)


def test_boolean_constraints_are_refused(best_of):
    mixed = pd.Series([-1.0, True], dtype=object)
    for constraints in (False, np.True_, [-1.0, False], np.array([True]), Tensor(True), mixed):
        with pytest.raises(TypeError, match="not booleans"):
            best_of(1.0, constraints)


def test_a_masked_batch_fails_only_where_it_is_masked():
    optimizer = askde.Optimizer(box(2), "de", seed=1)
    values = np.ma.array([0.0, 1.0, 2.0, 3.0], mask=[1, 0, 0, 0])
    residuals = np.ma.array(np.zeros((4, 1)), mask=[0, 1, 0, 0])
    optimizer.tell_batch(optimizer.ask_batch(4), values, equalities=residuals)
    assert optimizer.best.id == 2


def test_constraints_may_share_an_output_array():
    work = np.zeros(1)

    def above(limit, column):
        return lambda x: np.subtract(limit, x[column], out=work)

    result = askde.minimize(sphere, box(2), "de", constraints=[above(2, 0), above(3, 1)], budget=9)
    np.testing.assert_array_equal(result.constraints, [2, 3] - result.x)
    optimizer = askde.Optimizer(box(1), "de", seed=1)
    optimizer.tell_batch(optimizer.ask_batch(2), [0, 1], map(above(0, 0), [[-1], [1]]))
    assert optimizer.best.id == 1


def test_a_failure_may_give_one_nan_for_all_its_rows():
    optimizer = askde.Optimizer(box(2), "de", seed=1, tolerance=[0.1, 0.2])
    optimizer.tell(optimizer.ask(), None, equalities=[np.nan])
    optimizer.tell_batch(optimizer.ask_batch(2), [None, 1], equalities=[np.nan, [0, 0.15]])
    assert optimizer.best.feasible


def test_a_table_of_results_goes_by_the_ids_in_its_index():
    optimizer = askde.Optimizer(box(2), "de", seed=1)
    batch = optimizer.ask_batch(3)
    table = pd.DataFrame({"loss": [5.0, 3.0, 4.0], "limit": [-1.0, 1.0, -1.0]}).sort_values("loss")
    before = state_text(optimizer)
    with pytest.raises(ValueError, match="by label"):  # row numbers or ids?
        optimizer.tell_batch(batch, table["loss"])
    assert state_text(optimizer) == before
    table = table.rename_axis("id")
    optimizer.tell_batch(batch, table["loss"], table[["limit"]])
    assert optimizer.best.id == 2
    batch = optimizer.ask_batch(3)
    optimizer.tell_batch(batch, pd.Series([2.0, 1.0, 0.0], batch.ids)[::-1], [-1, -1, -1])
    assert optimizer.best.id == 5
