"""Numbers and missing values as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from xtc.core.errors import XtcError

_WORDS = ("NaN", "-NaN", "NA", "N/A", "#N/A", "<NA>", "NaT", "Null", "None", "-", "--", "–", "—")
MISSING = frozenset({"", "MM", *_WORDS, *map(str.lower, _WORDS), *map(str.upper, _WORDS)})

_EXPONENT = r"(?:[ed][+-]?\d+)?"
_NUMBER = re.compile(
    rf"[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+){_EXPONENT}|inf(?:inity)?"
    r"|[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?)",
    re.IGNORECASE,
)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class BadCell(XtcError):
    """A cell that cannot be read. The caller knows its line and column."""

    def __init__(self, row: int | np.integer, problem: str) -> None:
        super().__init__(problem)
        self.row = int(row)


def is_number(cell: str) -> bool:
    """Say whether a cell is a number in any accepted spelling."""
    return _NUMBER.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells prove, or None. ``1,234`` proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and is_number(cell) and not _TWO_WAYS.fullmatch(cell):
            mark = cell[last]
            if cell.count(mark) > 1:  # it separates thousands
                mark = "," if mark == "." else "."
            votes[mark] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def check_commas(cells: pd.Series) -> None:
    """Refuse a comma that nothing in the file explains."""
    unclear = cells.str.fullmatch(_TWO_WAYS.pattern) & cells.str.contains(",", regex=False)
    if unclear.any():
        raise BadCell(
            unclear.to_numpy().argmax(),
            "can be read two ways. Pass decimal=',' if the comma is the decimal mark, or "
            "decimal='.' if it separates thousands.",
        )


def parse_numbers(cells: pd.Series, decimal: str) -> np.ndarray:
    """Convert the cells that pandas left as text. Missing ones are empty."""
    other = "," if decimal == "." else "."
    mark = re.escape(decimal)
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{other}' ’]\d{{3}})+(?:{mark}\d*)?")
    plain = re.compile(rf"[+-]?(?:(?:\d+(?:{mark}\d*)?|{mark}\d+){_EXPONENT}|inf(?:inity)?)", re.I)
    respell = str.maketrans({decimal: ".", "d": "e", "D": "e"} | dict.fromkeys(f"{other}' ’"))
    fractions = cells.str.contains(decimal, regex=False).any()

    def has_thousands(cell: str) -> bool:
        # Among numbers with fractions, a lone 1,234 is likelier a slip than a thousand.
        return bool(grouped.fullmatch(cell)) and not (fractions and _TWO_WAYS.fullmatch(cell))

    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells.tolist()):
        if not cell:
            continue
        if not plain.fullmatch(cell) and not has_thousands(cell):
            if is_number(cell):
                raise BadCell(row, f"does not use the decimal mark {decimal!r}. Correct it.")
            raise BadCell(
                row,
                f"is no number. Correct it, pass missing=[{cell[:40]!r}] if it marks a gap, "
                "or list the column in text_columns=.",
            )
        values[row] = float(cell.translate(respell))
    return values
