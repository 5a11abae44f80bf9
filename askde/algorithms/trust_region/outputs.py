"""From results to the outputs that the models are fitted to."""

from __future__ import annotations

import numpy as np

from askde.algorithms.base import ProblemSpec, Results
from askde.algorithms.common.outcomes import LARGEST


def outputs_of(x: np.ndarray, results: Results, problem: ProblemSpec) -> np.ndarray:
    """Return the value, the known inequalities, the others, and each equality's residual."""
    constraints, equalities = results.constraints, problem.equalities
    if equalities and constraints.size:
        constraints, above, below = np.hsplit(constraints, [-2 * equalities, -equalities])
        with np.errstate(invalid="ignore"):
            constraints = np.hstack([constraints, above / 2 - below / 2])
    known = [problem.known(x)] if problem.known else []
    return np.column_stack([results.outcomes.imag, *known, constraints])


def shows_violation(results: Results) -> np.ndarray:
    """Tell which results have constraints that were all measured, and not all met."""
    constraints = results.constraints
    return (np.abs(constraints) < LARGEST).all(axis=1) & (constraints > 0).any(axis=1)
