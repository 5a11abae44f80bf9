"""Options that take a part's name or a part object."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from askde._base.checks import unknown

T = TypeVar("T")


def as_part(option: str, value: Any, kind: Any, names: Mapping[str, Callable[[], T]]) -> T:
    """Return `value` if it is a part of the class `kind`, or make the part that it names."""
    if isinstance(value, str):
        if value not in names:
            raise ValueError(unknown(option, value, names))
        return names[value]()
    if not isinstance(value, kind):
        given = f"the class {value.__name__}" if isinstance(value, type) else f"{value!r:.60}"
        choices = f"one of {', '.join(names)}, or " if names else ""
        raise TypeError(f"{option} must be {choices}a {kind.__name__} object, not {given}")
    return value


def check_part(option: str, value: Any, kind: type) -> None:
    """Refuse anything but an object of the class `kind`."""
    if isinstance(value, str):
        raise TypeError(f"{option} must be a {kind.__name__} object; get_algorithm takes names")
    as_part(option, value, kind, {})
