"""The listed names reach an optimum on a bound as clipping does, and one beside it too."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import askde
from askde import get_algorithm, parts
from askde.algorithms.de import names as de
from askde.algorithms.pso import names as pso
from tests.algorithms.de import rig
from tests.problems import box, run


def evaluations(algorithm, objective):
    """Return the median evaluations to 1e-6, at most 8,000."""
    counts = []
    for seed in range(5):
        optimizer = askde.Optimizer(box(4), algorithm, budget=8000, seed=seed, target=1e-6)
        while not optimizer.done:
            run(optimizer, objective, 1)
        counts.append(optimizer.evaluations)
    return np.median(counts)


def test_only_a_continuous_coordinate_from_the_near_half_lands():
    context = rig.context(3)
    context.domain = dataclasses.replace(context.domain, step=np.array([0, 0, 0.1]))
    x = np.array([[0.7, 0.7, 0.7], [-0.6, 0.2, 0.2]])
    origins = np.array([[0.1, -0.1, 0.1], [-0.3, 0.0, 0.0]])
    assert parts.LandingRepair().apply(x, origins, context).tolist() == [0, 1, 2, 3]
    assert_allclose(x, [[0.5, 0.2, 0.3], [-0.5, 0.2, 0.2]])


@pytest.mark.parametrize(("step", "longest"), [(0.01, 0.01), (0.0, 0.25)])
def test_a_tenth_of_the_trials_leave_a_bound_that_all_lie_on(step, longest):
    origins = np.tile([0.5, -0.5, 0.0], (4000, 1))
    x = origins + np.array([0, 0, step])
    parts.LandingRepair().apply(x, origins, rig.context())
    lifts = 0.5 - np.abs(x[:, :2])
    assert_allclose((lifts > 0).mean(axis=0), 0.05, atol=0.015)
    assert lifts.min(axis=1).max() == lifts.min() == 0 and longest / 2 < lifts.max() <= longest


@pytest.mark.parametrize("name", ["jade", "sade", "jso", "bare-bones"])
def test_a_corner_is_reached_about_as_soon_as_by_clipping(name):
    def slope(x):
        return (5 - x) @ [1, 2, 4, 8]

    assert evaluations(name, slope) < 2 * evaluations(get_algorithm(name, repair="clip"), slope)


@pytest.mark.parametrize("name", ["de-ae", "pso", "bare-bones"])
def test_an_optimum_beside_a_bound_is_found_where_clipping_sticks(name):
    def bowl(x):
        return ((x - 4.99) ** 2).sum(axis=1)

    assert evaluations(name, bowl) < 2 * evaluations(get_algorithm(name, repair="midpoint"), bowl)


def test_the_listed_names_land_and_the_papers_labels_do_not():
    for names, repair in (("LISTED", parts.LandingRepair()), ("LABELS", parts.MidpointRepair())):
        for name in {**getattr(de, names), **getattr(pso, names)}:
            assert get_algorithm(name).repair == repair, name
