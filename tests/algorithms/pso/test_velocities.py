"""Each velocity rule against its formula, with the same random numbers."""

import numpy as np
import pytest

from askde.algorithms.base import Context, Domain
from askde.algorithms.common.outcomes import make_outcomes
from askde.algorithms.pso import (
    BareBones,
    DecreasingInertia,
    Flight,
    FullyInformed,
    Inertia,
    LimitedVelocity,
)

X, V, P = np.random.default_rng(0).uniform(-0.1, 0.1, (3, 5, 3))
VALUES = np.array([3.0, 1.0, 4.0, 5.0, 2.0])
RING = np.array([[4, 1], [0, 2], [1, 3], [2, 4], [3, 0]])
G = P[[1, 1, 1, 4, 4]]


def twin():
    return np.random.default_rng(1)


def flight(neighbours=RING, spent=0, outcomes=None):
    context = Context(Domain.box(3), twin(), budget=100, evaluations=spent)
    outcomes = make_outcomes(VALUES) if outcomes is None else outcomes
    return Flight(X.copy(), V.copy(), P.copy(), outcomes, neighbours, context)


def test_leaders_with_and_without_the_particle_itself():
    np.testing.assert_array_equal(flight().leaders(), G)
    np.testing.assert_array_equal(flight().leaders(False), P[[1, 0, 1, 4, 0]])
    np.testing.assert_array_equal(flight(np.arange(5)[None]).leaders(False), P[[1, 4, 1, 1, 1]])


def test_a_feasible_memory_leads_a_lower_infeasible_one():
    outcomes = make_outcomes(VALUES, np.array([[0.0], [1], [0], [0], [0]]))
    np.testing.assert_array_equal(flight(outcomes=outcomes).leaders(), P[[4, 0, 2, 4, 4]])


@pytest.mark.parametrize(
    ("rule", "spent", "weight", "pull", "width", "limit"),
    [
        (Inertia(), 0, 0.7298, 1.49618, 3, 1),
        (Inertia(scalar_share=1), 0, 0.7298, 1.49618, 1, 1),
        (DecreasingInertia(), 0, 0.9, 1.49618, 3, 1),
        (DecreasingInertia(), 40, 0.7, 1.49618, 3, 1),
        (DecreasingInertia(), 500, 0.4, 1.49618, 3, 1),
        (LimitedVelocity(), 0, 1, 2, 3, 0.05),
    ],
)
def test_the_inertia_family(rule, spent, weight, pull, width, limit):
    own, social = pull * twin().random((2, 5, width))
    expected = np.clip(weight * V + own * (P - X) + social * (G - X), -limit, limit)
    np.testing.assert_allclose(rule.velocities(flight(spent=spent)), expected)


def test_a_share_of_the_moves_has_scalar_factors():
    still = np.zeros((2000, 3))
    context = Context(Domain.box(3), twin())
    outcomes, everyone = make_outcomes(np.zeros(2000)), np.arange(2000)[None]
    swarm = Flight(still, still, still + 0.1, outcomes, everyone, context)
    moves = Inertia(scalar_share=0.3).velocities(swarm)
    assert np.mean(np.ptp(moves, axis=1) == 0) == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(("share", "width"), [(0, 3), (1, 1)])
def test_fips_averages_over_the_neighbours_and_skips_padding(share, width):
    neighbours = np.array([[4, 1], [0, 1], [1, 3], [2, 4], [3, 0]])
    factors = 4.1 * twin().random((2, 5, width))
    expected = [
        V[i] + np.mean([factors[k, i] * (P[m] - X[i]) for k, m in enumerate(row) if m != i], axis=0)
        for i, row in enumerate(neighbours)
    ]
    moves = FullyInformed(scalar_share=share).velocities(flight(neighbours))
    np.testing.assert_allclose(moves, 0.729843788 * np.array(expected))


def test_bare_bones_uses_the_gap_as_the_standard_deviation():
    z = twin().standard_normal(X.shape) * np.sign(G - P)
    moved = X + BareBones(include_own=True).velocities(flight())
    np.testing.assert_allclose(moved, (P + G) / 2 + np.abs(P - G) * z)


def test_a_bare_bones_leader_does_not_repeat_its_point():
    assert np.abs(X + BareBones().velocities(flight()) - P).min() > 1e-6
