"""Reading a text file line by line, so that every error can name its line."""

from __future__ import annotations

import contextlib
import itertools
import re
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from xtc.core.errors import XtcError
from xtc.io._compression import UNPACKING_ERRORS, open_unpacked

BYTE_ORDER_MARK = b"\xef\xbb\xbf"


@contextlib.contextmanager
def lines_of(path: Path) -> Iterator[Lines]:
    """Open a file that may be compressed, to read its lines."""
    with open_unpacked(path) as file:
        lines = Lines(path, file)
        try:
            yield lines
        except UNPACKING_ERRORS as error:
            raise XtcError(
                f"{path} is truncated or damaged after line {lines.number}: "
                f"{str(error).rstrip('.')}. Copy it again."
            ) from error


def parse_numbers(text: bytes) -> np.ndarray | None:
    """Read numbers between blanks quickly, or return None if there is anything else."""
    are_whole = not text.translate(None, b" 0123456789\r\n")  # and so several times faster
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # how NumPy before 2.3 objects
        try:
            return np.fromstring(text.strip(), np.int64 if are_whole else np.float64, sep=" ")
        except (ValueError, DeprecationWarning):
            return None


def _ends(line: bytes) -> list[int]:
    return [field.end() for field in re.finditer(rb"\S+", line)]


def _is_cut_short(last: bytes, before: bytes) -> bool:
    """Tell whether a line has the columns of the numbers above it, but ends within its last."""
    ours = _ends(last)
    *columns, end = _ends(before)[: len(ours)] or [0]
    return columns == ours[:-1] and ours[-1] < end and parse_numbers(before) is not None


class Lines:
    """The lines of a file that are not blank. ``number`` is that of the last one read."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path, self.number = path, 0
        self._file = file
        self._ahead = deque([file.readline().removeprefix(BYTE_ORDER_MARK)])
        self._last = b""
        self._heights: dict[int, int] = {}  # the lines that a block of so many numbers took

    def error(self, problem: str, number: int | None = None) -> XtcError:
        """Describe what is wrong with the last line, or with line ``number``."""
        stop = "" if problem.endswith("?") else "."
        return XtcError(f"{self.path}, line {number or self.number}: {problem}{stop}")

    def unexpected(self, wanted: str) -> XtcError:
        """Say that the last line is not what the format has in its place."""
        return self.error(f"expected {wanted}, and found {self.text()[:60]!r}")

    def text(self) -> str:
        """Return the last line."""
        return self._last.decode(errors="replace").strip()

    def has_more(self) -> bool:
        """Tell whether a further line follows."""
        while line := self._ahead.popleft() if self._ahead else self._file.readline():
            if not line.isspace():
                self._ahead.appendleft(line)
                return True
            self.number += 1
        return False

    def starts_with(self, word: bytes) -> bool:
        """Tell whether the next line starts with ``word``, without reading it."""
        return self.has_more() and self._ahead[0].lstrip().startswith(word)

    def next(self, wanted: str) -> bytes:
        """Read a line. ``wanted`` says what it should hold."""
        if not self.has_more():
            raise self.error(f"the file ends where {wanted} should follow. Is it truncated?")
        before, self._last = self._last, self._ahead.popleft()
        self.number += 1
        if not self._last.endswith(b"\n") and _is_cut_short(self._last, before):
            raise self.error("the file ends inside a number. Is it truncated?")
        return self._last

    def leading(self, count: int, wanted: str) -> list[float]:
        """Read the numbers that start a line. A comment may follow them."""
        words = self.next(wanted).replace(b",", b" ").split()[:count]
        values = [_number(word) for word in words]
        if len(values) < count or None in values:
            raise self.unexpected(wanted)
        return values  # type: ignore[return-value]

    def count(self, wanted: str) -> int:
        """Read the whole number above zero that starts a line."""
        (value,) = self.leading(1, wanted)
        if not (value >= 1 and value.is_integer()):
            raise self.unexpected(wanted)
        return int(value)

    def block(self, count: int, wanted: str) -> np.ndarray:
        """Read ``count`` numbers that fill whole lines."""
        if height := self._heights.get(count):
            taken = [self._ahead.popleft() for _ in range(min(height, len(self._ahead)))]
            taken += itertools.islice(self._file, height - len(taken))
            values = parse_numbers(b"".join(taken))
            if values is not None and values.size == count and taken[-1].endswith(b"\n"):
                self.number, self._last = self.number + len(taken), taken[-1]
                return values
            self._ahead.extendleft(reversed(taken))
        start, numbers = self.number, list[float | None]()
        while len(numbers) < count:
            row = [_number(word) for word in self.next(wanted).replace(b",", b" ").split()]
            numbers += row
            if None in row or len(numbers) > count:
                raise self.unexpected(f"{wanted}, {count:,} numbers from line {start + 1} on")
        self._heights[count] = self.number - start
        return np.array(numbers, np.float64)


def _number(word: bytes) -> float | None:
    """Read a number as Fortran writes it: also 1.5D-03, and 0.15-100 for 0.15E-100."""
    try:
        return float(word)
    except ValueError:
        found = re.fullmatch(rb"([-+]?\d*\.\d+)(?:[Dd]([-+]?\d+)|([-+]\d{3}))", word)
        return found and float(found[1] + b"e" + (found[2] or found[3]))
