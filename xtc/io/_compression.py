"""Recognising a compressed file by its first bytes."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

SIGNATURE_BYTES = 10
UNPACKING_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError)

_Opener = Callable[..., Any]  # takes a path or an open file
_COMPRESSED: dict[bytes, _Opener] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def decompressor_for(start: bytes) -> _Opener | None:
    """Give the function that opens a compressed file with these first bytes, or None."""
    return next((opener for magic, opener in _COMPRESSED.items() if re.match(magic, start)), None)


def decompressor(path: Path) -> Callable[[Path], IO[bytes]] | None:
    """Give the function that opens a compressed file, or None for a plain file."""
    with path.open("rb") as file:
        return decompressor_for(file.read(SIGNATURE_BYTES))


def open_unpacked(path: Path) -> IO[bytes]:
    """Open a file that may be compressed."""
    unpack = decompressor(path)
    return unpack(path) if unpack else path.open("rb")
