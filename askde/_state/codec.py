"""Plain data to and from strict JSON values, exactly and with every type kept.

What JSON lacks becomes an object whose "$" key names the type.
"""

from __future__ import annotations

import base64
import dataclasses
import functools
import math
from types import MemberDescriptorType
from typing import Any, cast

import numpy as np

from askde._base.saved import Saved, saved_class, saved_name, stored_attributes

_ARRAY_KINDS = "biufcU"


class UndefinedClassError(LookupError):
    """The data names a class that this process has not defined."""


def encode(value: Any) -> Any:
    """Return JSON values; raise TypeError for anything that would not come back the same."""
    kind = type(value)
    if value is None or kind in (bool, int, str):
        return value
    if kind is float:
        return value if math.isfinite(value) else {"$": "float", "text": repr(value)}
    if kind is list:
        return [encode(item) for item in value]
    if kind is tuple:
        return {"$": "tuple", "items": encode(list(value))}
    if kind is dict:
        return {"$": "dict", "items": [encode(list(item)) for item in value.items()]}
    if kind is range:
        return {"$": "range", "items": [value.start, value.stop, value.step]}
    if kind is complex:
        return {"$": "complex", "items": encode([value.real, value.imag])}
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in _ARRAY_KINDS:
        return _encode_array(value)
    if isinstance(value, Saved):
        return {"$": "object", "class": saved_name(kind), "fields": _encode_fields(value)}
    raise TypeError(f"a value of type {kind.__name__} is not plain data and cannot be saved")


def decode(data: Any) -> Any:
    """Invert `encode`. No code is imported or run, a class's constructor included."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    match data["$"]:
        case "float":
            return float(data["text"])
        case "tuple":
            return tuple(decode(data["items"]))
        case "dict":
            return dict(decode(data["items"]))
        case "range":
            return range(*data["items"])
        case "complex":
            return complex(*decode(data["items"]))
        case "array":
            return _decode_array(data)
        case "scalar":
            return _decode_array(data)[()]
        case "object":
            return _decode_object(data["class"], data["fields"])
    raise ValueError(f"unknown type {data['$']!r}")


def _encode_array(value: np.ndarray | np.generic) -> dict[str, Any]:
    array = np.asarray(value)
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    # The memory order decides the order of sums in matrix products, and so their last bits.
    by_column = array.flags.f_contiguous and not array.flags.c_contiguous
    return {
        "$": "array" if isinstance(value, np.ndarray) else "scalar",
        "dtype": array.dtype.str,
        "shape": list(array.shape),
        "order": "F" if by_column else "C",
        "base64": base64.b64encode(array.tobytes("F" if by_column else "C")).decode("ascii"),
    }


def _decode_array(data: dict[str, Any]) -> np.ndarray:
    dtype = np.dtype(str(data["dtype"]))
    if dtype.kind not in _ARRAY_KINDS:
        raise ValueError(f"arrays of type {dtype} are not allowed")
    flat = np.frombuffer(base64.b64decode(data["base64"], validate=True), dtype=dtype)
    return flat.astype(dtype.newbyteorder("=")).reshape(data["shape"], order=data["order"])


def _encode_fields(value: Saved) -> dict[str, Any]:
    fields = {}
    cls: type = type(value)
    declared = {name: getattr(value, name) for name in _declared(cls) if hasattr(value, name)}
    for name, item in {**declared, **vars(value)}.items():
        if not isinstance(getattr(cls, name, None), functools.cached_property):
            try:
                fields[value._stored_keys.get(name, name)] = encode(item)
            except TypeError as error:
                raise TypeError(f"{cls.__name__}.{name}: {error}") from None
    return fields


def _decode_object(name: str, fields: dict[str, Any]) -> Saved:
    cls = saved_class(name)
    if cls is None:
        raise UndefinedClassError(name)
    fields = _by_attribute(cls, fields)
    instance = object.__new__(cls)
    attributes, slots = vars(instance), _slots(cast(type, cls))
    declared: tuple[Any, ...] = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    for field in declared:
        if field.name in fields:
            continue
        if field.default is not dataclasses.MISSING:
            if field.name in slots:  # any other plain default is found on the class
                attributes[field.name] = field.default
        elif field.default_factory is not dataclasses.MISSING:
            attributes[field.name] = field.default_factory()
        elif field.init:
            raise ValueError(f"{name} lacks its field {field.name!r}")
    attributes.update({key: decode(item) for key, item in fields.items()})
    for slot in attributes.keys() & slots:
        object.__setattr__(instance, slot, attributes.pop(slot))
    return instance


def _by_attribute(cls: type[Saved], fields: dict[str, Any]) -> dict[str, Any]:
    """Turn stored keys into attributes. A key that none of ours would read is lost data."""
    name = saved_name(cls)
    if "." in name:
        renamed = {key: attribute for attribute, key in cls._stored_keys.items()}
        return {renamed.get(key, key): item for key, item in fields.items()}
    attributes = stored_attributes(cast(type, cls))
    for key in fields.keys() - attributes.keys():
        raise ValueError(f"{name} has no field {key!r}")
    return {attributes[key]: item for key, item in fields.items()}


@functools.cache
def _slots(cls: type) -> tuple[str, ...]:
    members = (entry for base in reversed(cls.__mro__) for entry in vars(base).items())
    return tuple(name for name, member in members if isinstance(member, MemberDescriptorType))


@functools.cache
def _declared(cls: type) -> tuple[str, ...]:
    """Name the slots and fields. An object from an older file has a new field only on its class."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return (*_slots(cls), *(field.name for field in fields if field.init))
