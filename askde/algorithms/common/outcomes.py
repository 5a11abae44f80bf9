"""The one ordering of outcomes: feasible by value, then infeasible by violation, then failed.

An outcome is the complex number ``violation + 1j * value``. NumPy orders complex numbers by
their real part first, so ``<``, ``argsort``, ``argmin`` and ``minimum`` on outcome arrays give
that ordering directly. Values are finite and always minimised; a failure has infinite violation.
"""

from __future__ import annotations

import numpy as np

from askde._base.kernels import kernel

FAILED = np.complex128(complex(np.inf, 0.0))
#: Values and violations are cut to this size, so that their differences cannot overflow.
LARGEST = 1e300


def make_outcomes(values: np.ndarray, constraints: np.ndarray | None = None) -> np.ndarray:
    """Combine values (n,) and constraints (n, m). NaN in either, or a value of +inf, fails."""
    outcomes = _plain_outcomes(values)
    if constraints is not None and constraints.size:
        violations = np.minimum(np.clip(constraints, 0.0, LARGEST).sum(axis=1), LARGEST)
        outcomes.real += violations
        outcomes[~succeeded(outcomes)] = FAILED
    return outcomes


@kernel
def _plain_outcomes(values: np.ndarray, /) -> np.ndarray:
    outcomes = np.zeros(len(values), dtype=np.complex128)
    outcomes.imag = values
    if not np.abs(values).max(initial=0.0) <= LARGEST:
        outcomes.imag = np.clip(outcomes.imag, -LARGEST, LARGEST)
        outcomes[~(values < np.inf)] = FAILED
    return outcomes


def succeeded(outcomes: np.ndarray) -> np.ndarray:
    """Tell which evaluations gave a result, feasible or not."""
    return outcomes.real < np.inf


def has_value(outcomes: np.ndarray) -> np.ndarray:
    """Tell which outcomes have a value that a model can use.

    Until a result is feasible, a failure whose constraints are violated is passed on as an
    infeasible outcome of the value `LARGEST`, so that its constraints show the way.
    """
    return succeeded(outcomes) & ((outcomes.real == 0) | (outcomes.imag < LARGEST))


def gains(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Measure by how much each `new` beats its `old`; only for pairs with ``new < old``.

    The gain is in violation where that fell, otherwise in value. Beating a failure has no
    size, so it gains 0.
    """
    gain = np.where(old.real > new.real, old.real - new.real, old.imag - new.imag)
    gain[gain == np.inf] = 0.0
    return gain
