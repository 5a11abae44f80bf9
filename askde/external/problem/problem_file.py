"""Read a problem file: from its bytes to typed sections, with errors that name the key."""

from __future__ import annotations

import logging
import math
import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from askde._base.checks import unknown
from askde.external.errors import StudyError
from askde.external.parsing.names import Names, fold, tidy
from askde.external.parsing.text import decode, read_limited
from askde.external.problem import sections

LARGEST_FILE = 4 * 2**20
DEEPEST = 16

_Section = TypeVar("_Section", bound=sections.Section)
_log = logging.getLogger("askde")
_SINGLE: dict[str, type[sections.Section]] = {
    "study": sections.StudySection,
    "objective": sections.ObjectiveSection,
    "command": sections.CommandSection,
    "queue": sections.QueueSection,
}
_BY_NAME: dict[str, tuple[type[sections.Section], str]] = {
    "parameters": (sections.ParameterSection, "{ low = 0, high = 1 }"),
    "constraints": (sections.ConstraintSection, "{ min = 0.8 }"),
    "outputs": (sections.OutputSection, '{ column = "CD" }'),
}
#: What a line that is not TOML most likely has wrong.
_HINTS = {
    "[“”‘’„]": "use straight quotes",
    "[−–]": "use a plain minus sign",
    r'"[^"]*\\': "in double quotes a backslash escapes; use / in paths, and 'single quotes'",
    r"=\s*[+-]?\d+,\d": "write decimals with a point",
    r"=\s*[+-]?(\.\d|\d+\.(?!\d))": "write a digit on each side of the point",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false|inf|nan)[^\W\d]": "put text in quotes",
}
_TYPES = {
    "`int`": "a whole number",
    "`float`": "a number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
    "Object missing required field": "needs the key",
    "Expected": "expected",
}
_ENUMS = {
    "keep": '"all", "failed", "best" or "none"',
    "system": '"slurm"',
    "type": '"real" or "integer"',
    "suffix": '"scale" or "unit"',
    "reduce": '"last", "first", "min", "max", "mean" or "sum"',
}
_SYNONYMS = {"average": "mean", "avg": "mean", "minimum": "min", "maximum": "max"}
#: Text pasted from a page has no-break spaces, which TOML allows only in strings and comments.
_PASTED_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*)|[\u00a0\u202f\u200b]""")
# tomllib takes quadratic time and memory over a key of very many parts.
_DOTTED = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{4 * DEEPEST}}}"""
)


def read_document(path: Path) -> sections.Document:
    """Read and check the types of a problem file."""
    text, code_page = decode(read_limited(path, LARGEST_FILE, path.name), path.name)
    try:
        document = to_document(_parse(text))
    except StudyError as error:
        raise StudyError(f"{path.name}: {error}") from None
    doubtful = "\ufffd" if code_page == "utf-8" else r"[^\0-\x7f]"
    if code_page and (word := re.search(rf"\w{{0,40}}{doubtful}+\w*", repr(document))):
        message = "%s is not valid UTF-8, and was read as %s; if %r is wrong, save it as UTF-8"
        _log.warning(message, path.name, code_page, word[0])
    return document


def to_document(data: dict[str, Any]) -> sections.Document:
    """Check the tables of a problem, as read from TOML or from a study."""
    _require_shallow(data, 0)
    for key, value in data.items():
        homes = [name for name, kind in _SINGLE.items() if fold(key) in kind.__struct_fields__]
        if homes and not isinstance(value, dict):
            raise StudyError(f"the key {key!r} belongs under [{homes[0]}]")
    tables = _known_keys(data, sections.Document, "section")
    for name in ("parameters", "objective"):
        if not tables.get(name):
            raise StudyError(f"the section [{name}] is missing or empty")
    parts: dict[str, Any] = {}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise StudyError(f"{name} must be one section, headed [{name}]")
        if name in _SINGLE:
            parts[name] = _to_section(table, _SINGLE[name], f"[{name}]")
        elif name == "derived":
            parts[name] = _to_formulas(table)
        elif name == "cases":
            parts[name] = _to_cases(table)
        else:
            parts[name] = _to_sections(table, name)
    return sections.Document(**parts)


def _parse(text: str) -> dict[str, Any]:
    try:
        if _DOTTED.search(text):
            raise RecursionError
        return tomllib.loads(_PASTED_SPACE.sub(lambda found: found[1] or " ", text))
    except RecursionError:
        raise StudyError(f"it is nested deeper than the limit of {DEEPEST} levels") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1][:200] if place else ""
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")
        shown = (
            f"\n    {line.strip()}" if line.strip() and line.replace("\t", "").isprintable() else ""
        )
        raise StudyError(f"not valid TOML: {error}{hint}{shown}") from None


def _require_shallow(value: Any, depth: int) -> None:
    if depth > DEEPEST:
        raise StudyError(f"it is nested deeper than the limit of {DEEPEST} levels")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _require_shallow(item, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 128:
        raise StudyError("it has a whole number of more than 38 digits")
    elif not isinstance(value, sections.Scalar):
        raise StudyError(f"no key takes a date or time; put {value} in quotes if it is text")


def _known_keys(table: dict[str, Any], kind: type[sections.Section], what: str) -> dict[str, Any]:
    names, known = Names(kind.__struct_fields__), {}
    for key, value in table.items():
        name = names.find(key)
        if name is None:
            raise StudyError(unknown(what, key[:80], kind.__struct_fields__))
        if name in known:
            raise StudyError(f"the {what} {name!r} is given twice")
        known[name] = value
    return known


def _to_sections(table: dict[str, Any], section: str) -> dict[str, Any]:
    kind, example = _BY_NAME[section]
    entries: dict[str, Any] = {}
    for key, entry in table.items() if section == "parameters" else _undotted(table, _holds_tables):
        name = tidy(key)
        if not isinstance(entry, dict):
            raise StudyError(f"[{section}] {name!r} must be a table, as in {example}")
        if name in entries:
            raise StudyError(f"[{section}] {name!r} is given twice")
        entries[name] = _to_section(entry, kind, f"[{section}] {name}")
    return entries


def _undotted(
    table: dict[str, Any], is_dotted: Callable[[dict[str, Any]], bool]
) -> Iterator[tuple[str, Any]]:
    """Without its quotes, TOML takes the name ``climb.cl`` for a table within a table."""
    for key, entry in table.items():
        if isinstance(entry, dict) and entry and is_dotted(entry):
            yield from ((f"{key}.{inner}", value) for inner, value in _undotted(entry, is_dotted))
        else:
            yield key, entry


def _holds_tables(table: dict[str, Any]) -> bool:
    return all(isinstance(value, dict) for value in table.values())


def _to_cases(table: dict[str, Any]) -> dict[str, dict[str, Any]]:
    cases: dict[str, dict[str, Any]] = {}
    for key, entry in table.items():
        name = tidy(key)
        if not isinstance(entry, dict) or any(isinstance(x, dict | list) for x in entry.values()):
            raise StudyError(
                f"[cases] {name!r:.80} must be a table of numbers or text, as in {{ alpha = 2.0 }}"
            )
        values = {tidy(inner): value for inner, value in entry.items()}
        if name in cases or len(values) < len(entry):
            raise StudyError(f"[cases] {name!r:.80} or one of its keys is given twice")
        cases[name] = values
    return cases


def _to_formulas(table: dict[str, Any]) -> dict[str, str]:
    formulas: dict[str, str] = {}
    for key, entry in table.items():
        name = tidy(key)
        if isinstance(entry, bool | dict | list):
            raise StudyError(f'[derived] {name}: give a formula in quotes, as in "chord * span"')
        if isinstance(entry, float) and not math.isfinite(entry):
            raise StudyError(f"[derived] {name}: a number must be finite")
        if name in formulas:
            raise StudyError(f"[derived] {name!r} is given twice")
        formulas[name] = str(entry)
    return formulas


def _to_section(table: dict[str, Any], kind: type[_Section], place: str) -> _Section:
    try:
        table = _known_keys(table, kind, "key")
        _forgive(table)
        return msgspec.convert(table, kind, strict=False)
    except StudyError as error:
        raise StudyError(f"{place}: {error}") from None
    except msgspec.ValidationError as error:
        message, _, key = str(error).partition(" - at `$.")
        key = key.rstrip("`")
        message = message.replace(" | null", "")
        message = message.replace("Invalid enum value", f"must be {_ENUMS.get(key)}, not")
        for jargon, words in _TYPES.items():
            message = message.replace(jargon, words)
        raise StudyError(f"{place} {key}".rstrip() + f": {message}") from None


def _forgive(table: dict[str, Any]) -> None:
    """Accept the spellings that can mean only one thing."""
    for key in table.keys() & {"algorithm", "minimize", "maximize", "type"}:
        if isinstance(table[key], str):
            table[key] = tidy(table[key])
    for key in table.keys() & {"minimize", "maximize"}:
        if isinstance(table[key], list):
            names = [tidy(name) if isinstance(name, str) else name for name in table[key]]
            table[key] = names[0] if len(names) == 1 and isinstance(names[0], str) else names
    if isinstance(table.get("reference"), dict):
        table["reference"] = dict(_undotted(table["reference"], lambda _: True))
    if isinstance(kind := table.get("type"), str):
        table["type"] = {"int": "integer", "float": "real"}.get(kind.lower(), kind.lower())
    for key in table.keys() & {"suffix", "reduce", "system", "keep"}:
        if isinstance(table[key], str):
            table[key] = _SYNONYMS.get(fold(table[key]), fold(table[key]))
    for key in table.keys() & {"copy", "templates"}:
        if isinstance(table[key], str):
            table[key] = [table[key]]
    if isinstance(table.get("run"), str):
        raise StudyError(
            'run must be a list of arguments, as in ["python", "solve.py", "{{ x }}"]; '
            "no shell reads it"
        )
