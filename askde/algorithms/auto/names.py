"""The default algorithm by name."""

from __future__ import annotations

from collections.abc import Callable

from askde.algorithms.auto.algorithm import Auto
from askde.algorithms.base import Algorithm


def auto() -> Algorithm:
    """The default: a plan over the other algorithms, fitted to the space and the budget."""
    return Auto()


LISTED: dict[str, Callable[..., Algorithm]] = {"auto": auto}
