"""Write reference/api.md from the docstrings: ``python -m docs.make_reference``."""

from __future__ import annotations

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parent / "reference" / "api.md"
MODULES = [
    "askde",
    "askde.external",
    "askde.report",
    "askde_optuna",
    "askde_nevergrad",
    "askde_sklearn",
    "askde_scipy",
    "askde_gest",
    "askde.parts",
]
INTRODUCTION = """# API reference

Made from the docstrings by `python -m docs.make_reference`. Names not listed here are private.
[Extending askde](../guide/extending.md) introduces [`askde.parts`](#askdeparts)."""
#: A constant has no docstring of its own.
CONSTANTS = {"FAILED": "The outcome of a failed evaluation, which is worse than any other."}


def reference() -> str:
    sections = [INTRODUCTION]
    for module in map(importlib.import_module, MODULES):
        sections.append(f"## `{module.__name__}`")
        for name in module.__all__:
            sections.extend(_describe(name, getattr(module, name)))
    return "\n\n".join(sections) + "\n"


def _describe(name: str, value: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if kind := _kind(value):
        yield f"A kind of [`{kind}`](#{kind.lower()})."
    yield _block(name, value)
    for member, attribute in vars(value).items() if inspect.isclass(value) else ():
        described = inspect.isfunction(attribute) or isinstance(attribute, property | classmethod)
        if described and not member.startswith("_") and attribute.__doc__:
            yield _block(f"{name}.{member}", getattr(value, member))


def _kind(value: Any) -> str | None:
    """Name the nearest public class that a part derives from."""
    parts = importlib.import_module("askde.parts")
    if inspect.isclass(value) and value.__name__ in parts.__all__:
        bases = (base.__name__ for base in value.__mro__[1:])
        return next((base for base in bases if base in parts.__all__), None)
    return None


def _block(name: str, value: Any) -> str:
    text = re.sub(r"\n-{4,}\n", ":\n", CONSTANTS.get(name) or inspect.getdoc(value) or "")
    return f"```text\n{name}{_signature(value)}\n\n{text}\n```"


def _signature(value: Any) -> str:
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return ""
    parameters = inspect.signature(value).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return re.sub(r"<function .*?>|<factory>", "...", str(inspect.Signature(bare)))


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
