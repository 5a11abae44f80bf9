"""The name of Bayesian optimization in the catalogue."""

from __future__ import annotations

from askde.algorithms.base import Algorithm
from askde.algorithms.bayes.search import Bayes


def bayes(*, opening: int | None = None, memory: int = 150) -> Algorithm:
    """Gaussian-process search for tuning and other mixed spaces, up to a few hundred evaluations.

    Parameters
    ----------
    opening : int, optional
        The points spread over the space before the model takes over, outside results included.
        By default two more than the variables, from 10 to 20.
    memory : int
        The most results that the model holds: the best half, and the newest of the rest. The
        time for a proposal grows with up to its cube.
    """
    return Bayes(opening, memory)


LISTED = {"bayes": bayes}
