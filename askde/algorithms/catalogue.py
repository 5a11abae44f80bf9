"""Algorithms by name.

Each family's ``names`` module has ``LISTED``, and may have ``LABELS`` for the papers' own
settings. Both map a name to a function whose keyword arguments are its options.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from askde._base.checks import unknown
from askde.algorithms.auto import names as auto
from askde.algorithms.base import Algorithm
from askde.algorithms.bayes import names as bayes
from askde.algorithms.coordinate import names as coordinate
from askde.algorithms.de import names as de
from askde.algorithms.designs import names as designs
from askde.algorithms.es import names as es
from askde.algorithms.large import names as large
from askde.algorithms.pso import names as pso
from askde.algorithms.trust_region import names as trust_region

_LISTED: dict[str, Callable[..., Algorithm]] = {
    **auto.LISTED,
    **de.LISTED,
    **pso.LISTED,
    **es.LISTED,
    **trust_region.LISTED,
    **coordinate.LISTED,
    **large.LISTED,
    **bayes.LISTED,
    **designs.LISTED,
}
_ACCEPTED: dict[str, Callable[..., Algorithm]] = {**_LISTED, **de.LABELS, **pso.LABELS}


def list_algorithms() -> list[str]:
    """Return the names of the algorithms, the default first."""
    return list(_LISTED)


def get_algorithm(name: str, **options: Any) -> Algorithm:
    """Return an algorithm's configuration, to pass wherever an algorithm is expected.

    Parameters
    ----------
    name : str
        One of `list_algorithms`, or a paper's own label such as ``"JADEctpb"``,
        ``"DE_R_B1_BIN_0"`` or ``"PS_I_N_S"``.
    **options
        Settings in place of the defaults. A part is given by its name or as an object.

    Raises
    ------
    ValueError
        For an unknown name or option, with the nearest right ones, or a value out of range.

    Examples
    --------
    >>> small_jade = get_algorithm("jade", population=30)
    """
    if not isinstance(name, str):
        raise TypeError(f"an algorithm is a name or comes from get_algorithm, not {name!r}")
    if name not in _ACCEPTED:
        raise ValueError(unknown("algorithm", name, _ACCEPTED))
    make = _ACCEPTED[name]
    known = inspect.signature(make).parameters
    for option in options:
        if option not in known:
            raise ValueError(unknown(f"{name} option", option, known))
    return make(**options)


def summary(name: str) -> str:
    """Describe a listed algorithm in one line."""
    return (inspect.getdoc(_LISTED[name]) or "").partition("\n")[0]
