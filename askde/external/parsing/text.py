"""Turn the bytes of a user's file into text, however it was saved."""

from __future__ import annotations

import codecs
import locale
import sys
from collections.abc import Collection
from pathlib import Path
from typing import BinaryIO, NamedTuple

from askde.external.errors import StudyError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{number}"
    for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)
]
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Decoded(NamedTuple):
    """Text with plain line ends, and the code page if one had to be guessed."""

    text: str
    code_page: str | None


def read_limited(source: Path | BinaryIO, limit: int, label: str) -> bytes:
    """Read a file or stream, refusing one of more than `limit` bytes without holding it all."""
    if isinstance(source, Path):
        try:
            with source.open("rb") as file:
                return read_limited(file, limit, label)
        except OSError as error:
            raise StudyError(f"cannot read {source}: {error.strerror}") from None
    content = source.read(limit + 1)
    if len(content) > limit:
        raise StudyError(f"{label} is larger than the limit of {limit >> 20} MiB")
    return content


def decode(
    content: bytes, label: str, expected: Collection[str] = (), errors: str = "replace"
) -> Decoded:
    """Decode a file; words that are `expected` in it settle its code page, if it has one."""
    if content.startswith(_WORKBOOKS):
        raise StudyError(f"{label} is a workbook or an archive; save it as plain text or CSV")
    encoding, code_page = unicode_encoding(content), None
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise StudyError(
                f"{label} begins as {encoding.removesuffix('-sig').upper()} but is not, at byte "
                f"{error.start}; save it again as UTF-8"
            ) from None
        code_page = _guess_code_page(content, expected)
        text = content.decode(code_page, errors)
    if "\0" in text:
        raise StudyError(f"{label} is not a text file: it holds NUL bytes")
    return Decoded(plain_lines(text), code_page)


def unicode_encoding(content: bytes) -> str:
    """Name the encoding that a byte-order mark or the NULs of UTF-16 show, or else UTF-8."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    opening = content[:512]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if abs(even - odd) > len(opening) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def plain_lines(text: str) -> str:
    """End every line with a line feed, and drop leftover marks and DOS's end-of-file sign."""
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _guess_code_page(content: bytes, expected: Collection[str]) -> str:
    import charset_normalizer

    # A stray byte, pasted into a file that is otherwise UTF-8, must not garble the rest.
    as_utf8 = content[: 2**20].decode(errors="replace")
    stray = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= 3 * stray:
        return "utf-8"
    own = [locale.getencoding()] if sys.platform == "win32" else []
    pages = [*own, *_CODE_PAGES]
    sample = b"\n".join(line for line in content[: 2**20].splitlines() if not line.isascii())
    if words := [word.casefold() for word in expected if not word.isascii()]:
        texts = {page: sample.decode(page, "replace").casefold() for page in [*pages, "mac_roman"]}
        hits = {page: sum(word in text for word in words) for page, text in texts.items()}
        if any(hits.values()):
            return max(hits, key=hits.__getitem__)
    # On a few words its ranking is near chance, so it only rules out the pages that give garble.
    matches = charset_normalizer.from_bytes(sample, cp_isolation=pages)
    plausible = [name for match in matches for name in match.could_be_from_charset]
    return pages[0] if pages[0] in plausible or not plausible else plausible[0]
