"""The coordinate search by name."""

from __future__ import annotations

from collections.abc import Callable

from askde.algorithms.base import Algorithm
from askde.algorithms.coordinate.search import Coordinates


def coordinate_search() -> Algorithm:
    """A global search along each variable, for separable problems (Baudiš and Pošík 2015)."""
    return Coordinates()


LISTED: dict[str, Callable[..., Algorithm]] = {"coordinate-search": coordinate_search}
