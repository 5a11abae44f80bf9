"""Split a line of a solver's table into its cells."""

from __future__ import annotations

import csv
import re

from askde.external.parsing.numerals import is_number
from askde.external.parsing.units import is_unit

_LONGEST_LINE = 100_000
# OpenFOAM wraps vectors in parentheses, but a heading such as areaAverage(p) keeps its own.
_WORD = re.compile(r'"([^"]*)"|([^\s()"]+(?:\([^\s()]*\)[^\s()"]*)*)')
_HEADER_MARK = re.compile(r"[#%!\s]*(?:variables\s*=)?", re.I)  # the latter is Tecplot's
_SPACED_BRACKET = re.compile(r"(?<=[^\s,;|]) +(\[[^\[\]]{0,20}\]|\([^()\s]{0,20}\))")
_ENCLOSED = re.compile(r'"[^"]*"|(?<=\w)\([^()\s]*\)|(?<=\w)\[[^\[\]\s]*\]')


def split_cells(line: str) -> list[str]:
    """Split at semicolons, bars or commas, or else at tabs or spaces."""
    line = line[:_LONGEST_LINE].strip()
    outside = _ENCLOSED.sub("_", line)
    for delimiter in ";|,":
        if delimiter not in outside:
            continue
        words = line.split()
        if delimiter == "," and len(words) > 1 and all(map(is_number, words)) and ", " not in line:
            break  # decimal commas
        inner = line.strip("|").removesuffix(delimiter)
        rows = csv.reader([inner], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(rows, None) or [""]]
    if "\t" in line and "(" not in outside:
        return [cell.strip().strip('"') for cell in line.split("\t") if cell.strip()]
    return [quoted or word for quoted, word in _WORD.findall(line)]


def split_headings(line: str) -> list[list[str]]:
    """Return the ways to split a header; none if the line is not one.

    A heading may hold single spaces where wider gaps part the columns. Only the rows can tell.
    """
    line = _HEADER_MARK.sub("", line, count=1)
    if "=" in line or len(line) > _LONGEST_LINE:
        return []
    brackets: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        if found[1].startswith("(") and not is_unit(found[1][1:-1]):
            return found[0]
        brackets.append(found[1])
        return f"\0{len(brackets) - 1}\0"

    def restore(cell: str) -> str:
        return re.sub("\0(\\d+)\0", lambda found: f" {brackets[int(found[1])]}", cell)

    narrow = list(map(restore, split_cells(_SPACED_BRACKET.sub(set_aside, line))))
    wide = re.split(r"\s{2,}|\t", line.strip())
    ways = [narrow] if wide == narrow or len(wide) < 2 else [narrow, wide]
    return [headings for headings in ways if headings and not any(map(is_number, headings))]


def is_cut(cells: list[str], above: list[list[str]]) -> bool:
    """Tell whether a row with no line end stops short of the fixed format of the two above."""
    layouts = set(map(_layout, above))
    whole = layouts.pop() if len(above) == 2 and len(layouts) == 1 else ""
    return whole != _layout(cells) and whole.startswith(_layout(cells)) and ".000" in whole


def _layout(cells: list[str]) -> str:
    """Reduce numbers to what follows their whole part, with every digit a 0."""
    tails = " ".join(re.sub(r"^[-+]?\d*", "", cell) for cell in cells)
    return re.sub(r"\d", "0", tails).replace("+", "-")
