"""A search space in a saved state."""

from __future__ import annotations

import json
from typing import Any

from askde._state.codec import decode, encode
from askde._state.document import StateError, reporting_damage
from askde.space import Categorical, Parameter, Space
from askde.space.reading import StartRanges


def encode_space(space: Space) -> dict[str, Any]:
    """Describe a space; a choice that is not plain data is described by its type alone."""
    entries: list[Any] = [
        [name, _encode_parameter(kind)] for name, kind in space.parameters.items()
    ]
    for child, parent, values, _ in space.conditions:  # as in a vector, so any choice will do
        entries[child][1].setdefault("when", []).append([entries[parent][0], values.tolist()])
    data = {"named": space.named, "parameters": entries}
    if space.start_ranges:
        data["start_ranges"] = {name: list(pair) for name, pair in space.start_ranges.items()}
    return data


def _encode_parameter(parameter: Parameter) -> dict[str, Any]:
    if not isinstance(parameter, Categorical):
        return {"type": type(parameter).__name__, **_encode_settings(parameter)}
    return {"type": "Categorical", "choices": [_encode_choice(c) for c in parameter.choices]}


def _encode_settings(parameter: Parameter) -> dict[str, Any]:
    settings = {**vars(parameter), "when": None}
    return {key: encode(value) for key, value in settings.items() if value is not None}


def _encode_choice(choice: Any) -> Any:
    try:
        return encode(choice)
    except (TypeError, RecursionError):
        name = getattr(choice, "__name__", None)
        return {"$": "placeholder", "for": name if isinstance(name, str) else type(choice).__name__}


def decode_space(data: dict[str, Any], given: Any) -> Space:
    """Rebuild the saved space, or check that the one `given`, in any form, is the same."""
    with reporting_damage():
        saved = data.get("start_ranges", {})
        ranges = {name: (float(start), float(scale)) for name, (start, scale) in saved.items()}
        if given is None:
            entries = dict(data["parameters"])
            parameters = {name: _decode_parameter(name, entries) for name in entries}
            return Space(parameters if data["named"] else list(parameters.values()), ranges)
    space = Space(given) if not ranges else _with_start_ranges(given, ranges)
    with reporting_damage():
        _require_same(data["parameters"], encode_space(space)["parameters"])
    return space


def _with_start_ranges(given: Any, ranges: StartRanges) -> Space:
    try:
        return Space(given, ranges)
    except ValueError as error:  # such as a saved start outside the bounds given now
        raise StateError(f"the space differs from the saved one: {error}") from None


def _decode_parameter(name: str, entries: dict[str, Any]) -> Parameter:
    entry = entries[name]
    for choice in entry.get("choices", ()):
        if isinstance(choice, dict) and choice["$"] == "placeholder":
            raise StateError(
                f"parameter {name!r} has a choice ({choice['for']}) that JSON cannot hold; "
                "give the original space when loading, as in Optimizer.load(path, space=space)"
            )
    kinds = {kind.__name__: kind for kind in Parameter.__args__}
    settings = {key: decode(entry[key]) for key in entry.keys() - {"type", "when"}}
    when = {parent: _values_of(entries[parent], values) for parent, values in entry.get("when", ())}
    return kinds[entry["type"]](**settings, when=when or None)


def _values_of(parent: dict[str, Any], numbers: list[float]) -> list[Any]:
    if "choices" in parent:
        return [decode(parent["choices"][int(number)]) for number in numbers]
    return [int(number) for number in numbers] if parent["type"] == "Integer" else numbers


def _require_same(saved: list[Any], given: list[Any]) -> None:
    if len(saved) != len(given):
        raise StateError(
            f"the saved space has {len(saved)} parameters, but the one given has {len(given)}"
        )
    for old, new in zip(saved, given, strict=True):
        # As text, True differs from 1.
        was, now = json.dumps(old, sort_keys=True), json.dumps(new, sort_keys=True)
        if was != now:
            raise StateError(f"the space differs from the saved one: {was:.200} is now {now:.200}")
