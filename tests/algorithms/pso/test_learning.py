"""The velocity rule of CLPSO."""

import numpy as np
from numpy.testing import assert_allclose

import askde
from askde import parts
from tests.algorithms.de import rig
from tests.problems import box, run


def at_rest(size, dimension):
    """Every particle is at 0, and particle i remembers the point i / 1000 with the value i."""
    zeros, numbers = np.zeros((size, dimension)), np.arange(size)
    memories, context = zeros + numbers[:, None] / 1000, rig.context(dimension)
    rule = parts.ComprehensiveLearning()
    rule.begin(size, dimension)
    return rule, parts.Flight(zeros, zeros, memories, rig.outcomes(numbers), numbers[None], context)


def test_later_particles_learn_more_and_from_the_better_of_two():
    rule, flight = at_rest(10, 8000)
    velocities = rule.velocities(flight)
    teachers, columns = np.divmod(rule.exemplars, 8000)
    assert (columns == np.arange(8000)).all()
    chances = 0.5 * np.expm1(5 * np.arange(10) / 9) / np.expm1(5)
    assert_allclose((teachers != np.arange(10)[:, None]).mean(axis=1), chances, atol=0.025)
    wins = (19 - 2 * np.arange(9)) / 100
    assert_allclose(np.bincount(teachers[9])[:9] / 4000, wins, atol=0.025)
    factors = velocities[teachers > 0] / (teachers[teachers > 0] / 1000)
    assert_allclose([factors.min(), factors.max()], [0, 1.49445], atol=1e-3)


def test_a_particle_chooses_anew_after_five_moves_without_a_gain():
    rule, flight = at_rest(4, 200)
    rule.velocities(flight)
    first = rule.exemplars.copy()
    for move in range(1, 6):
        flight.outcomes[2] -= 0.1j
        rule.velocities(flight)
        assert (rule.exemplars[2] == first[2]).all()
        assert (rule.exemplars[3] == first[3]).all() == (move < 5)


def test_clpso_solves_a_separable_rugged_function():
    def rastrigin(x):
        return ((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)

    optimizer = askde.Optimizer(box(6), "clpso", budget=20_000, seed=1)
    run(optimizer, rastrigin, 20_000)
    assert optimizer.best.value < 0.01
