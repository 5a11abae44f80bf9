"""How known constraints are read, refused, saved and restored."""

import json
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from askde._core.known import KnownConstraints
from askde._state.codec import decode, encode
from askde.space import Categorical, Integer, Space
from tests.core.known.problems import PROBLEMS, ball, ordering, total, two_discs, unit

SQUARE = Space(unit(2))


def through_json(known):
    return decode(json.loads(json.dumps(encode(known.saved()), allow_nan=False)))


def test_every_form_is_read_with_its_own_sign():
    known = KnownConstraints(
        [
            lambda x: [x[0] - 0.75, -1],
            {"type": "ineq", "fun": lambda x, least: x[1] - least, "args": (0.125,)},
            NonlinearConstraint(lambda x: x, [0.125, -np.inf], 0.875),
            LinearConstraint([[1, 1], [1, -1]], [1, -np.inf], [1, 0.5]),
        ],
        SQUARE,
    )
    assert (known.inequalities, known.equalities) == (7, 1)
    values = known.values(np.array([[0.25, 0.5]]))
    assert values.tolist() == [[-0.75, -0.5, -1, -0.375, -0.125, -0.625, -0.375]]
    x = np.array([[0.25, 0.5], [0.5, 0.5 + 5e-7], [0.5, 0.5 + 2e-6]])
    assert known.holds(x).tolist() == [False, True, False]


@pytest.mark.parametrize("given", [[], LinearConstraint([1, 1]), lambda x: []])
def test_constraints_without_rows_hold_everywhere(given):
    known, x = KnownConstraints(given, SQUARE), np.full((3, 2), 0.5)
    assert known.values(x).shape == (3, 0)
    assert np.array_equal(known.repair(x, np.random.default_rng(0)), x)


@pytest.mark.parametrize(
    "undefined", [np.nan, np.ma.masked, [np.ma.masked], np.ma.array([-1.0], mask=True)]
)
def test_an_undefined_value_is_a_violation(undefined):
    known = KnownConstraints(lambda x: undefined if x[0] > 0.5 else -1.0, SQUARE)
    assert known.values(np.array([[0.1, 0], [0.9, 0]])).tolist() == [[-1], [np.inf]]
    with pytest.raises(ValueError, match="NaN, masked"):
        known.check(np.array([0.9, 0]))


def test_functions_may_share_an_output_and_overwrite_their_input():
    out = np.zeros(1)

    def below(variable):
        def function(x):
            out[0], x[:] = x[variable] - 0.5, 0
            return out

        return function

    known = KnownConstraints([below(0), below(1)], SQUARE)
    assert known.values(np.array([[1.0, 0.25]])).tolist() == [[0.5, -0.25]]


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        (lambda x: x[0] < 0.5, TypeError, "known_constraints must be numbers, not booleans"),
        (lambda x: [0.0, x[0] < 0.5], TypeError, "known_constraints must be numbers, not booleans"),
        (lambda x: None, TypeError, "returned None"),
        (lambda x: "1", TypeError, "must be a number"),
        (lambda x: [-1.0] * (1 + (x[0] > 0.5)), ValueError, "same number at every point"),
        (lambda x: 1 / 0, ZeroDivisionError, "division"),
        ([ball(1), 3], TypeError, r"known_constraints\[1\] must be a function"),
        (NonlinearConstraint(sum, np.nan, 1), ValueError, "limit of known_constraints is NaN"),
        (NonlinearConstraint(sum, 2, 1), ValueError, "reversed"),
        (NonlinearConstraint(sum, 0, [1, 1]), ValueError, "1 values but 2 limits"),
        (total(3), ValueError, "3 columns, but the space has 2"),
        (LinearConstraint([1, np.nan], 0, 1), ValueError, "holds NaN"),
        ({"type": "le", "fun": sum}, ValueError, "'eq' or 'ineq'"),
        ({"type": "eq", "fun": sum, "arg": 1}, ValueError, "did you mean 'args'"),
        (total(2, 3), ValueError, "known_constraints cannot hold within the bounds"),
        (
            [total(2), LinearConstraint([1, 0], ub=2), LinearConstraint(np.eye(2), lb=[0, 1.5])],
            ValueError,
            r"constraints: row 1 of known_constraints\[2\] cannot hold",
        ),
        ([total(2), total(2, 1.5)], ValueError, r"\[0\] and known_constraints\[1\] cannot hold"),
        (lambda x: x @ x + 2, ValueError, r"known_constraints by 2, at \[.*give x0"),
        (lambda x: np.nan, ValueError, "NaN, masked or infinite"),
    ],
)
def test_a_bad_declaration_is_refused_with_its_cause(given, error, message):
    with pytest.raises(error, match=message):
        KnownConstraints(given, SQUARE)


def test_an_equality_that_no_integers_meet_is_refused():
    with pytest.raises(ValueError, match="on the grids"):
        KnownConstraints(LinearConstraint([2, 4], 7, 7), Space([Integer(0, 9)] * 2))


def test_a_long_conflict_is_named_briefly():
    with pytest.raises(ValueError, match=r"row \d+ of known_constraints and \d+ more cannot hold"):
        KnownConstraints(ordering(30, 0.1), Space(unit(30)))


def test_a_matrix_takes_a_named_choice_only_if_it_is_its_own_index():
    known = KnownConstraints(total(2), Space({"a": Categorical([False, True]), "b": (0, 0.5)}))
    assert known.repair(np.array([[0, 0.3]]), np.random.default_rng(0))[0] == pytest.approx([1, 0])
    with pytest.raises(ValueError, match="linear in 'a'"):
        KnownConstraints(total(2), Space({"a": Categorical([16, 32]), "b": (0, 1)}))


def test_an_infeasible_point_is_told_what_it_breaks():
    given = [ball(5), LinearConstraint(np.eye(2), ub=[1, 0.5])]
    with pytest.raises(ValueError, match=r"x0 breaks row 1 of known_constraints\[1\] by 0.25"):
        KnownConstraints(given, SQUARE, x0=np.array([0, 0.75]))
    with pytest.raises(ValueError, match=r"by 0.5 \(the tolerance is 1e-06\)"):
        KnownConstraints(total(2), SQUARE).check(np.array([0.25, 0.25]))


@pytest.mark.parametrize(
    "name", ["mixed shares", "sparse ordering", "verdict in shares", "ellipsoid", "named"]
)
def test_a_restored_or_rebuilt_one_repairs_bit_for_bit(name):
    space, given = Space(PROBLEMS[name][0]), PROBLEMS[name][1]
    known = KnownConstraints(given, space)
    x = space.decode(np.random.default_rng(0).uniform(-0.5, 0.5, (20, len(space.lower))))
    expected = known.repair(x, np.random.default_rng(1))
    for other in (
        known,
        KnownConstraints(given, space),
        KnownConstraints.restored(through_json(known), space, given),
        KnownConstraints.restored(through_json(known), space, known.callables),
    ):
        assert other.repair(x, np.random.default_rng(1)).tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "pass known_constraints= again"),
        (total(2), "pass known_constraints= again"),
        (ball(0.4), "other values"),
        ([total(2, 0.9), ball(0.5)], "another kind, matrix or limits"),
        ([ordering(2), total(2), ball(0.5)], "3 entries, not 2"),
    ],
)
def test_restoring_needs_the_same_constraints(given, message):
    saved = through_json(KnownConstraints([total(2), ball(0.5)], SQUARE))
    with pytest.raises(ValueError, match=message):
        KnownConstraints.restored(saved, SQUARE, given)


def test_only_functions_are_left_to_pickle():
    assert KnownConstraints(total(2), SQUARE).callables is None
    known = KnownConstraints([ordering(2), two_discs], SQUARE)
    assert pickle.loads(pickle.dumps(known)).callables == [two_discs]
