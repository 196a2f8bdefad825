"""Recognising a compressed file by its first bytes."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def decompressor(path: Path) -> Callable[[Path], IO[bytes]] | None:
    """Give the function that opens a compressed file, or None for a plain file."""
    with path.open("rb") as file:
        start = file.read(10)
    return next((opener for magic, opener in _COMPRESSED.items() if re.match(magic, start)), None)
