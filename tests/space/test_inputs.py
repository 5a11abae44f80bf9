"""Points and spaces in the forms that people bring."""

import collections
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, rosen

import askde
from askde import Categorical, Integer, Real
from askde.space import Space
from tests.problems import DESIGNS, reloaded, run, sphere

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PLATE = {"width": (0, 10), "height": (0, 10)}


@pytest.mark.parametrize(
    "row",
    [
        pd.Series({"height": 7.0, "width": 2.0}),
        pd.Series({"loss": 0.1, "height": 7, "width": 2}),
        pd.Series([2.0, 7.0]),
        pd.DataFrame({"height": [7], "width": [2]}),
        next(pd.DataFrame({"height": [7], "width": [2]}).itertuples()),
        np.array([(7, 2)], dtype=[("height", float), ("width", float)])[0],
    ],
)
def test_a_row_is_read_by_its_labels(row):
    optimizer = askde.Optimizer(PLATE, "de", x0=row)
    optimizer.enqueue(row)
    optimizer.add(row, 1.0)
    assert [*optimizer.ask_batch(2).x.tolist(), optimizer.best.x.tolist()] == [[2, 7]] * 3
    assert askde.minimize(len, PLATE, "de", x0=row, budget=1).params == {"width": 2, "height": 7}


def test_a_row_holds_choices_as_a_table_does():
    space = Space({"act": Categorical(["relu", None]), "n": Categorical([4, 1])})
    for act, index in [("relu", 0), (np.nan, 1), (pd.NA, 1), (1.0, 1)]:
        assert space.read_point(pd.Series({"n": 1.0, "act": act})).tolist() == [index, 1]


def test_a_row_whose_labels_do_not_fit():
    with pytest.raises(ValueError, match="missing a value for 'height'"):
        Space(PLATE).read_point(pd.Series({"width": 2, "hieght": 7}))
    with pytest.raises(ValueError, match="one row"):
        Space(PLATE).read_point(pd.DataFrame({"height": [7, 1], "width": [2, 1]}))
    row = collections.namedtuple("Row", "b a")(2, 7)
    with pytest.warns(UserWarning, match="by position"):
        assert Space(PLATE).read_point(row).tolist() == [2, 7]
    assert Space(list(PLATE.values())).read_point(row).tolist() == [2, 7]


def test_a_point_may_be_an_iterator_but_not_masked():
    assert Space(PLATE).read_point(map(float, "27")).tolist() == [2, 7]
    with pytest.raises(ValueError, match="height = nan"):
        Space(PLATE).read_point(np.ma.array([2, 7], mask=[0, 1]))


@pytest.mark.parametrize(
    ("parameter", "rounded", "bound", "outside"),
    [
        ((0, 0.3), 0.1 + 0.2, 0.3, 0.3 + 1e-9),
        ((0, 0.3), np.float32(0.3), 0.3, 0.3 + 1e-7),
        ((0, 1), 0.3 - 0.1 - 0.2, 0, -1e-9),
        ((0.3, 0.3), 0.1 + 0.2, 0.3, 0.31),
        ((0, 1e-15), 1e-15 + 1e-30, 1e-15, 2e-15),
        (Real(1e-20, 1, log=True), np.nextafter(1e-20, 0), 1e-20, 1e-21),
        (Real(0, 0.3, step=0.1), 3 * 0.1, 0.3, 0.4),
        (Integer(0, 2**50), 2**50, 2**50, 2**50 + 1),
    ],
)
def test_a_rounding_error_outside_is_on_the_bound(parameter, rounded, bound, outside):
    assert askde.Optimizer([parameter], "de", x0=[rounded]).ask().x == bound
    with pytest.raises(ValueError, match="outside"):
        askde.Optimizer([parameter], "de", x0=[outside])


@pytest.mark.parametrize(
    "space",
    [
        (np.array([0.0, 2.0]), np.array([1.0, 4.0])),
        [pd.Series([0, 2]), pd.Series([1, 4])],
        ([0, 2], [1, 4]),
        [[-5, -5], [5, 5]],
        np.array([[-5, -5], [5, 5]]),
    ],
)
def test_two_arrays_that_may_be_lower_and_upper_get_one_warning(space):
    with pytest.warns(UserWarning, match=r"zip\(lower, upper\)") as caught:
        askde.minimize(sphere, space, "de", budget=1)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("space", [(np.zeros(3), np.ones(3)), ([0], [1]), ([2, 0], [3, 1])])
def test_two_arrays_that_cannot_be_pairs_are_refused_with_advice(space):
    with pytest.raises(ValueError, match=r"zip\(lower, upper\)"):
        Space(space)


@pytest.mark.parametrize(
    "space",
    [
        [(0, 2), (1, 4)],
        ((0, 2), (1, 4)),
        [[0, 2], [1, 4]],
        np.array([[0, 2], [1, 4]]),
        Bounds([0, 1], [2, 4]),
        pd.DataFrame({"high": [2, 4], "low": [0, 1]}),
    ],
)
def test_the_usual_ways_to_write_two_pairs_get_none(space):
    assert askde.Optimizer(space, "de").space == {"x0": Real(0, 2), "x1": Real(1, 4)}


def test_a_table_of_bounds_names_its_rows():
    table = pd.DataFrame({"Upper": [2, 4], "Lower": [0, 1]}, index=["a", "b"])
    assert askde.minimize(lambda p: p["b"], table, "de", budget=3).params.keys() == {"a", "b"}


WIDE = [
    [(-1e9, 1e9)] * 3,
    [(0, 1e20), (-np.finfo(float).max, np.finfo(float).max), Integer(-(10**9), 10**9)],
    [(0, None), (None, None), (None, 5)],
    Bounds([0, -np.inf, -np.inf], np.inf),
]


@pytest.mark.parametrize("name", [n for n in askde.list_algorithms() if n not in DESIGNS])
def test_generous_bounds_are_searched_near_the_start(name):
    x = askde.Optimizer(WIDE[0], name, x0=[0.5, 0.8, 1.3], seed=1).ask_batch(20).x
    assert np.median(np.abs(x)) < 10


@pytest.mark.parametrize("name", ["auto", "de", "pso", "cma"])
def test_wide_bounds_that_were_meant_are_searched_despite_the_start(name):
    options = {"x0": [1, 1, 1], "budget": 5000, "target": 1e-3, "vectorized": True, "seed": 1}
    result = askde.minimize(lambda x: sphere(x / 2e8), [(0, 1e9)] * 3, name, **options)
    assert result.fun <= 1e-3


@pytest.mark.parametrize("space", WIDE)
def test_a_good_start_is_improved_however_wide_the_bounds(space):
    result = askde.minimize(
        lambda x: rosen(x[:2]) + x[2] ** 2, space, "cma", x0=[0.5, 0.8, 1], budget=900, seed=0
    )
    assert result.fun < 0.1


def test_an_optimum_far_from_the_start_is_still_found():
    result = askde.minimize(
        lambda x: ((x / 3e8 - 1) ** 2).sum(), WIDE[0], x0=[1, 1, 1], budget=400, target=1e-4, seed=0
    )
    assert result.fun <= 1e-4


def test_the_start_range_has_no_cliff_and_spares_ordinary_boxes():
    def widths(bounds):
        spaces = (askde.Optimizer([(-b, b)], "de", x0=[0.5])._engine.space for b in bounds)
        return np.array([space.axes.width[0] for space in spaces])

    assert widths([1e-3 + 0.5, 5, 1e4]).tolist() == [1.002, 10, 2e4]
    assert np.abs(np.diff(np.log(widths(np.geomspace(1e3, 1e10, 170))))).max() < 0.11


@pytest.mark.parametrize("space", WIDE)
def test_a_state_keeps_its_start_ranges(space):
    known = LinearConstraint([1, 1, 0], ub=3)
    optimizer = askde.Optimizer(space, "de", x0=[0.5, 0.8, 1], seed=1, known_constraints=known)
    run(optimizer, sphere, 30)
    twins = [
        reloaded(optimizer),
        pickle.loads(pickle.dumps(optimizer)),
        askde.Optimizer.from_state_dict(optimizer.state_dict(), space=space),
    ]
    expected = run(optimizer, sphere, 30)
    for twin in twins:
        np.testing.assert_array_equal(run(twin, sphere, 30), expected)


@pytest.mark.parametrize(("space", "first"), [(WIDE[0], None), (WIDE[2], [1, 1, 1])])
def test_a_checkpoint_keeps_its_coordinates_whatever_x0_is_now(tmp_path, space, first):
    def history(budget, x0, checkpoint=tmp_path / "run.json"):
        options = {"budget": budget, "x0": x0, "checkpoint": checkpoint}
        return askde.minimize(sphere, space, "cma", seed=1, **options).history

    history(20, first)
    np.testing.assert_array_equal(history(60, [4, 4, 4]), history(60, first, None))


def test_an_open_side_needs_a_start():
    with pytest.raises(ValueError, match="or give x0"):
        askde.Optimizer([(0, None)])
    with pytest.raises(ValueError, match="outside"):
        askde.Optimizer([(0, None)], x0=[-1])
