"""Turn the sheets of an .xlsx workbook into comma-separated text, row for line."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from askde.external.errors import StudyError
from askde.external.problem.parameters import as_text

#: A workbook is compressed, so its own size says little about the memory that it takes.
LARGEST_UNPACKED = 256 * 2**20
MOST_CELLS = 5_000_000
#: Stands for a formula that was saved without its value, as scripts save them.
UNCALCULATED = "=?"


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_workbook(content: bytes) -> dict[str, str]:
    """Return each visible sheet by its name, with the values that its formulas last had."""
    try:
        import openpyxl
    except ImportError:
        raise StudyError(
            'a workbook needs openpyxl: install askde with the extra "xlsx", or save it as CSV'
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
                raise StudyError(
                    f"it unpacks to more than the limit of {LARGEST_UNPACKED >> 20} MiB"
                )
        with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as stack:
            values, formulas = (
                stack.enter_context(
                    contextlib.closing(
                        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=flag)
                    )
                )
                for flag in (True, False)
            )
            return {
                sheet.title: _as_csv(list(_rows(sheet, formulas[sheet.title])))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except (StudyError, MemoryError):
        raise
    except Exception as error:  # a damaged file can raise anything in zipfile, XML or openpyxl
        raise StudyError(
            f"it is not a readable .xlsx workbook ({error!s:.100}); save it as .xlsx or CSV"
        ) from None


def _rows(values: Any, formulas: Any) -> Iterator[list[str]]:
    # The size that a sheet declares is often wrong.
    values.reset_dimensions()
    formulas.reset_dimensions()
    count, widest = 0, 1
    for row, written in zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        cells = list(itertools.starmap(_text, zip(row, written, strict=True)))
        while cells and not cells[-1]:
            cells.pop()
        count, widest = count + 1, max(widest, len(cells))
        if count * widest > MOST_CELLS:
            raise StudyError(f"a sheet has more cells than the limit of {MOST_CELLS:,}")
        yield cells


def _text(cell: Any, written: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that gave empty text is saved with the type of text.
        return UNCALCULATED if written is not None and cell.data_type == "n" else ""
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value}0" if "e" not in repr(value) else repr(value)  # 1.234 is not 1,234 here
    return " ".join(as_text(value).split())


def _as_csv(rows: list[list[str]]) -> str:
    width, text = max(map(len, rows), default=0), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()
