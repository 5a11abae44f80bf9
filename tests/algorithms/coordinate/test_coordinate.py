import numpy as np
import pytest

import askde
from askde.algorithms.base import Domain
from askde.algorithms.coordinate.lines import Lines
from askde.algorithms.coordinate.search import Coordinates
from tests.problems import box, run


def rastrigin(x):
    return ((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum(axis=-1)


def next_position(positions, changes):
    lines = Lines(np.array([positions]), np.array([changes]), np.ones((1, len(changes)), bool))
    return lines.extend(Domain.box(1), np.random.default_rng(0))[0][0]


def test_a_bracketed_minimum_gets_the_parabolas_vertex():
    x = np.array([-0.5, -0.2, 0.0, 0.3, 0.5])
    assert next_position(x, (x - 0.07) ** 2) == pytest.approx(0.07)


def test_step_halves_the_easiest_interval():
    # Width over the sum of the roots of the heights: 0.1 / 1, 0.1 / 3 and 0.8 / 5.
    assert next_position([-0.5, -0.4, -0.3, 0.5], [0.0, 1.0, 4.0, 9.0]) == pytest.approx(0.1)


def test_a_separable_function_with_many_minima_is_solved():
    options = {"budget": 1500, "target": 1e-8, "vectorized": True, "seed": 1}
    assert askde.minimize(rastrigin, box(10), "coordinate-search", **options).fun <= 1e-8


@pytest.mark.parametrize(("func", "restarts"), [(rastrigin, 0), (lambda x: x.sum(axis=1) ** 2, 1)])
def test_three_probes_tell_whether_the_variables_interact(func, restarts):
    optimizer = askde.Optimizer(box(4), Coordinates(separable_only=True), seed=1)
    run(optimizer, func, 5)
    assert optimizer.diagnostics["restarts"] == restarts
