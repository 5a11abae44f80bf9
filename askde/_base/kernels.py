"""Optional C implementations of the NumPy functions that a cheap objective waits for.

The NumPy function is the definition. Its C implementation in ``kernels/`` gives the same bits,
draws the same random numbers, and hands back any call whose arguments are not plain arrays.
"""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

from askde._base.checks import unknown

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SWITCH, _SETTINGS = "ASKDE_KERNELS", ("auto", "off", "required")


def _load() -> ModuleType | None:
    setting = os.environ.get(_SWITCH) or "auto"
    if setting not in _SETTINGS:
        raise ValueError(unknown(f"{_SWITCH} setting", setting, _SETTINGS))
    if setting == "off":
        return None
    try:
        return importlib.import_module("askde._compiled")
    except ImportError as error:
        if setting == "required":
            raise ImportError(
                f"{_SWITCH} is 'required', but askde's compiled kernels did not load ({error}); "
                "install askde again where there is a C compiler"
            ) from error
        return None


compiled = _load()


def kernel(function: _Function) -> _Function:
    """Replace a function, whose arguments must be positional, by the C one of the same name."""
    if compiled is None:
        return function
    return compiled.bind(function.__name__.lstrip("_"), function)
