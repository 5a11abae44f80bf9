"""The response surface: its fit, and its derivatives."""

import numpy as np
import pytest

from askde.algorithms.surface.regression import Surface, SurfaceTuning, Terms


def fitted(function, deviation):
    rng = np.random.default_rng(0)
    terms, tuning, u = Terms(3, rng), SurfaceTuning.prior(), rng.standard_normal((300, 3))
    y = rng.normal(function(u), deviation)
    return [tuning.fit(terms, u, terms.at(u), y, np.ones(300)) for _ in range(4)][-1], u


def test_a_quadratic_is_recovered_from_under_the_noise():
    hessian = np.array([[2, 1, 0], [1, 4, 0], [0, 0, 1.0]])
    surface, u = fitted(lambda u: ((u @ hessian) * u).sum(axis=1) / 2 + u[:, 0], 0.3)
    assert surface.curvature() == pytest.approx(hessian, abs=0.1)
    assert surface.residual == pytest.approx(0.3, rel=0.15)
    assert surface.bumpiness(u) < 0.05


def test_a_kink_shows_as_bumps():
    surface, u = fitted(lambda u: 3 * np.abs(u).sum(axis=1), 0.1)
    assert surface.bumpiness(u) > 0.3


def test_the_derivatives_are_those_of_the_values():
    rng = np.random.default_rng(1)
    terms = Terms(3, rng)
    surface = Surface(terms, rng.standard_normal(len(terms.kinds)), 1.0, 1.0)
    u, steps = rng.standard_normal(3), 1e-5 * np.eye(3)
    value, gradient = surface.value_and_gradient(u)
    assert value == pytest.approx(surface(u[None])[0])
    assert gradient == pytest.approx((surface(u + steps) - surface(u - steps)) / 2e-5, rel=1e-5)
    # By Stein's lemma, the mean Hessian is the mean of f(u) (u uᵀ - I): a Gauss-Hermite sum.
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    grid = np.stack(np.meshgrid(*[nodes] * 3), axis=-1).reshape(-1, 3)
    masses = surface(grid) * np.prod(np.meshgrid(*[weights / weights.sum()] * 3), axis=0).ravel()
    expected = grid.T * masses @ grid - masses.sum() * np.eye(3)
    assert surface.curvature() == pytest.approx(expected, abs=1e-4)
