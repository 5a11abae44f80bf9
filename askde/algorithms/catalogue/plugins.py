"""The names that installed packages add, through the entry-point group ``askde.algorithms``."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from askde.algorithms.base import Algorithm

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "askde.algorithms"
#: A name goes into problem files, Optuna's attributes and Nevergrad's registry as it is.
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.-]{0,63}")


class PluginError(ValueError):
    """An installed package names an algorithm that cannot be used."""


@functools.cache
def installed() -> dict[str, list[EntryPoint]]:
    """Find who declares each name, in alphabetical order. Nothing of theirs is imported."""
    from importlib.metadata import entry_points  # slow to import, and seldom needed

    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: (entry.name, entry.value)):
        found.setdefault(entry.name, []).append(entry)
    return found


def origin(name: str) -> str:
    """Word where a name is declared."""
    return " and ".join(
        f"{entry.dist.name if entry.dist else 'a package'} ({entry.value})"
        for entry in installed()[name]
    )


def load(name: str) -> Callable[..., Any]:
    """Import the function that makes an added algorithm."""
    entry, *rivals = installed()[name]
    if any(rival.value != entry.value for rival in rivals):
        raise PluginError(f"the algorithm {name!r} is declared by {origin(name)}; uninstall one")
    if not _NAME.fullmatch(name):
        raise _broken(name, "needs a name of up to 64 letters, digits and _.-, a letter first")
    try:
        make = entry.load()
    except Exception as error:
        raise _broken(name, f"could not be imported: {type(error).__name__}: {error}") from error
    if not callable(make):
        raise _broken(name, f"must be a function that returns an Algorithm, not {make!r:.60}")
    return make


def build(name: str, options: dict[str, Any]) -> Algorithm:
    """Call an added algorithm's function. A refusal of the user's options is passed on as it is."""
    make = load(name)
    try:
        algorithm = make(**options)
    except Exception as error:
        if options and isinstance(error, TypeError | ValueError):
            raise
        raise _broken(name, f"failed: {type(error).__name__}: {error}") from error
    if not isinstance(algorithm, Algorithm):
        raise _broken(name, f"must return an Algorithm, not {algorithm!r:.60}")
    return algorithm


def _broken(name: str, fault: str) -> PluginError:
    return PluginError(f"the algorithm {name!r} from {origin(name)} {fault}")
