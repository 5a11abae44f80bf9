import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import askde
from askde import parts
from tests.algorithms.de import rig


def taken(crossover, cr, dimension=6):
    made = rig.generation(rig.population(8, dimension), 2000, cr=cr)
    trials = crossover.cross(made.parents + 1.0, made)
    mask = trials != made.parents
    assert_allclose(trials, made.parents + mask)
    return mask


@pytest.mark.parametrize("cr", [0.0, 0.3, 1.0])
def test_binomial_takes_one_coordinate_and_the_others_by_chance(cr):
    mask = taken(parts.Binomial(), cr)
    assert mask.sum(axis=1).min() == (6 if cr == 1 else 1)
    assert mask.sum(axis=1).max() == (1 if cr == 0 else 6)
    assert_allclose(mask.mean(axis=0), (1 + 5 * cr) / 6, atol=0.012)
    assert taken(parts.Binomial(forced=False), cr).mean() == pytest.approx(cr, abs=0.005)


@pytest.mark.parametrize("cr", [0.0, 0.7, 1.0])
def test_exponential_takes_one_cyclic_run_of_geometric_length(cr):
    mask = taken(parts.Exponential(), cr)
    assert ((mask != np.roll(mask, 1, axis=1)).sum(axis=1) <= 2).all()
    at_least = (mask.sum(axis=1)[:, None] > np.arange(6)).mean(axis=0)
    assert_allclose(at_least, cr ** np.arange(6), atol=0.012)
    assert np.ptp(mask.mean(axis=0)) < 0.02


def test_no_crossover_keeps_the_mutant():
    assert taken(parts.NoCrossover(), 0.0).all()


def test_orientation_stretches_a_step_as_algorithm_7_does_in_a_box_10_wide():
    members = rig.population()
    oriented = rig.begun(parts.Oriented(parts.NoCrossover()), members)
    made = rig.generation(members)
    steps, orientations = np.random.default_rng(2).normal(0, 0.1, (2, 8, 3))
    steps[0] = orientations[1] = 0
    members.traits["orientation"][:] = orientations
    moved = oriented.cross(made.parents + steps, made) - made.parents
    assert_allclose(moved[:2], steps[:2])
    for m, o, ours in zip(10 * steps[2:], 10 * orientations[2:], moved[2:], strict=True):
        cosine = m @ o / np.linalg.norm(m) / np.linalg.norm(o)
        assert_allclose(10 * ours, m + 0.5 * (cosine + 1) * np.linalg.norm(0.5 * o) * m)


def test_orientation_cools_and_takes_in_successes_and_its_influence_adapts():
    members = rig.population()
    oriented = rig.begun(parts.AdaptiveOriented(), members)
    members.traits["orientation"][:] = 1.0
    notes = {"origin": np.full((3, 3), 0.1), "influence": [0.2, 0.9, 0.6]}
    told = rig.feedback([0, 2, 0], [1, 1, 1], np.full((3, 3), 0.4), **notes)
    oriented.learn(told, members, rig.context())
    assert_allclose(members.traits["orientation"][:4, 0], [0.44, 0.2, 0.44, 1.0])
    assert oriented.influence == pytest.approx(0.5)  # the Lehmer mean of 0.2 and 0.6
    told.notes["influence"][:] = 1.0
    oriented.learn(told, members, rig.context())
    assert oriented.influence == pytest.approx(0.55)


def test_adaptive_encoding_follows_hansens_update():
    n, mu, rng = 3, 4, np.random.default_rng(3)
    encoding = rig.begun(parts.AdaptiveEncoding(), rig.population(2 * mu, n))
    w = math.log(mu + 1) - np.log(np.arange(1, mu + 1))
    w /= w.sum()
    mass, c_p = 1 / (w @ w), 1 / math.sqrt(n)
    c_1 = 1.6 / ((n + 1.3) ** 2 + mass)
    c_mu = 1.6 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + 0.2 * mass)
    c, inverse, path, mean = np.eye(n), np.eye(n), np.zeros(n), None
    for _ in range(6):
        x = rng.standard_cauchy((mu, n)) * [1, 0.1, 0.01]
        encoding.update(x)
        if mean is not None:
            lengths = np.linalg.norm((x - mean) @ inverse.T, axis=1)
            alphas = math.sqrt(n) * np.minimum(1 / np.median(lengths), 2 / lengths)
            shift = w @ x - mean
            shift *= math.sqrt(n) / np.linalg.norm(inverse @ shift)
            path = (1 - c_p) * path + math.sqrt(c_p * (2 - c_p)) * shift
            c = (1 - c_1 - c_mu) * c + c_1 * np.outer(path, path)
            c += c_mu * ((x - mean).T * w * alphas**2) @ (x - mean)
            values, vectors = np.linalg.eigh(c)
            inverse = np.linalg.inv(vectors * np.sqrt(values))
            assert_allclose(encoding.covariance, c / values[-1], atol=1e-12)
        mean = w @ x

    made = rig.generation(rig.population(8, n), 10, cr=0.0)
    step = np.array([0.3, -0.2, 0.1])
    along = (encoding.cross(made.parents + step, made) - made.parents) @ vectors
    changed = np.abs(along) > 1e-9
    assert (changed.sum(axis=1) == 1).all()
    assert_allclose(along, changed * (step @ vectors), atol=1e-9)


def test_adaptive_encoding_learns_from_the_best_half_of_what_it_collected():
    members = rig.population(4)
    encoding = rig.begun(parts.AdaptiveEncoding(), members)
    encoding.learn(rig.feedback([3, 9], [5, 5], np.eye(3)[[0, 0]]), members, rig.context())
    assert encoding.mean is None
    encoding.learn(rig.feedback([4, 1], [5, 5], np.eye(3)[1:]), members, rig.context())
    weights = np.log([1.5, 1, 3])
    assert_allclose(encoding.mean, weights / weights.sum())


def test_adaptive_encoding_refuses_a_size_that_cannot_fit():
    with pytest.raises(ValueError, match="jade"):
        askde.Optimizer([(0, 1)] * 100_000, askde.get_algorithm("de-ae", population=4))
