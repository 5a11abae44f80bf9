"""The large-scale search by name."""

from __future__ import annotations

from collections.abc import Callable

from askde.algorithms.base import Algorithm
from askde.algorithms.common.options import as_part
from askde.algorithms.de import names as de
from askde.algorithms.es import names as es
from askde.algorithms.large.search import LargeScale
from askde.algorithms.population.sizes import PerVariable


def large_scale(
    *, explorer: str | Algorithm | None = None, explorer_share: float = 0.3
) -> Algorithm:
    """For hundreds of variables and more: a global search in turns with several local ones.

    After SHADE-ILS (Molina, LaTorre and Herrera 2018).

    Parameters
    ----------
    explorer : str or Algorithm, optional
        The global search: the name of a differential evolution or an evolution strategy, or any
        configuration. By default it is SHADE with at most 50 members.
    explorer_share : float
        The least share of the evaluations that it gets.
    """
    if explorer is None:
        # Reaching a bound is left to the local searches.
        explorer = de.shade(population=PerVariable(5, least=20, most=50), repair="midpoint")
    return LargeScale(
        as_part("explorer", explorer, Algorithm, de.LISTED | es.LISTED), explorer_share
    )


LISTED: dict[str, Callable[..., Algorithm]] = {"large-scale": large_scale}
