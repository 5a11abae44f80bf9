"""Black-box optimization as ask/tell state machines with exact resume."""

from askde import _compat
from askde._state import document as state  # noqa: F401 - it was `askde.state` in 0.1
from askde._state.document import StateError
from askde.algorithms.base import Algorithm
from askde.algorithms.catalogue import get_algorithm, list_algorithms
from askde.minimize import Result, maximize, minimize
from askde.optimizer import Optimizer
from askde.space import Categorical, Integer, Real
from askde.trials import Batch, Best, Trial

__version__ = "0.2.0"

_compat.install()

__all__ = [
    "Algorithm",
    "Batch",
    "Best",
    "Categorical",
    "Integer",
    "Optimizer",
    "Real",
    "Result",
    "StateError",
    "Trial",
    "get_algorithm",
    "list_algorithms",
    "maximize",
    "minimize",
]
