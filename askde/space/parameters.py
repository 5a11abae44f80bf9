"""The kinds of parameter that a search space is made of."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from askde._base.checks import as_float, check_count, check_flag, check_number
from askde._base.saved import Saved

#: Points travel as floats, which hold every whole number up to this size with room to round.
_LARGEST_INTEGER = 2**52
#: No difference of two values overflows within a range this wide.
WIDEST = 1e300

When = Mapping[str, Any] | None


def _represent(parameter: Any) -> str:
    names = [each.name for each in fields(parameter) if each.name != "when" or parameter.when]
    settings = ", ".join(f"{name}={getattr(parameter, name)!r}" for name in names)
    return f"{type(parameter).__name__}({settings})"


@dataclass(frozen=True, init=False, repr=False)
class Real(Saved):
    """A real parameter, ends included.

    Parameters
    ----------
    low, high : float or None
        The bounds. Equal ones pin the value. None or an infinity leaves a side open, which
        needs `start` and `scale`.
    log : bool
        Search evenly in the logarithm; the values must be positive.
    step : float, optional
        Keep to the grid ``low + k * step``, counted from `high` or else `start` if `low` is open.
    start : float, optional
        Where a search from one point begins; by default the middle.
    scale : float, optional
        The search begins within ``start ± scale`` and may then go as far as the bounds. With
        `log` it is a factor above 1: from ``start / scale`` to ``start * scale``.
    when : dict, optional
        The parameter is active only while each parameter named here is active and has one of the
        values listed for it. An inactive one is absent from ``trial.params``, and two points that
        differ only there are the same point.

    Examples
    --------
    >>> rate = Real(1e-5, 1e-1, log=True)
    >>> length = Real(0, None, start=10, scale=5)
    >>> gamma = Real(1e-4, 1, log=True, when={"kernel": ["rbf", "poly"]})
    """

    low: float
    high: float
    log: bool
    step: float | None
    start: float | None
    scale: float | None
    when: dict[str, list[Any]] | None = field(default=None, hash=False)

    __repr__ = _represent

    def __init__(
        self,
        low: float | None = None,
        high: float | None = None,
        *,
        log: bool = False,
        step: float | None = None,
        start: float | None = None,
        scale: float | None = None,
        when: When = None,
    ) -> None:
        log = check_flag("log", log)
        low = -math.inf if low is None else as_float("low", low)
        high = math.inf if high is None else as_float("high", high)
        _check_bounds(low, high, log)
        if math.isinf(low) or math.isinf(high):
            if start is None or scale is None:
                raise ValueError(
                    f"the range ({low:g}, {high:g}) is open, so it needs a start and a scale, "
                    "as in Real(0, None, start=1, scale=0.5)"
                )
        elif high - low > WIDEST:
            raise ValueError(f"({low:g}, {high:g}) is too wide to search; leave it open instead")
        if start is not None:
            start = check_number("start", start, low, high, above=0 if log else None)
        if scale is not None:
            if start is None:
                raise ValueError("a scale needs a start")
            scale = check_number("scale", scale, high=1e290, above=1 if log else 0)
            if not log and start + scale == start:
                raise ValueError(f"scale {scale:g} is lost in rounding beside start {start:g}")
        if step is not None:
            step = check_number("step", step, above=0)
            if log and math.isinf(low):
                raise ValueError("a log range with a step needs a lower bound")
        vars(self).update(low=low, high=high, log=log, step=step, start=start, scale=scale)
        vars(self)["when"] = _read_when(when)


@dataclass(frozen=True, init=False, repr=False)
class Integer(Saved):
    """A whole-number parameter, ends included.

    Parameters
    ----------
    low, high : int
        The bounds. Equal ones pin the value.
    log : bool
        Search evenly in the logarithm; the values must be positive.
    step : int
        Keep to the grid ``low + k * step``.
    when : dict, optional
        As for `Real`.
    """

    low: int
    high: int
    log: bool
    step: int
    when: dict[str, list[Any]] | None = field(default=None, hash=False)

    __repr__ = _represent

    def __init__(
        self, low: int, high: int, *, log: bool = False, step: int = 1, when: When = None
    ) -> None:
        log = check_flag("log", log)
        low, high = check_count("low", low, -math.inf), check_count("high", high, -math.inf)
        if max(abs(low), abs(high)) > _LARGEST_INTEGER:
            raise ValueError(f"integer bounds must lie within ±2**52, not ({low}, {high})")
        _check_bounds(low, high, log)
        vars(self).update(low=low, high=high, log=log, step=check_count("step", step))
        vars(self)["when"] = _read_when(when)


@dataclass(frozen=True, init=False, repr=False)
class Categorical(Saved):
    """One of several choices, in no order.

    Parameters
    ----------
    choices : sequence
        Any objects. A single one pins the value. In a vector, a choice is its index.
    when : dict, optional
        As for `Real`.
    """

    choices: tuple[Any, ...]
    when: dict[str, list[Any]] | None = field(default=None, hash=False)

    __repr__ = _represent

    def __init__(self, choices: Iterable[Any], *, when: When = None) -> None:
        if isinstance(choices, Set):
            raise TypeError("choices must be a list: a set's order changes between processes")
        if isinstance(choices, str | bytes | Mapping) or not isinstance(choices, Iterable):
            raise TypeError(f"choices must be a list, not {type(choices).__name__} {choices!r:.60}")
        if isinstance(choices, np.ndarray):
            choices = choices.tolist()
        vars(self).update(choices=tuple(choices), when=_read_when(when))
        if not self.choices:
            raise ValueError("choices is empty; there must be at least one")


Parameter = Real | Integer | Categorical


def _read_when(when: When) -> dict[str, list[Any]] | None:
    """Check the form of a condition; the space checks its names and values."""
    if when is None:
        return None
    if not isinstance(when, Mapping) or not all(isinstance(parent, str) for parent in when):
        raise TypeError(f'when must be a dict such as {{"kernel": ["rbf"]}}, not {when!r:.60}')
    listed = {
        parent: list(values)
        if isinstance(values, list | tuple | Set | range | np.ndarray)
        else [values]
        for parent, values in when.items()
    }
    for parent, values in listed.items():
        if not values:
            raise ValueError(f"when lists no value of {parent!r}, so it would never hold")
    return listed or None


def _check_bounds(low: float, high: float, log: bool) -> None:
    if math.isnan(low) or math.isnan(high):
        raise ValueError(f"a bound is NaN in ({low}, {high})")
    if low > high:
        raise ValueError(f"the bounds are reversed: low {low} is above high {high}")
    if low == high and math.isinf(low):
        raise ValueError(f"the range ({low}, {high}) holds no finite number")
    if log and (high <= 0 or -math.inf < low <= 0):
        raise ValueError(f"a log range must be positive, but ({low}, {high}) reaches zero or below")
