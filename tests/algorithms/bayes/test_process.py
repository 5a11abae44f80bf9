"""The Gaussian process against scikit-learn's, and its fitting against known answers."""

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from askde.algorithms.bayes.process import JITTER, Hyperparameters, Process, unexplained

RNG = np.random.default_rng(0)
X, NEW = RNG.random((40, 3)) - 0.5, RNG.random((7, 3)) - 0.5
Y = np.sin(5 * X[:, 0]) + X[:, 1]
LENGTHS, NOISE = np.array([0.3, 0.6, 1.2]), 0.01


def test_predictions_match_scikit_learn():
    process = Process(X, Y, LENGTHS, NOISE)
    level = process.predict(np.full((1, 3), 1e3))[0][0]
    peer = GaussianProcessRegressor(Matern(LENGTHS, nu=1.5), alpha=NOISE, optimizer=None)
    expected, deviation = peer.fit(X, Y - level).predict(NEW, return_std=True)
    mean, rows = process.predict(NEW)
    np.testing.assert_allclose(mean, expected + level, atol=1e-9)
    np.testing.assert_allclose(unexplained(rows), deviation**2, atol=1e-9)
    np.testing.assert_allclose(process.fitted, peer.predict(X) + level, atol=1e-9)


def test_the_gradient_matches_finite_differences():
    def log_likelihood(logs):
        lengths, noise = np.exp(logs[:-1]), np.exp(logs[-1])
        _, determinant = np.linalg.slogdet(Matern(lengths, nu=1.5)(X) + noise * np.eye(len(X)))
        variance = Process(X, Y, lengths, noise).variance
        return -0.5 * (determinant + (len(X) + 1) * np.log(variance))

    logs = np.log([*LENGTHS, NOISE])
    expected = [
        (log_likelihood(logs + h) - log_likelihood(logs - h)) / 2e-5 for h in 1e-5 * np.eye(4)
    ]
    gradient = np.append(*Process(X, Y, LENGTHS, NOISE).gradient())
    np.testing.assert_allclose(gradient, expected, rtol=1e-5)


def test_believing_keeps_the_mean_and_removes_the_variance():
    process = Process(X, Y, LENGTHS, NOISE)
    believer = process.believing(NEW[:2], np.full(2, JITTER)).believing(
        NEW[2:3], np.full(1, JITTER)
    )
    (mean, rows), (believed, fewer) = process.predict(NEW), believer.predict(NEW)
    np.testing.assert_allclose(believed, mean)
    assert unexplained(fewer)[:3].max() < 2 * JITTER < unexplained(rows).min()


def test_a_cluster_does_not_drag_the_mean():
    x = np.vstack([X[:10], 1e-3 * X])
    far = Process(x, np.append(np.ones(10), np.zeros(40)), LENGTHS / 3, NOISE).predict(NEW + 1e3)
    assert far[0].min() > 0.8


def fitted(y):
    hyperparameters = Hyperparameters.prior(3, 0.02)
    for _ in range(10):
        hyperparameters.fit(X, y / y.std(), np.arange(3))
    return hyperparameters


def test_an_idle_variable_gets_the_longest_scale():
    fast, slow, idle = fitted(Y).lengths
    assert 2 * fast < slow < idle


def test_noise_is_told_from_signal():
    noisy = Y + 0.3 * np.random.default_rng(1).standard_normal(len(Y))
    assert fitted(noisy).noise > 10 * fitted(Y).noise
    assert fitted(noisy).lengths.argmin() == 0
