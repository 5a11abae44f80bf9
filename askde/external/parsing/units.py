"""Units beside names and numbers, and SPICE's scale factors, which look like them."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import Literal

from askde.external.parsing.numerals import AmbiguousNumberError, is_number, read_number

#: What letters directly after a number are: a SPICE scale factor, or a unit to ignore.
Suffix = Literal["scale", "unit"]

_SYMBOL = (
    "[fpnuµμmcdhkMGT]?(?:m|g|s|A|K|N|Pa|J|W|Wh|V|F|H|Hz|T|S|C|L|l|Ω|Ω|[Oo]hms?|bar|mol|eV|Nm|B)"
    "|°[CF]?|%|‰|[-–—$€£]|dB[A-Za-z]?|(?i:deg(?:rees?|[cf])?|rad|rpm|sec(?:onds?)?|min|h|hrs?"
    "|hours?|days?|in|inch|ft|lb[fms]?|[pk]si|[kmg]?pa|kn|kg|mm|[km]?hz|atm|hp|kts?|mph|ppm|tons?"
    r"|counts?|cts|cycles|usd|eur|gbp|a\.u\.|dimensionless|unitless)"
)
_FACTOR = rf"(?:{_SYMBOL})(?:(?:\^|\*\*)?-?\d|[²³])?"
_UNIT = re.compile(rf"(?:1?/)?{_FACTOR}(?:[/*·. -]{_FACTOR}){{0,4}}|")
_BRACKETED = re.compile(r"(.*\S)\s*(?:\[([^\[\]]{0,20})\]|\(([^()]{0,20})\))")
_SUFFIXED = re.compile(r"(.*?[\d.]) ?(?![eEdD][-+]?\d)((?:[^\W\d]|[%‰°])[^\s,;]{0,11})")
_NUMERIC = re.compile(r"[-+−]?(?:[.,]?\d|\*{3}|(?i:[qs]?nan|inf(?:inity)?)(?![a-z])|[-+.]?$)")
#: Nearly every value of a history is such a number, which needs no closer look.
_C_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?").fullmatch
_NO_VALUE = {"null", "none", "n/a", "na", "undefined", "error", "failed", "diverged"}

#: Powers of ten, as in the ngspice manual. Only a capital M is not SPICE's, where it is milli.
_SCALES = {"meg": 6, "t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12}
_SCALES |= {"f": -15, "a": -18}
#: Scale factors that are no unit's symbol, so that they can be read without being told.
_ONLY_SCALES = re.compile("[kuµμnp]|(?i:meg)")
#: 3m may be milli or metres, and 12ns may be meant as 12 or as 1.2e-8.
_EITHER = re.compile(r"[mMKfFgGTUPa]|(?i:(?:meg|[fpnuµμmkgt])(?:s|sec|v|a|f|h|hz|w|ohms?|Ω))")


class AmbiguousSuffixError(AmbiguousNumberError):
    """Letters after a number that may be either a scale factor or a unit."""


def is_unit(text: str) -> bool:
    """Tell whether the text is made of the symbols of common units, as ``kg/m^3`` is."""
    return len(text) <= 20 and _UNIT.fullmatch(text.strip()) is not None


def without_unit(name: str) -> str:
    """Drop a unit in brackets. Other brackets, as in ``Cd(r)``, are part of the name."""
    found = _BRACKETED.fullmatch(name) if name.endswith(("]", ")")) and len(name) < 200 else None
    return found[1] if found and is_unit(found[2] or found[3] or "") else name


def looks_numeric(text: str) -> bool:
    """Tell whether the text is a number, or what is left where a solver failed to write one."""
    return _NUMERIC.match(text) is not None or text.casefold() in _NO_VALUE or is_number(text)


def may_scale(letters: str) -> bool:
    """Tell whether these letters after a number could change its size."""
    return bool(_ONLY_SCALES.fullmatch(letters) or _EITHER.fullmatch(letters)) and letters != "Pa"


def read_value(text: str, suffix: Suffix | None = None) -> tuple[float | None, str]:
    """Read a solver's number, and return it with the unit that follows it.

    Raises
    ------
    AmbiguousNumberError
        If it can be read as either of two numbers.
    """
    text = text.strip()
    if re.search(r"\d \d", text):
        return None, ""  # to a solver a space parts two numbers, and never thousands
    for spelling in (text, text.removesuffix(".").removesuffix("(ind")):
        if (value := read_number(spelling)) is not None:
            return value, ""
    if text.casefold() in _NO_VALUE:
        return math.nan, ""
    found = _SUFFIXED.fullmatch(text.removesuffix(".")) if len(text) < 100 else None
    if found is None or (value := read_number(found[1])) is None:
        return None, ""
    letters, attached = found[2], text[len(found[1])] != " "
    if suffix == "unit":
        return (value if letters.lower() not in ("e", "d", "e+", "e-") else None), letters
    if suffix == "scale" and letters.isalpha():
        return _scaled(value, letters), ""
    if _ONLY_SCALES.fullmatch(letters) and attached:
        return _scaled(value, letters), ""
    if may_scale(letters) and (attached or not is_unit(letters)):
        raise AmbiguousSuffixError(f"the {letters} of {text} may be a scale factor or a unit")
    return (value if is_unit(letters) else None), letters


class Series:
    """Reads the values of one history, which must keep their unit."""

    def __init__(self, suffix: Suffix | None) -> None:
        self._suffix, self.unit = suffix, ""
        #: Whether the latest value had no unit after it.
        self.is_plain = True

    def read(self, text: str, heading: str = "") -> tuple[float, str | None]:
        """Return a value, or NaN and why there is none."""
        try:
            value, unit = (float(text), "") if _C_NUMBER(text) else read_value(text, self._suffix)
        except AmbiguousSuffixError as error:
            return math.nan, f'{error}; give it suffix = "scale" or "unit" under [outputs]'
        except AmbiguousNumberError as error:
            return math.nan, str(error)
        if value is None:
            return math.nan, f"{text!r:.60} is not a number"
        self.is_plain, unit = not unit, unit or unit_of(heading)
        before, self.unit = self.unit, unit or self.unit
        if before and before != self.unit:
            return math.nan, f"the unit changes from {before} to {unit}"
        return value, None


def unit_of(name: str) -> str:
    """Return the unit in brackets after a name, if it has one."""
    return name.removeprefix(without_unit(name)).strip(" []()")


def _scaled(value: float, letters: str) -> float | None:
    folded = letters.casefold()
    if folded in ("e", "d") or folded.startswith("mil"):
        return None
    if letters.startswith("M") and not folded.startswith("meg"):
        raise AmbiguousNumberError(f"the M of {value:g}{letters} is milli to SPICE, and else mega")
    prefixes = (p for p in _SCALES if folded.startswith(p) and letters not in ("A", "F"))
    return float(Decimal(repr(value)).scaleb(_SCALES.get(next(prefixes, ""), 0)))
