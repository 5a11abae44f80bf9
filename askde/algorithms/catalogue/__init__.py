"""Algorithms by name.

Each family's ``names`` module has ``LISTED``, and may have ``LABELS`` for the papers' own
settings. Both map a name to a function whose keyword arguments are its options. Installed
packages may add such functions under other names.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from askde._base.checks import unknown, warn
from askde.algorithms.auto import names as auto
from askde.algorithms.base import Algorithm
from askde.algorithms.bayes import names as bayes
from askde.algorithms.catalogue import plugins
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
#: In lower case, since a problem file may spell a name in any.
_RESERVED = {name.lower() for name in _ACCEPTED}


def list_algorithms() -> list[str]:
    """Return the names of the algorithms, the default first.

    Those that installed packages add come last; one that cannot be used is left out with a warning.
    """
    names = list(_LISTED)
    for name in plugins.installed():
        try:
            _added(name)
            plugins.build(name, {})
        except plugins.PluginError as error:
            warn(str(error))
        else:
            names.append(name)
    return names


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
        For an unknown name or option, with the nearest right ones, for a value out of range, or
        for an installed package's algorithm that is broken.

    Examples
    --------
    >>> small_jade = get_algorithm("jade", population=30)
    """
    if not isinstance(name, str):
        raise TypeError(f"an algorithm is a name or comes from get_algorithm, not {name!r}")
    make = _ACCEPTED.get(name) or _added(name)
    known = inspect.signature(make).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        for option in options:
            if option not in known:
                raise ValueError(unknown(f"{name} option", option, known))
    return make(**options) if name in _ACCEPTED else plugins.build(name, options)


def summary(name: str) -> str:
    """Describe a listed algorithm in one line."""
    if name in _LISTED:
        return _first_line(_LISTED[name])
    return _first_line(_added(name)) or f"From {plugins.origin(name)}."


def _first_line(make: Callable[..., Algorithm]) -> str:
    return (inspect.getdoc(make) or "").partition("\n")[0]


def _added(name: str) -> Callable[..., Algorithm]:
    """Return an installed package's function, which may never stand in for one of ours."""
    if name not in plugins.installed():
        raise ValueError(unknown("algorithm", name, [*_ACCEPTED, *plugins.installed()]))
    if name.lower() in _RESERVED:
        raise plugins.PluginError(
            f"the algorithm {name!r} from {plugins.origin(name)} is ignored: askde has that name"
        )
    return plugins.load(name)
