"""The answers about bounds and constraints."""

import numpy as np
import pytest

from askde import Categorical, Integer, Real
from tests.report.support import answers, bowl, made_up


def contacts(found):
    return [contact[:3] for contact in found.bounds.contacts]


def states(found):
    return [standing.state for standing in found.constraints.standings]


@pytest.mark.parametrize(("algorithm", "budget"), [("jade", 1500), ("trust-region", 50)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_and_a_constraint_that_hold_the_optimum(algorithm, budget, sign):
    def function(x):
        return sign * ((x - [7, 1, 1]) ** 2).sum(), [x[1] + x[2], 1e-6 * (x[1] - 4)]

    direction = "minimize" if sign > 0 else "maximize"
    found = answers(function, 3, budget, algorithm, constraints=True, direction=direction)
    assert contacts(found) == [("x0", "upper", "5")] and states(found) == ["active", "slack"]


def test_widening_is_advised_only_for_a_parameter_that_matters():
    rng = np.random.default_rng(1)
    x = np.vstack(
        [rng.random((40, 3)), rng.random((8, 3)) * [0.01, 1, 0.1] + [0, 0, 0.45], [0, 1, 0.5]]
    )
    text = made_up(x, x[:, 0] + (x[:, 2] - 0.5) ** 2).bounds.text
    assert "Widen the range of x0 (lower bound, 0)" in text
    assert "x1 (upper bound, 1) is on a bound but has little or no effect" in text
    assert "Widen" not in made_up(x[-5:], x[-5:, 0]).bounds.text
    # x1 matters, but not at the optimum.
    found = made_up(x, x[:, 0] * (1 + 9 * x[:, 1]) + 9 * (x[:, 2] - 0.5) ** 2)
    assert found.importance.verdicts["x1"] == "matters"
    assert "x1 (upper bound, 1) is on a bound; the trials do not show" in found.bounds.text


def test_bounds_of_logs_grids_and_open_ranges():
    space = {
        "small": Real(1e-6, 1, log=True),
        "least": Real(1e-6, 1, log=True),
        "grid": Integer(0, 10, step=3),
        "inner": Integer(0, 10),
        "switch": Integer(0, 1),
        "kind": Categorical(["a", "b", "c"]),
        "open": Real(0, None, start=3, scale=2),
        "off": Real(0, 1, when={"kind": ["c"]}),
    }

    def function(p):
        logs = (np.log10(p["small"]) + 4) ** 2 + np.log10(p["least"])
        return logs - p["grid"] + (p["inner"] - 1) ** 2 + p["switch"] + p["open"] + ord(p["kind"])

    expected = [("least", "lower", "1e-06"), ("grid", "upper", "9"), ("open", "lower", "0")]
    assert contacts(answers(function, space, 3000)) == expected


def test_an_optimum_near_the_end_of_a_careless_range_is_not_on_it():
    assert contacts(answers(lambda x: (x[0] - 3) ** 2, [(0, 1e6)], 30, "trust-region")) == []


def test_a_constraint_that_only_better_trials_break_is_in_the_way():
    found = answers(lambda x: (x[0], [2.5 - x[0]]), [Integer(0, 9)], 10, constraints=True)
    (standing,) = found.constraints.standings
    assert standing[1:5] == ("in the way", 7, 10, 0.5)
    assert found.table.outputs["objective"][standing.blocked] == 0


def test_an_equality():
    found = answers(bowl, 2, 40, "trust-region", equalities=lambda x: x[0] - x[1], tolerance=1e-3)
    assert states(found) == ["equality"] and found.table.best.is_feasible


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (lambda x: [x[0] - 9, 1 + x[0] ** 2], "constraint 1 was never met"),
        (lambda x: [x[0] + 1, 1 - x[0]], "never all at once"),
    ],
)
def test_nothing_feasible(limits, words):
    found = answers(bowl, 2, 300, constraints=limits)
    assert words in found.constraints.text and "not met" in states(found)
    assert found.convergence.state == "stalled"


def test_a_front_is_held_by_a_bound_and_in_part_by_a_constraint():
    def function(x):
        return [x[0] + x[1], 1 - x[0] + x[1]], [x[0] - 0.75, x[1] - 2]

    space, direction = [Real(0, 1, step=0.125), Real(0, 1, step=0.25)], ["minimize"] * 2
    found = answers(function, space, 45, "random", constraints=True, direction=direction)
    assert [each[:4] for each in found.bounds.contacts] == [("x1", "lower", "0", 7)]
    assert states(found) == ["active", "slack"] and "1 of 7 designs" in found.constraints.text
