"""How SciPy's optimizers take seeds and callbacks."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult


def make_generator(rng: Any) -> np.random.Generator:
    """With no seed SciPy draws from NumPy's global state, which ``np.random.seed`` repeats."""
    if rng is None or rng is np.random or isinstance(rng, np.random.RandomState):
        rng = (np.random if rng is None else rng).randint(2**32, size=4, dtype=np.uint32)
    elif isinstance(rng, np.random.Generator | np.random.BitGenerator):
        # A generator of our own: the parts need 64 bits a draw, which not every kind gives.
        rng = np.random.default_rng(rng).integers(2**32, size=4)
    return np.random.default_rng(rng)


def taking_result(callback: Callable[..., Any], *fields: str) -> Callable[[OptimizeResult], Any]:
    """Pass a callback the result if its parameter's name asks for it; else ``x`` and `fields`."""
    with contextlib.suppress(ValueError):  # a built-in without a signature
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x, *(result[name] for name in fields))
