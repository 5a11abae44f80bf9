from collections import Counter

import numpy as np
import pytest
from scipy.optimize import Bounds

import askde
from askde import Categorical, Integer, Real
from askde.space import Space, Visited, visited
from tests.problems import MIXED


def evenly(parameter, count=4000):
    space = Space([parameter])
    return space.decode(np.linspace(-0.5, 0.5, count)[:, None])[:, 0]


@pytest.mark.parametrize(
    "space",
    [
        [(0, 1), (-2, 2)],
        np.array([[0, 1], [-2, 2]]),
        Bounds([0, -2], [1, 2]),
        zip([0, -2], [1, 2], strict=True),
    ],
)
def test_every_form_of_a_box(space):
    assert askde.Optimizer(space).space == {"x0": Real(0, 1), "x1": Real(-2, 2)}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(1, 0), "reversed"),
        (lambda: Integer(3, 2), "reversed"),
        (lambda: Real(np.nan, 1), "NaN"),
        (lambda: Real(-1, 1, log=True), "log range must be positive"),
        (lambda: Integer(0, 9, log=True), "log range must be positive"),
        (lambda: Real("0", 1), "must be a number"),
        (lambda: Real(0, None), "start and a scale"),
        (lambda: Real(0, 1, start=2), "start must be at most"),
        (lambda: Real(0, 1, step=0), "step must be above"),
        (lambda: Real(-1e308, 1e308), "too wide"),
        (lambda: Real(start=1e20, scale=1), "lost in rounding"),
        (lambda: Integer(0.5, 2), "whole number"),
        (lambda: Integer(0, 2**60), "within"),
        (lambda: Categorical([]), "empty"),
        (lambda: Categorical("abc"), "must be a list"),
        (lambda: Categorical({1, 2}), "order"),
        (lambda: Space([]), "empty"),
        (lambda: Space({}), "empty"),
        (lambda: Space([(0, 1)] * 1_000_001), "the limit is"),
        (lambda: Space((0, 1)), "pair"),
        (lambda: Space({"depth": (2, 1)}), "'depth'.*reversed"),
        (lambda: Space({1: (0, 1)}), "must be text"),
    ],
)
def test_bad_spaces_name_their_fault(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_the_end_values_of_a_grid_get_an_equal_share():
    assert Counter(evenly(Integer(1, 11, step=3))) == {1: 1000, 4: 1000, 7: 1000, 10: 1000}


def test_decimal_steps_come_out_as_written():
    assert set(evenly(Real(0.1, 0.75, step=0.1))) == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}


def test_log_ranges_are_even_in_the_logarithm():
    values = evenly(Real(1e-6, 1, log=True), 7)
    np.testing.assert_allclose(values, 10.0 ** np.arange(-6, 1))
    assert 25 <= np.median(evenly(Integer(1, 1000, log=True))) + 5 <= 35


def test_an_open_range_starts_around_its_start_and_keeps_its_bound():
    assert evenly(Real(start=10, scale=2), 3).tolist() == [8, 10, 12]
    np.testing.assert_allclose(evenly(Real(log=True, start=1, scale=10), 3), [0.1, 1, 10])
    space = Space([Real(0, None, start=1, scale=3), Real(log=True, start=1, scale=10)])
    low, high = space.decode(np.array([space.lower, space.upper]))
    assert low[0] == 0 and low[1] > 0 and np.isfinite(high).all() and (high > 1e20).all()


def test_encoding_inverts_decoding():
    space = Space(MIXED)
    z = np.random.default_rng(0).uniform(-0.5, 0.5, (200, len(space.lower)))
    x = space.decode(z)
    np.testing.assert_allclose(space.decode(space.encode(x)), x, rtol=1e-12)
    np.testing.assert_array_equal(space.decode(space.snap(z)), x)


def test_choices_are_found_by_type_as_well_as_value():
    choices = [1, True, 1.0, None, np.arange(3), float("nan")]
    space = Space({"c": Categorical(choices)})
    given = [1, True, 1.0, None, np.arange(3), float("nan")]
    assert [space.read_point({"c": choice})[0] for choice in given] == list(range(6))


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"n": 1}, "missing a value for 'kind'"),
        ({"n": 1, "kinds": "a"}, "did you mean 'kind'"),
        ({"n": 1, "kind": "z"}, "not one of the choices"),
        ({"n": 1.5, "kind": "a"}, "not on the grid"),
        ({"n": "1", "kind": "a"}, "must be a number"),
        ([4, 0], "outside"),
        ([np.nan, 0], "outside"),
        ([1, 0, 0], "shape"),
    ],
)
def test_bad_points_name_their_fault(point, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space({"n": Integer(0, 3), "kind": Categorical(["a", "b"])}).read_point(point)


def test_the_memory_of_visits_is_capped(monkeypatch):
    monkeypatch.setattr(visited, "CAPACITY", 50)
    memory = Visited(Space([Integer(0, 999)]))
    memory.add(np.arange(500.0)[:, None])
    assert 40 < len(memory.saved()) <= 50
    assert memory.untried == np.inf


def test_a_move_sets_the_coordinates_of_a_variable_that_it_switches_on():
    space = Space({"on": Categorical([False, True]), "n": Integer(1, 9, when={"on": [True]})})
    z = space.encode(np.array([[0.0, 9.0]]))
    x = space.decode(z)
    assert x[0, 1] != 9
    space.move(x, z, np.array([[1.0, x[0, 1]]]))
    np.testing.assert_array_equal(space.decode(z), x)
