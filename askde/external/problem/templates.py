"""Text with ``{{ name }}`` in it, to be filled with a trial's values."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from askde._base.checks import unknown
from askde.external.errors import StudyError
from askde.external.parsing.names import Names, tidy
from askde.external.problem.formats import Format, FormatError, check_format, check_values
from askde.space import Integer, Parameter, Real

_FIELD = re.compile(r"\{\{([^{}\n:]{1,200})(?::([^{}\n]{0,20}))?\}\}")
#: Other text between double braces, as in C's {{1, 2}}, is the solver's own and is left alone.
_MEANT_AS_NAME = re.compile(r"[^\W\d][\w .-]*")


class Field(NamedTuple):
    name: str
    format: Format


class Template:
    """Text whose fields are checked once, against the whole range of each parameter.

    A field may have a Python format, as in ``{{ chord:10.4f }}``, and ``{{ id }}`` is the trial's.
    `others` has the values besides: an inactive parameter's, and samples of each derived value.
    Those of the names in `exact` are all that there are, and must be written as they are.
    """

    def __init__(
        self,
        text: str,
        parameters: Mapping[str, Parameter],
        label: str,
        others: Mapping[str, Sequence[Any]] | None = None,
        exact: Collection[str] = (),
    ) -> None:
        self._parts: list[str | Field] = []
        others = others or {}
        known = {**dict.fromkeys(others), **parameters, "id": Integer(0, 1)}
        names, done = Names(known), 0
        checked: dict[tuple[str, str], Field] = {}
        for field in _FIELD.finditer(text):
            name, spec = names.find(field[1]), (field[2] or "").strip()
            if name is None and not _MEANT_AS_NAME.fullmatch(tidy(field[1])):
                continue
            try:
                if name is None:
                    raise StudyError(unknown("parameter", tidy(field[1]), known))
                if (name, spec) not in checked:
                    values, whole = others.get(name, ()), name in exact or name in parameters
                    checked[name, spec] = _make_field(name, spec, known[name], values, whole)
            except StudyError as fault:
                line = text.count("\n", 0, field.start()) + 1
                place = f"{label}, line {line}" if "\n" in text else label
                raise StudyError(f"{place}: in {field[0]}, {fault}") from None
            self._parts += [text[done : field.start()], checked[name, spec]]
            done = field.end()
        self._parts.append(text[done:])
        self.fields = list(checked.values())

    @property
    def names(self) -> set[str]:
        """The parameters that it uses."""
        return {field.name for field in self.fields}

    def fill(self, values: Mapping[str, Any]) -> str:
        """Put the values in. They stay text: a field within a value is not filled in turn."""
        return "".join(
            part if isinstance(part, str) else part.format.write(values[part.name])
            for part in self._parts
        )


def _make_field(
    name: str, spec: str, parameter: Parameter | None, others: Sequence[Any], exact: bool
) -> Field:
    try:
        field = Field(name, Format(spec))
        if spec and parameter is not None:
            check_format(field.format, name, parameter)
        if spec:
            check_values(field.format, name, others, exact)
    except FormatError as error:
        width = re.match(r"\d*", spec.lstrip("<>+0"))
        advice = ""
        if isinstance(parameter, Real):
            fitting = f"{name}:{width[0]}" if width and width[0] not in ("", spec) else name
            advice = f"; {{{{ {fitting} }}}} writes as many digits as fit"
        raise StudyError(f"{error}{advice}") from None
    return field
