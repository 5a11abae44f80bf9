"""Numbers as C, Fortran, spreadsheets and people write them."""

from __future__ import annotations

import math
import re
from decimal import Decimal, InvalidOperation
from typing import Literal

Mark = Literal[".", ","]

_LONGEST = 400
# Fortran drops the letter from an exponent of three digits: 0.25-101.
_PLAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d{3}))?", re.I | re.A)
_NO_NUMBER = re.compile(r"[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|1\.#(?:ind|[qs]nan)\d*|\*{3,})", re.I)
_INFINITE = re.compile(r"[+-]?(?:inf(?:inity)?|1\.#inf\d*|∞)", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.A)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.A)
_TYPESET = str.maketrans("−–\u00a0\u202f\u2009０１２３４５６７８９．，＋－", "--   0123456789.,+-")


class AmbiguousNumberError(ValueError):
    """A comma or point that may mark either decimals or thousands."""


def read_number(text: str, mark: Mark | None = None) -> float | None:
    """Read a number; NaN for an overflowed field, and None for text that is no number.

    `mark` is the decimal mark that other numbers nearby use. It matters only for a form such as
    1,234 or 1.234: a point is taken as decimal unless the others use commas.
    """
    spelling = _respell(text, mark)
    return None if spelling is None else float(spelling)


def is_number(text: str) -> bool:
    """Tell whether the text is a number, ambiguous or not."""
    try:
        return read_number(text) is not None
    except AmbiguousNumberError:
        return True


def last_place(text: str, mark: Mark | None = None) -> float:
    """Return one unit in the last digit written: how far rounding may have moved the number."""
    try:
        exponent = Decimal(_respell(text, mark) or "nan").as_tuple().exponent
    except InvalidOperation:
        return 0.0
    return float(f"1e{min(exponent, 300)}") if isinstance(exponent, int) else 0.0


def decimal_mark(text: str) -> Mark | None:
    """Return the decimal mark that this one number proves, if it does."""
    text = text.translate(_TYPESET).strip()
    position = max(text.rfind("."), text.rfind(","))
    if position < 0 or _EITHER.fullmatch(text) or not is_number(text):
        return None
    is_point = text[position] == "."
    if text.count(text[position]) > 1:
        is_point = not is_point
    return "." if is_point else ","


def why_unusable(name: str, value: float) -> str | None:
    """Word the reason why a value makes its trial a failure, if it does."""
    if math.isfinite(value):
        return None
    return f"{name} is {'not a number' if math.isnan(value) else 'infinite'}"


def _respell(text: str, mark: Mark | None) -> str | None:
    """Rewrite a number so that `float` reads it."""
    if len(text) > _LONGEST:
        return None
    text = text.translate(_TYPESET).strip()
    if _EITHER.fullmatch(text):
        if ("," in text) != (mark == ","):
            whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
            raise AmbiguousNumberError(
                f"{text} may mean {whole} or have three decimals; write {whole} or {decimal}0"
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if plain := _PLAIN.fullmatch(text.replace(",", ".")):
        if plain[3] and "." not in plain[1]:
            return None
        return f"{plain[1]}e{plain[2] or plain[3] or 0}"
    if _INFINITE.fullmatch(text):
        return "-inf" if text.startswith("-") else "inf"
    return "nan" if _NO_NUMBER.fullmatch(text) else None
