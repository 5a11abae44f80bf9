"""The default algorithm by name."""

from __future__ import annotations

from collections.abc import Callable

from askde.algorithms.auto.algorithm import Auto
from askde.algorithms.base import Algorithm


def auto(*, tuning: bool = False) -> Algorithm:
    """The default: a plan over the other algorithms, fitted to the space and the budget.

    Parameters
    ----------
    tuning : bool
        Whether the objective is rough, as a model's validation score is. Then the plan opens with
        `bayes` in any space of up to 200 variables.
    """
    return Auto(tuning=tuning)


LISTED: dict[str, Callable[..., Algorithm]] = {"auto": auto}
