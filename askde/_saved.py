"""The base class that makes an object part of the saved state."""

from __future__ import annotations

from typing import Any

_classes: dict[str, type[Saved]] = {}


class Saved:
    """An object that is saved and loaded with its optimizer, with no code of its own for it.

    Its attributes may hold None, booleans, numbers, text, NumPy arrays, other `Saved`
    objects, and lists, tuples and dicts of these. Two attributes must not share an array that
    is changed in place, because each is loaded with a copy of its own.

    The value of a `functools.cached_property` is left out, which suits derived constants and
    scratch space. A dataclass field that an older file lacks is given its default.

    Slots are saved too. They suit a class that is used for every evaluation, because CPython
    reaches ordinary attributes more slowly once saving has asked for their dict.
    """

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        name = saved_name(cls)
        if "." not in name and _classes.get(name, cls).__module__ != cls.__module__:
            raise TypeError(f"two askde classes would both be saved as {name!r}")
        _classes[name] = cls


def saved_name(cls: type) -> str:
    """Name a class in a file; ours go without their module, so that they are free to move."""
    if cls.__module__.startswith("askde."):
        return cls.__name__
    return f"{cls.__module__}.{cls.__qualname__}"


def saved_class(name: str) -> type[Saved] | None:
    """Find a class that is already defined. Nothing is imported: the name comes from a file."""
    if name in _classes or "." not in name:
        return _classes.get(name)
    # A script's classes move from `__main__` to a module when another program imports it.
    suffix = name[name.rindex(".") :]
    namesakes = [cls for known, cls in _classes.items() if known.endswith(suffix)]
    return namesakes[0] if len(namesakes) == 1 else None
