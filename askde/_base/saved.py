"""The base class that makes an object part of the saved state."""

from __future__ import annotations

import dis
import functools
import inspect
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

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

    #: For askde's own classes, so that they can be renamed: the class's name in files, which is
    #: not inherited, and the key in files of each attribute that has another name now.
    _stored_as: ClassVar[str]
    _stored_keys: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        name = saved_name(cls)
        if "." not in name and _classes.get(name, cls).__module__ != cls.__module__:
            raise TypeError(f"two askde classes would both be saved as {name!r}")
        _classes[name] = cls


def saved_name(cls: type) -> str:
    """Name a class in a file; ours go without their module, so that they are free to move."""
    if cls.__module__.startswith("askde."):
        return vars(cls).get("_stored_as", cls.__name__)
    return f"{cls.__module__}.{cls.__qualname__}"


@functools.cache
def stored_attributes(cls: type[Saved]) -> dict[str, str]:
    """Map each key that a file may hold for one of askde's classes to its attribute.

    The attributes are those that the class or a base declares, or that their methods assign.
    """
    bases = cls.__mro__[: cls.__mro__.index(Saved)]
    names = {name for base in bases for name in _own_attributes(base)}
    return {cls._stored_keys.get(name, name): name for name in sorted(names)}


def _own_attributes(cls: type) -> Iterator[str]:
    for name, annotation in inspect.get_annotations(cls).items():
        if "ClassVar" not in str(annotation):
            yield name
    for method in filter(inspect.isfunction, vars(cls).values()):
        if dis.opmap["STORE_ATTR"] not in method.__code__.co_code[::2]:
            continue  # taking a method apart is slow
        owner = None
        for instruction in dis.get_instructions(method):
            if instruction.opname == "STORE_ATTR" and owner == "self":
                yield instruction.argval
            if instruction.opname != "EXTENDED_ARG":
                # From Python 3.13 on, one instruction may load two variables.
                loaded = instruction.argval
                owner = loaded[-1] if isinstance(loaded, tuple) and loaded else loaded


def saved_class(name: str) -> type[Saved] | None:
    """Find a class that is already defined. Nothing is imported: the name comes from a file."""
    if name in _classes or "." not in name:
        return _classes.get(name)
    # A script's classes move from `__main__` to a module when another program imports it.
    suffix = name[name.rindex(".") :]
    namesakes = [cls for known, cls in _classes.items() if known.endswith(suffix)]
    return namesakes[0] if len(namesakes) == 1 else None
