"""How a value is written into a field, so that the solver reads the number that was meant."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from askde.external.problem.parameters import as_text
from askde.space import Categorical, Integer, Parameter, Real

#: CalculiX and Abaqus read this many characters of a number between commas.
FREE_FIELD = 20
#: Rounding may move a value by this share of its range, which leaves about ten values to try.
_COARSEST = 0.051
#: Values this close are the same but for the digits that a free field cannot hold.
_SAME = 1e-12
_PROBES = 41
_SPEC = re.compile(
    r"(?P<align>.?[<>=^])?(?P<flags>[-+ ]?z?#?)(?P<zero>0?)(?P<width>\d{0,3})(?P<group>[,_]?)"
    r"(?:\.(?P<digits>\d{1,3}))?(?P<kind>[bdeEfFgGnosxX%]?)"
)


class FormatError(ValueError):
    """A value that its field cannot hold."""


class Format:
    """A Python format, whose width is also a limit, and whose reals have a decimal point."""

    def __init__(self, spec: str) -> None:
        parts = _SPEC.fullmatch(spec)
        if parts is None:
            raise FormatError("the format is too wide, or not one for numbers or text")
        self.spec, self._parts, self._kind = spec, parts, parts["kind"].replace("n", "g")
        self._digits = int(parts["digits"]) if parts["digits"] else None
        self._width = int(parts["width"] or 0)
        # No value fits C's habitual 1.3f or 2.4e, so their width is not that of a field.
        least = (6 if self._digits is None else self._digits) + 2 if self._kind in (*"eEfF",) else 2
        self._limit = self._width if self._width >= least else math.inf

    def write(self, value: Any) -> str:
        """Return the field's text, however long."""
        if isinstance(value, float) and self._kind in ("", "g", "G"):
            return self._padded(self._general(value))
        if not self.spec:
            return as_text(value)
        if isinstance(value, float) and self._kind in ("e", "E") and self._digits == 0:
            return self._padded(_with_point(format(value, f"{self._parts['flags']}.0{self._kind}")))
        return format(value, self.spec)

    def read_back(self, value: Any) -> Any:
        """Return the value that the solver gets, or raise if the field overflows."""
        text = self.write(value)
        if len(text) > self._limit:
            raise FormatError(f"{text.strip():.40} takes {len(text)} characters, not {self._width}")
        if isinstance(value, str):
            return value[: self._digits]
        if isinstance(value, float) and self._kind in ("", "g", "G"):
            return float(self._general(value))
        if self._kind not in (*"eEfFgG%",):
            return value
        digits = "" if self._digits is None else f".{self._digits}"
        bare = format(value, digits + self._kind)
        return float(bare.replace("%", "e-2"))

    def _general(self, value: float) -> str:
        """Write as many of the digits asked for as fit."""
        room, flags = min(self._limit, FREE_FIELD), self._parts["flags"]
        text = _with_point(format(value, flags))
        most = self._digits or (6 if self._kind else 17)
        if most < 17 or len(text) > room:
            for digits in range(min(most, 17), 0, -1):
                text = _with_point(format(value, f"{flags}.{digits}g"))
                if len(text) > room:
                    text = re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text).replace(".0e", ".e")
                    text = text.removesuffix("0") if text.endswith(".0") else text
                if len(text) <= room:
                    break
        return text.upper() if self._kind == "G" else text

    def _padded(self, text: str) -> str:
        align = self._parts["align"] or ("0=" if self._parts["zero"] else ">")
        if align.endswith("="):
            sign = text[0] if text[0] in "+- " else ""
            return sign + text.removeprefix(sign).rjust(self._width - len(sign), align[:-1] or " ")
        return format(text, f"{align}{self._width or ''}")


def _with_point(text: str) -> str:
    """Without a point, Fortran's formats shift the digits, and Nastran takes it for an integer."""
    return text if "." in text else re.sub(r"(?<=\d)(?=[eE]|$)", ".0", text, count=1)


def check_format(layout: Format, name: str, parameter: Parameter) -> None:
    """Raise `FormatError` unless the format can hold the parameter's whole range."""
    exact = not isinstance(parameter, Real) or parameter.step or parameter.low == parameter.high
    values = _samples(parameter)
    for value in values:
        try:
            written = layout.read_back(value)
        except FormatError as error:
            raise FormatError(f"{name} may be {as_text(value):.40}, and {error}") from None
        except ValueError as error:
            raise FormatError(f"the format does not fit the parameter: {error}") from None
        if not (_same(value, written) if exact else _near(value, written, parameter, values)):
            raise FormatError(
                f"{name} = {as_text(value):.40} would be written as {layout.write(value).strip()}"
            )


def check_values(layout: Format, name: str, values: Sequence[Any], exact: bool) -> None:
    """Raise `FormatError` unless the format holds these values, or with some rounding samples."""
    for value in values:
        try:
            written = layout.read_back(value)
        except FormatError as error:
            if not exact:
                continue  # few trials may come there, and each of them fails by itself
            raise FormatError(f"{name} may be {as_text(value):.40}, and {error}") from None
        except ValueError as error:
            raise FormatError(f"the format does not fit {name} = {value!r:.40}: {error}") from None
        slack = 0.0 if exact else _COARSEST * (max(values) - min(values) or abs(value))
        if not _same(value, written) and (exact or abs(written - value) > slack):
            raise FormatError(
                f"{name} = {as_text(value):.40} would be written as {layout.write(value).strip()}"
            )


def check_holds(layout: Format, value: Any) -> None:
    """Raise `FormatError` unless the solver gets this very value."""
    if not _same(value, layout.read_back(value)):
        raise FormatError(f"{as_text(value):.40} would be written as {layout.write(value).strip()}")


def as_written(value: float, parameter: Real, layouts: Sequence[Format]) -> float:
    """Return the nearest value in the parameter's range that each of its fields holds exactly."""
    inward = 1.0 if value - parameter.low < parameter.high - value else -1.0
    candidate, step = value, 0.0
    for _ in range(60):
        written = candidate
        for layout in [*layouts, *layouts]:
            written = layout.read_back(written)
        inside = parameter.low <= written <= parameter.high and (written > 0 or not parameter.log)
        if inside and all(layout.read_back(written) == written for layout in layouts):
            return written
        step = 1.5 * step or abs(written - value) or math.ulp(value)
        candidate = value + inward * step
    raise FormatError(f"no value near {value} fits its fields")


def _same(value: Any, written: Any) -> bool:
    if isinstance(value, float):
        return math.isclose(value, written, rel_tol=_SAME)
    return bool(value == written)


def _near(value: float, written: float, parameter: Any, samples: list[float]) -> bool:
    low, high = min(samples), max(samples)
    if written == 0 and value and value in (parameter.low, parameter.high, parameter.start):
        return False
    if parameter.log:
        return written > 0 and abs(math.log(written / value)) <= _COARSEST * math.log(high / low)
    return abs(written - value) <= _COARSEST * (high - low)


def _samples(parameter: Parameter) -> list[Any]:
    """Return the ends of the range, or of an open one's first part, and values between."""
    if isinstance(parameter, Categorical):
        return list(parameter.choices)
    low, high, step = parameter.low, parameter.high, parameter.step
    anchor = low if math.isfinite(low) else high
    if isinstance(parameter, Real) and parameter.start is not None and parameter.scale is not None:
        start, scale = parameter.start, parameter.scale
        near = (start / scale, start * scale) if parameter.log else (start - scale, start + scale)
        anchor = anchor if math.isfinite(anchor) else start
        low = low if math.isfinite(low) and (low > 0 or not parameter.log) else near[0]
        high = high if math.isfinite(high) else near[1]
    # Multiples of the golden ratio fall on no grid, so that some are rounded as far as any.
    shares = [index * 0.6180339887498949 % 1 for index in range(1, _PROBES)]
    values = [low, high]
    values += [low * (high / low) ** s if parameter.log else low + s * (high - low) for s in shares]
    if step:
        cells = (round((value - anchor) / step) for value in [*values, low + step, high - step])
        grid = (anchor + cell * step for cell in cells)
        if isinstance(parameter, Integer):
            return [value for value in grid if low <= value <= high]
        on_grid = (0.0 if abs(value) < 1e-9 * step else float(f"{value:.14g}") for value in grid)
        return [value for value in on_grid if low <= value <= high]
    start_value = getattr(parameter, "start", None)
    return values if start_value is None else [start_value, *values]
