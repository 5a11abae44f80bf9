"""The [parameters] section: each entry as a parameter, and all as a space."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import msgspec

from askde._base.checks import unknown
from askde.external.errors import StudyError, blaming
from askde.external.parsing.names import Names
from askde.external.problem.sections import ParameterSection
from askde.space import Categorical, Integer, Parameter, Real, Space

_WITH_CHOICES = {"choices", "start", "when", "otherwise", "formerly"}


def as_text(value: Any) -> str:
    """Write a parameter's value as the problem file would, with every digit."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def make_space(sections: Mapping[str, ParameterSection]) -> Space:
    """Check every entry, and their conditions against each other."""
    names, parameters = Names(sections), {}
    for name, section in sections.items():
        with blaming(f"[parameters] {name}"):
            parameters[name] = _make_parameter(section, _conditions(section, names))
    try:
        return Space(parameters)
    except (TypeError, ValueError) as error:
        child = re.match(r"the condition of parameter (.+?): ", message := str(error))
        place = f"{child[1][1:-1]} when" if child else "when"
        message = message[child.end() if child else 0 :].replace(
            "is a Categorical, an Integer, or a Real with a step",
            "has choices or a step, or is an integer",
        )
        raise StudyError(f"[parameters] {place}: {message}") from None


def otherwise_of(sections: Mapping[str, ParameterSection]) -> dict[str, Any]:
    """Return what stands for each parameter while it is inactive, in the parameter's own type."""
    given = {name: section for name, section in sections.items() if section.otherwise is not None}
    return {name: _typed(section, section.otherwise) for name, section in given.items()}


def formerly_of(sections: Mapping[str, ParameterSection]) -> dict[str, Any]:
    """Return the value that each parameter had before it was added, in its own type."""
    values = {}
    for name, section in sections.items():
        if (value := section.formerly) is None:
            continue
        with blaming(f"[parameters] {name} formerly"):
            if section.choices is not None:
                same = (c for c in section.choices if c == value)
                if (
                    value := next((c for c in same if _is_flag(c) == _is_flag(value)), None)
                ) is None:
                    choices = list(map(as_text, section.choices))
                    raise ValueError(unknown("choice", as_text(section.formerly)[:80], choices))
            elif isinstance(value, str | bool) or not math.isfinite(value):
                raise ValueError(f"it must be a finite number, not {value!r:.60}")
        values[name] = _typed(section, value)
    return values


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def _typed(section: ParameterSection, value: Any) -> Any:
    if section.choices is not None or isinstance(value, str | bool):
        return value
    return int(value) if section.type == "integer" and value == int(value) else float(value)


def _conditions(section: ParameterSection, names: Names) -> dict[str, Any] | None:
    if section.otherwise is not None and not section.when:
        raise ValueError("otherwise goes with when")
    if isinstance(section.otherwise, float) and not math.isfinite(section.otherwise):
        raise ValueError("otherwise must be finite")
    when = {
        names.find(parent) or parent: values if isinstance(values, list) else [values]
        for parent, values in (section.when or {}).items()
    }
    if len(when) < len(section.when or ()):
        raise ValueError("when names a parameter twice")
    return when or None


def _make_parameter(section: ParameterSection, when: dict[str, Any] | None) -> Parameter:
    low, high, step, log = section.low, section.high, section.step, section.log
    if section.choices is not None:
        if others := msgspec.to_builtins(section).keys() - _WITH_CHOICES:
            raise ValueError(f"choices cannot go with {' or '.join(sorted(others))}")
        if any(isinstance(c, float) and not math.isfinite(c) for c in section.choices):
            raise ValueError("a number among the choices must be finite")
        if len(set(map(as_text, section.choices))) < len(section.choices):
            raise ValueError("a choice is repeated")
        return Categorical(section.choices, when=when)
    if isinstance(section.start, str | bool):
        raise ValueError(f"start must be a number, not {section.start!r}")
    if (low is None or high is None) and (section.type == "integer" or section.scale is None):
        raise ValueError("give low and high, or choices; an open real range needs start and scale")
    if section.type == "real":
        start, scale = section.start, section.scale
        return Real(low, high, log=log, step=step, start=start, scale=scale, when=when)
    if section.scale is not None:
        raise ValueError("an integer takes no scale")
    whole: list[Any] = [low, high, 1 if step is None else step]
    return Integer(whole[0], whole[1], log=log, step=whole[2], when=when)
