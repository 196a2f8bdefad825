"""Plain text for a terminal or a notebook."""

from __future__ import annotations

import math
from collections.abc import Sequence

_MOST_DECIMALS = 7  # a smaller number gets an exponent


class Text(str):
    """A string that a prompt or a notebook shows as it prints."""

    def __repr__(self) -> str:
        return str(self)


def format_number(value: float, decimals: int) -> str:
    """Write a number with ``decimals`` after the point, or more to show up to three digits."""
    digits = min(max(decimals, 1), 3)
    if value == 0 or not math.isfinite(value):
        return f"{value:z.{decimals}f}"
    with_exponent = f"{value:.{digits - 1}e}"
    needed = digits - 1 - int(with_exponent.partition("e")[2])
    if needed > max(decimals, _MOST_DECIMALS):
        return with_exponent
    return f"{value:.{max(decimals, needed)}f}"


def align(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lay rows out in columns: the first flush left, the others flush right."""
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))]
    return [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def titled(name: object, units: str | None) -> str:
    """Write "name [units]" for an axis or a table, or the name alone for a pure number."""
    return (
        str(name) if units is None or units == "1" else f"{name} [{units.replace('percent', '%')}]"
    )
