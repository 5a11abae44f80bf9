"""Text with ``{{ name }}`` in it, to be filled with a trial's values."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from askde._base.checks import unknown
from askde.external.errors import StudyError
from askde.external.parsing.names import Names, tidy
from askde.external.problem.problem import as_text
from askde.space import Categorical, Integer, Parameter

_FIELD = re.compile(r"\{\{([^{}\n:]{1,200})(?::([^{}\n]{0,20}))?\}\}")
#: Other text between double braces, as in C's {{1, 2}}, is the solver's own and is left alone.
_MEANT_AS_NAME = re.compile(r"[^\W\d][\w .-]*")


class Template:
    """Text whose fields are checked once, so that filling it cannot fail.

    A field may have a Python format, as in ``{{ chord:10.4f }}``, and ``{{ id }}`` is the trial's.
    """

    def __init__(self, text: str, parameters: Mapping[str, Parameter], label: str) -> None:
        self._parts: list[str | tuple[str, str]] = []
        known = {**parameters, "id": Integer(0, 1)}
        names, done = Names(known), 0
        for field in _FIELD.finditer(text):
            name, layout = names.find(field[1]), (field[2] or "").strip()
            if name is None and not _MEANT_AS_NAME.fullmatch(tidy(field[1])):
                continue
            fault = unknown("parameter", tidy(field[1]), known) if name is None else None
            if name is None or (fault := _layout_fault(layout, known[name])):
                line = text.count("\n", 0, field.start()) + 1
                place = f"{label}, line {line}" if "\n" in text else label
                raise StudyError(f"{place}: in {field[0]}, {fault}")
            self._parts += [text[done : field.start()], (name, layout)]
            done = field.end()
        self._parts.append(text[done:])

    @property
    def names(self) -> set[str]:
        """The parameters that it uses."""
        return {part[0] for part in self._parts if isinstance(part, tuple)}

    def fill(self, values: Mapping[str, Any]) -> str:
        """Put the values in. They stay text: a field within a value is not filled in turn."""
        return "".join(
            part if isinstance(part, str) else _write(values[part[0]], part[1])
            for part in self._parts
        )


def _write(value: Any, layout: str) -> str:
    return format(value, layout) if layout else as_text(value)


def _layout_fault(layout: str, parameter: Parameter) -> str | None:
    if re.search(r"\d{4}|c$", layout):
        return "the format is too wide, or not one for numbers or text"
    try:
        for value in parameter.choices if isinstance(parameter, Categorical) else [parameter.low]:
            _write(value, layout)
    except ValueError as error:
        return f"the format does not fit the parameter: {error}"
    return None
