"""The label that tells one algorithm's search from another's in the same study."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
import re
from types import MemberDescriptorType
from typing import Any

import numpy as np

import askde

#: Ends the label of a noisy search, which is another search than the exact one.
NOISY = "+noisy"


def label_of(algorithm: str | askde.Algorithm) -> str:
    """Return the name, or for a configuration a digest that is the same in every process."""
    if isinstance(algorithm, str):
        return algorithm
    text = json.dumps(_described(algorithm), sort_keys=True)
    return "#" + hashlib.sha256(text.encode()).hexdigest()[:15]


def is_state_digest(label: str) -> bool:
    """Tell a label of askde 0.1, which hashed a whole optimizer and cannot be computed again."""
    return re.fullmatch("[0-9a-f]{16}", label) is not None


def _described(value: Any) -> Any:
    """Describe plain data and parts, so that a new field or a moved class changes nothing."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, complex | range):
        return {"text": repr(value)}
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if isinstance(value, dict):
        return {"items": _described(list(value.items()))}
    fields = {name: _described(item) for name, item in _attributes(value).items()}
    for name, default in _defaults(type(value)).items():
        if name in fields and fields[name] == _described(default):
            del fields[name]
    return {"class": type(value).__name__, "fields": fields}


def _attributes(part: object) -> dict[str, Any]:
    """Return what is saved of a part: its slots and attributes, less those that it caches."""
    members = {name: each for cls in type(part).__mro__[::-1] for name, each in vars(cls).items()}
    slots = [name for name, each in members.items() if isinstance(each, MemberDescriptorType)]
    return {
        name: getattr(part, name)
        for name in (*slots, *vars(part))
        if not isinstance(members.get(name), functools.cached_property) and hasattr(part, name)
    }


def _defaults(cls: type) -> dict[str, Any]:
    defaults = {}
    for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
        if field.default is not dataclasses.MISSING:
            defaults[field.name] = field.default
        elif field.default_factory is not dataclasses.MISSING:
            defaults[field.name] = field.default_factory()
    return defaults
