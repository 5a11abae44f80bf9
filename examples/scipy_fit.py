"""Fit a damped oscillation with SciPy's `differential_evolution`, and with askde's."""

import numpy as np
import scipy.optimize

import askde_scipy

TIMES = np.linspace(0, 10, 200)
#: Amplitude, decay rate, angular frequency and phase.
BOUNDS = [(0, 10), (0, 2), (0, 20), (-np.pi, np.pi)]


def signal(p):
    return p[0] * np.exp(-p[1] * TIMES) * np.cos(p[2] * TIMES + p[3])


def misfit(p, measured):
    return np.sum((signal(p) - measured) ** 2)


measured = signal([3, 0.3, 7, 1]) + np.random.default_rng(0).normal(0, 0.1, len(TIMES))
for module in (scipy.optimize, askde_scipy):
    result = module.differential_evolution(misfit, BOUNDS, args=(measured,), seed=1)
    print(f"{module.__name__:15} {result.fun:.4f} at {result.x.round(3)}, {result.nfev} calls")
