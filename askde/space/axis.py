"""One parameter as a number line: its grid, its start range and its bounds."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import NamedTuple

from askde.space.parameters import Categorical, Integer, Parameter, Real

#: An open side has a bound this many start ranges away, so that no point can overflow.
_FAR = 1e30
#: Slack, in cells, for a bound that is on the grid but for rounding.
_SLACK = 1e-9


class Axis(NamedTuple):
    """The numbers that map a parameter to a coordinate z: ``centre + z * width``.

    With `log` that gives the logarithm of the value. With a `step` the value is then rounded to
    ``anchor + cell * step``, for a cell from `first` to `last`.
    """

    low: float
    high: float
    log: bool = False
    centre: float = 0.0
    width: float = 0.0
    lower: float = -0.5
    upper: float = 0.5
    start: float = 0.0
    step: float = 0.0
    anchor: float = 0.0
    first: float = 0.0
    last: float = 0.0
    #: The power of ten that makes the grid whole, so that 3 * 0.1 can come out as 0.3; or 0.
    decimal: float = 0.0


def make_axis(parameter: Parameter, start_range: tuple[float, float] | None = None) -> Axis:
    """Lay a parameter out, with this start and scale or its own; a choice is its index."""
    if isinstance(parameter, Categorical):
        parameter = Integer(0, len(parameter.choices) - 1)
    if isinstance(parameter, Integer):
        parameter = Real(parameter.low, parameter.high, log=parameter.log, step=parameter.step)
    axis = _grid(parameter) if parameter.step else Axis(parameter.low, parameter.high)
    if axis.low == axis.high:
        return Axis(axis.low, axis.high, centre=axis.low, anchor=axis.low)

    # Half a cell beyond each end gives the end values the same share as the others.
    low, high = axis.low - axis.step / 2, axis.high + axis.step / 2
    start, reach = start_range or (parameter.start, parameter.scale)
    if parameter.log:
        low, high = math.log(max(low, axis.low / 2, 5e-324)), min(math.log(high), 709.0)
        start, reach = start and math.log(start), reach and math.log(reach)
    begin, end = low, high
    if start is not None and reach is not None:
        start = min(start, high)
        begin, end = max(low, start - reach), min(high, start + reach)
    width = max(end - begin, 5e-324)
    centre = begin + width / 2
    far = min(_FAR, 1e305 / width)
    return axis._replace(
        log=parameter.log,
        centre=centre,
        width=width,
        lower=-0.5 if begin == low else min(-0.5, max(-far, (low - centre) / width)),
        upper=0.5 if end == high else max(0.5, min(far, (high - centre) / width)),
        start=0.0 if start is None else min(0.5, max(-0.5, (start - centre) / width)),
    )


def _grid(parameter: Real) -> Axis:
    low, high, step = parameter.low, parameter.high, parameter.step or 1.0
    anchor = next(end for end in (low, high, parameter.start or 0.0) if math.isfinite(end))
    first = 0.0 if anchor == low else -math.inf
    cells = (high - anchor) / step
    last = math.floor(cells + _SLACK) if math.isfinite(cells) else math.inf
    digits = max(-int(Decimal(repr(number)).as_tuple().exponent) for number in (anchor, step))
    whole = step.is_integer() and anchor.is_integer()
    decimal = 10.0**digits if 0 < digits <= 12 and not whole else 0.0
    if cells - last > _SLACK:
        high = anchor + last * step
        high = round(high * decimal) / decimal if decimal else high
    return Axis(low, high, step=step, anchor=anchor, first=first, last=last, decimal=decimal)
