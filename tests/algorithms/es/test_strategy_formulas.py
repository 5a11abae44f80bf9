"""The small strategies against plain transcriptions of their formulas."""

import numpy as np
import pytest

import askde
from askde.algorithms.base import Context, Domain, Results
from askde.algorithms.common.outcomes import make_outcomes
from askde.algorithms.es.box_transformation import MARGIN, from_box, into_box
from askde.algorithms.es.shapes import ActiveCholeskyShape, CholeskyShape

N = 4


def objective(x):
    return (np.cumsum(x - 0.3, axis=-1) ** 2 * 10.0 ** np.arange(N)).sum(axis=-1)


def generations(name, count, **options):
    """Yield the points of each generation of a run without bounds, whose seed is 0."""
    context = Context(Domain.box(N, wall=1e30), np.random.default_rng(0))
    search = askde.get_algorithm(name, **options).start(context)
    for _ in range(count):
        out = search.propose(context)
        yield out.x
        outcomes = make_outcomes(objective(out.x))
        search.learn(Results(out.x, outcomes, np.empty((len(out.x), 0)), out.notes), context)


def test_the_one_fifth_rule():
    rng, points = np.random.default_rng(0), generations("one-plus-one", 200)
    x, sigma, _ = next(points)[0], 0.2, rng.standard_normal(N)
    for (asked,) in points:
        y = x + sigma * rng.standard_normal(N)
        np.testing.assert_allclose(asked, y)
        success = objective(y) <= objective(x)
        x, sigma = y if success else x, sigma * np.exp((1 if success else -0.25) / np.sqrt(N + 1))


@pytest.mark.parametrize("name", ["cholesky-cma", "active-cma"])
def test_the_one_plus_one_cma(name):
    def updated(a, alpha, beta, v):
        w = np.linalg.solve(a, v)
        rho = np.sqrt(1 + beta * (w @ w) / alpha)
        return np.sqrt(alpha) * (a + (rho - 1) / (w @ w) * np.outer(v, w))

    rng, points = np.random.default_rng(0), generations(name, 300, step_size=1e-3)
    x, sigma, _ = next(points)[0], 1e-3, rng.standard_normal(N)
    a, path, p, parents, cases = np.eye(N), np.zeros(N), 2 / 11, [objective(x)], set()
    c, cov = 2 / (N + 2), 2 / (N**2 + 6)
    for (asked,) in points:
        z = rng.standard_normal(N)
        y = x + sigma * a @ z
        np.testing.assert_allclose(asked, y, rtol=1e-6)
        success = objective(y) <= objective(x)
        p += (success - p) / 12
        sigma *= np.exp((p - 2 / 11) / ((1 + N / 2) * (1 - 2 / 11)))
        if success:
            x, parents = y, [*parents, objective(y)]
            path = (1 - c) * path + (p < 0.44) * np.sqrt(c * (2 - c)) * a @ z
            a = updated(a, 1 - cov + (p >= 0.44) * cov * c * (2 - c), cov, path)
            cases.add(p < 0.44)
        elif name == "active-cma" and p < 0.44 and parents[4:] and objective(y) > parents[-5]:
            rate = 0.4 / (N**1.6 + 1)
            rate = 1 / (2 * z @ z - 1) if rate * (2 * z @ z - 1) > 1 else rate
            a = updated(a, 1 + rate, -rate, a @ z)
    assert cases == {True, False}


@pytest.mark.parametrize("beta", [0.3, -0.05])
def test_the_factor_and_its_inverse_follow_a_rank_one_update(beta):
    shape, covariance = CholeskyShape(N), np.eye(N)
    for v in [*np.random.default_rng(0).standard_normal((5, N)), np.zeros(N)]:
        shape.rank_one(0.9, beta, v)
        covariance = 0.9 * covariance + beta * np.outer(v, v)
    np.testing.assert_allclose(shape.factor @ shape.factor.T, covariance, atol=1e-13)
    np.testing.assert_allclose(shape.factor @ shape.inverse, np.eye(N), atol=1e-13)
    np.testing.assert_allclose(shape.deviations**2, covariance.diagonal())


def test_the_safeguard_lets_a_huge_bad_step_at_most_halve_a_variance():
    shape = ActiveCholeskyShape(N)
    shape.punish(np.array([30.0, 0, 0, 0]), 1.0)
    assert (shape.deviations[0] / shape.deviations[1]) ** 2 == pytest.approx(0.5)


def test_dr2():
    rng, c = np.random.default_rng(0), N**-0.5
    x, sigma, d, path, kappa = np.zeros(N), 0.2, np.ones(N), np.zeros(N), np.sqrt(c / (2 - c))
    for asked in generations("dr2", 40):
        z = rng.standard_normal((10, N))
        y = x + sigma * d * z
        np.testing.assert_allclose(asked, y)
        best = objective(y).argmin()
        x, path = y[best], (1 - c) * path + c * z[best]
        sigma *= np.exp(c * (np.linalg.norm(path) / (kappa * np.sqrt(N)) - 1 + 1 / (5 * N)))
        d = d * (np.abs(path) / kappa + 0.35) ** (1 / N)


@pytest.mark.parametrize("plus", [False, True])
@pytest.mark.parametrize("recombine", [False, True])
def test_the_self_adaptive_strategy(plus, recombine):
    rng, x, sigma = np.random.default_rng(0), np.zeros((1, N)), np.array([0.2])
    options = {"population": 9, "parents": 3, "plus": plus, "recombine": recombine}
    for count, asked in enumerate(generations("es", 30, **options)):
        if recombine:
            centres, steps = x.mean(axis=0), sigma.mean()
        else:
            chosen = rng.integers(len(x), size=9)
            centres, steps = x[chosen], sigma[chosen]
        steps = steps * np.exp(rng.standard_normal(9) / np.sqrt(2 * N))
        y = centres + steps[:, None] * rng.standard_normal((9, N))
        np.testing.assert_allclose(asked, y)
        if plus and count:
            y, steps = np.vstack([y, x]), np.concatenate([steps, sigma])
        best = objective(y).argsort()[:3]
        x, sigma = y[best], steps[best]


def test_folding_is_smooth_within_the_bounds_and_undone_by_unfolding():
    domain, y = Domain.box(1), np.linspace(-4, 4, 80_001)[:, None]
    x = into_box(y, domain)
    slopes = np.diff(x[:, 0]) / 1e-4
    assert np.abs(x).max() == pytest.approx(0.5) and np.abs(x).max() <= 0.5
    assert np.abs(np.diff(slopes)).max() < 1e-4 / MARGIN
    np.testing.assert_array_equal(x[np.abs(y) < 0.5 - MARGIN], y[np.abs(y) < 0.5 - MARGIN])
    np.testing.assert_allclose(into_box(from_box(x, domain), domain), x, atol=1e-15)
