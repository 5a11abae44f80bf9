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
    "askde_optuna",
    "askde_nevergrad",
    "askde_sklearn",
    "askde_scipy",
    "askde_gest",
]
INTRODUCTION = """# API reference

Made from the docstrings by `python -m docs.make_reference`. Names not listed here or in
`askde.parts` ([Extending askde](../guide/extending.md)) are private."""


def reference() -> str:
    sections = [INTRODUCTION]
    for module in map(importlib.import_module, MODULES):
        sections.append(f"## `{module.__name__}`")
        for name in module.__all__:
            sections.extend(_describe(name, getattr(module, name)))
    return "\n\n".join(sections) + "\n"


def _describe(name: str, value: Any) -> Iterator[str]:
    yield f"### `{name}`"
    yield _block(name, value)
    for member, attribute in vars(value).items() if inspect.isclass(value) else ():
        described = inspect.isfunction(attribute) or isinstance(attribute, property | classmethod)
        if described and not member.startswith("_") and attribute.__doc__:
            yield _block(f"{name}.{member}", getattr(value, member))


def _block(name: str, value: Any) -> str:
    text = re.sub(r"\n-{4,}\n", ":\n", inspect.getdoc(value) or "")
    return f"```text\n{name}{_signature(value)}\n\n{text}\n```"


def _signature(value: Any) -> str:
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return ""
    parameters = inspect.signature(value).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
