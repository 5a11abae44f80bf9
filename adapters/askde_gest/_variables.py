"""The variables of a VOCS as askde's parameters. A point is a vector, as ``trial.x`` is."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from gest_api import vocs as standard

import askde

#: A host may keep a value in single precision, or print it with seven digits.
_ROUNDING = 1e-6


class _Range:
    """A continuous variable. Its dtype may make it whole, or an array of such values."""

    def __init__(self, variable: standard.ContinuousVariable) -> None:
        dtype = np.dtype(variable.dtype or float)
        self._shape, self._whole = dtype.shape, dtype.base.kind in "iu"
        self._low, self._high = low, high = variable.domain
        if not math.isfinite(high - low):
            raise ValueError("its domain must be finite")
        one = (
            askde.Integer(math.ceil(low), math.floor(high))
            if self._whole
            else askde.Real(low, high)
        )
        self.parameters: list[Any] = [one] * math.prod(self._shape)
        self.middle = (math.ceil(low) + math.floor(high)) // 2 if self._whole else (low + high) / 2

    def value(self, x: np.ndarray) -> Any:
        x = x.astype(int if self._whole else float)
        return x.reshape(self._shape) if self._shape else x.item()

    def coordinates(self, value: Any) -> np.ndarray:
        x = np.broadcast_to(np.asarray(value, dtype=float), self._shape or 1).ravel()
        inside = np.clip(np.rint(x) if self._whole else x, self._low, self._high)
        near = np.abs(x - inside) <= _ROUNDING * np.abs(inside)
        return np.where(near & (~np.bool_(self._whole) | (inside % 1 == 0)), inside, np.nan)


class _Choice:
    """A discrete variable. Numbers keep their order; other values have none."""

    def __init__(self, variable: standard.DiscreteVariable) -> None:
        self._ordered = all(isinstance(value, numbers.Real) for value in variable.values)
        # Sorted, because the order of a set differs between processes.
        self._values = sorted(variable.values, key=None if self._ordered else repr)
        count = len(self._values)
        one = askde.Integer(0, count - 1) if self._ordered else askde.Categorical(range(count))
        self.parameters: list[Any] = [one]
        self.middle = self._values[count // 2]

    def value(self, x: np.ndarray) -> Any:
        return self._values[int(x.item())]

    def coordinates(self, value: Any) -> np.ndarray:
        if self._ordered:
            gaps = np.abs(np.array(self._values, dtype=float) - float(value))
            return np.array([gaps.argmin() if gaps.min() <= _ROUNDING * abs(value) else np.nan])
        return np.array([self._values.index(value) if value in self._values else np.nan])


class Variables:
    """Translates between the dicts of gest-api and vectors."""

    def __init__(self, vocs: standard.VOCS) -> None:
        self._kinds = {name: _read(name, variable) for name, variable in vocs.variables.items()}
        self._constants = {name: constant.value for name, constant in vocs.constants.items()}
        self.space = [each for kind in self._kinds.values() for each in kind.parameters]
        self._ends = np.cumsum([len(kind.parameters) for kind in self._kinds.values()])[:-1]
        self._rounded = np.array([isinstance(each, askde.Real) for each in self.space])
        self._defaults = {name: variable.default_value for name, variable in vocs.variables.items()}

    def start(self) -> np.ndarray | None:
        """Return the point of the default values, with the middle for a variable that has none."""
        given = {name: value for name, value in self._defaults.items() if value is not None}
        if not given:
            return None
        point = {name: kind.middle for name, kind in self._kinds.items()} | given
        if outside := self.outside(point):
            raise ValueError(f"the default value of {outside} is not one that it can take")
        return self.vector(point)

    def point(self, x: np.ndarray) -> dict[str, Any]:
        pieces = zip(self._kinds.items(), np.split(x, self._ends), strict=True)
        return {name: kind.value(piece) for (name, kind), piece in pieces} | self._constants

    def vector(self, point: Mapping[str, Any]) -> np.ndarray:
        """Return the coordinates of a point; NaN for a value that its variable cannot take."""
        return np.concatenate([self._coordinates(name, point) for name in self._kinds])

    def outside(self, point: Mapping[str, Any]) -> str:
        """Name the variables whose values they cannot take."""
        return ", ".join(n for n in self._kinds if np.isnan(self._coordinates(n, point)).any())

    def same(self, x: np.ndarray, suggested: np.ndarray) -> bool:
        """Tell whether `x` is the `suggested` point, but for rounding."""
        return bool((np.abs(x - suggested) <= _ROUNDING * self._rounded * np.abs(suggested)).all())

    def _coordinates(self, name: str, point: Mapping[str, Any]) -> np.ndarray:
        if name not in point:
            raise ValueError(f"a result lacks the variable {name!r}")
        try:
            return self._kinds[name].coordinates(point[name])
        except (TypeError, ValueError):
            raise ValueError(f"the variable {name!r} cannot be {point[name]!r:.60}") from None


def _read(name: str, variable: Any) -> _Range | _Choice:
    try:
        if isinstance(variable, standard.ContextualVariable):
            raise ValueError(
                "askde cannot condition on a contextual variable; make it an observable"
            )
        return (_Choice if isinstance(variable, standard.DiscreteVariable) else _Range)(variable)
    except (TypeError, ValueError) as error:
        raise ValueError(f"variable {name!r}: {error}") from None
