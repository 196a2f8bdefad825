"""Unpacking a file, and turning the bytes of text into lines."""

from __future__ import annotations

import codecs
import io
import re
import zipfile
from pathlib import Path
from typing import Any

from xtc.core.errors import XtcError, listing
from xtc.io._compression import SIGNATURE_BYTES, UNPACKING_ERRORS, decompressor_for

MAX_BYTES = 2**31
MAX_LINE_LENGTH = 1_000_000

_BLOCK_BYTES = 2**24
_CHARACTERS_PER_STRAY = 5  # with more beyond ASCII to each bad byte, text is damaged UTF-8
_FULL_WIDTH_SHIFT = 0xFEE0  # from the wide forms of East Asian text to ASCII
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    b"\x89HDF": "NetCDF. Open it with xtc.open",
    b"CDF\x01": "NetCDF. Open it with xtc.open",
    b"CDF\x02": "NetCDF. Open it with xtc.open",
    b"GRIB": "GRIB. Open it with xtc.open",
}
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"}


def text_lines(raw: bytes, encoding: str | None) -> list[str]:
    """Return the lines of a file, whatever its encoding and line ends."""
    if raw[:4] in _BINARY:
        raise XtcError(f"this is no table but {_BINARY[raw[:4]]}.")
    text = _decode(raw, encoding).rstrip("\x1a")  # DOS ended files with Ctrl-Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise XtcError(f"line {line} holds binary data. The file is damaged, or is no text table.")
    if not text.isascii():
        for odd, plain in _INVISIBLE.items():
            text = text.replace(odd, plain)
        text = re.sub(r"[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - _FULL_WIDTH_SHIFT), text)
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        line = next(n for n, line in enumerate(lines, 1) if len(line) > MAX_LINE_LENGTH)
        raise XtcError(f"line {line} is longer than the limit of {MAX_LINE_LENGTH:,} characters.")
    return lines


def read_bytes(path: Path) -> bytes:
    """Return what a file holds, unpacked if it is compressed. A pipe is read only once."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise _too_large()
        with path.open("rb") as file:
            unpack = decompressor_for(file.peek(SIGNATURE_BYTES))
            raw = _read_within_limit(unpack(file) if unpack else file)
        return _unzip(raw) if raw.startswith(b"PK\x03\x04") else raw
    except (zipfile.BadZipFile, RuntimeError) as error:  # the latter for a password
        raise XtcError(f"this spreadsheet or zip archive cannot be read: {error}.") from error
    except UNPACKING_ERRORS as error:
        raise XtcError(f"cannot be read: {getattr(error, 'strerror', None) or error}.") from error


def _too_large() -> XtcError:
    return XtcError("the table is over the limit of 2 GiB. Split it, or convert it to NetCDF.")


def _read_within_limit(stream: Any) -> bytes:
    blocks: list[bytes] = []
    while block := stream.read(_BLOCK_BYTES):
        blocks.append(block)
        if len(blocks) * _BLOCK_BYTES > MAX_BYTES:
            raise _too_large()
    return b"".join(blocks)


def _unzip(raw: bytes) -> bytes:
    """Take the only file out of a zip archive. A workbook is such an archive, and stays whole."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise _too_large()
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "content.xml" in names or any(name.startswith("xl/workbook.") for name in names):
            return raw
        if len(names) != 1:
            raise XtcError(f"this is a zip archive of {listing(names)}. Unpack it first.")
        return archive.read(names[0])


def _decode(raw: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(raw)
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise XtcError(f"encoding={encoding!r} is not known. Write, say, 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if encoding:
            line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
            raise XtcError(f"line {line} is not valid {encoding}. Check encoding=.") from None
    text = raw.decode("utf-8", "replace")
    strays = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if beyond_ascii > _CHARACTERS_PER_STRAY * strays:
        return text
    text = raw.decode("cp1252", "replace")
    # Western text has accents here and there; another script read this way has nothing else.
    if foreign := re.search(r"\ufffd|[^\x00-\x7f]{4}", text):
        line = text.count("\n", 0, foreign.start()) + 1
        raise XtcError(
            f"line {line} is neither UTF-8 nor Western European text. "
            "Name the code page, as in encoding='cp1251'."
        )
    return text


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2], raw[1:400:2]  # in UTF-16, every second byte of a digit is zero
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None
