"""Finding what each column holds, and the row with which the data begin."""

from __future__ import annotations

import re
from collections import Counter

from xtc.core.cf.axes import is_time_name
from xtc.core.errors import XtcError
from xtc.io.table._dates import ZONE
from xtc.io.table._header import are_units
from xtc.io.table._numbers import is_number
from xtc.io.table.layout._cells import Kind, filled_width, kind_of
from xtc.io.table.layout._layout import Hints

_ROWS_TRIED = 100
_WEIGHT_OF_NUMBERS = 3  # a column with some numbers has bad cells, and is not text
_LIKELIEST_FIRST: tuple[Kind, ...] = ("number", "date", "clock", "text")
_SPOILT_NUMBER = re.compile(r"[(<>~]?[+-]?\d+[.,]\d+(?![.\d])")  # such as "1.5 m" or "(1.5)"
_SPOILT_SINGLE_CELL = re.compile(r"^#|\d\.\d\d+$")  # an error of Excel's, or words and a number
_STARTS_AS_VALUE = re.compile(r"[+-]?\d+[.,/-]\d")
_CLOCK_SUFFIX = re.compile(rf"[ap]m|(?=[zug]|[+-]\d\d:?\d\d$){ZONE}", re.IGNORECASE)


def _typical_rows(rows: list[list[str]]) -> list[list[str]]:
    """Pick rows that are surely data: the later ones, of the commonest length."""
    valued = [cells for cells in rows if any(kind_of(cell) != "text" for cell in cells)] or rows
    later = valued[len(valued) // 3 :][-_ROWS_TRIED:]
    width = Counter(map(len, later)).most_common(1)[0][0]
    return [cells for cells in later if len(cells) == width]


def column_kinds(rows: list[list[str]], missing: frozenset[str]) -> list[Kind]:
    """Give each column the kind of most of its cells."""
    kinds: list[Kind] = []
    for column in zip(*_typical_rows(rows), strict=True):
        follows_clock = bool(kinds) and kinds[-1] in ("clock", "suffix")
        if follows_clock and all(cell and _CLOCK_SUFFIX.fullmatch(cell) for cell in column):
            kinds.append("suffix")
            continue
        votes = Counter(kind_of(cell) for cell in column if cell not in missing)
        votes["number"] += sum(kind_of(c) == "text" for c in column if _SPOILT_NUMBER.match(c))
        votes["number"] *= _WEIGHT_OF_NUMBERS
        kinds.append(max(_LIKELIEST_FIRST, key=votes.__getitem__))
    return kinds


def first_row(rows: dict[int, list[str]], kinds: list[Kind], hints: Hints) -> int:
    """Find where the data begin. A damaged row counts as data, so that it will be reported."""
    numbers, cells = list(rows), list(rows.values())
    if hints.header is not None:
        return numbers[_header_length(cells) if hints.header else 0]
    for is_data in (_fits_columns, _is_damaged_row):
        first = next((n for n, row in enumerate(cells) if is_data(row, kinds, hints.missing)), None)
        if first is not None:
            while first and _is_damaged_row(cells[first - 1], kinds, hints.missing):
                first -= 1
            return numbers[first]
    raise XtcError(
        "there is no row of numbers or dates in it. If there should be, pass delimiter=, "
        "or skip_rows= for a long preamble."
    )


def _header_length(rows: list[list[str]]) -> int:
    """Count the rows of a header that the caller has stated: the names, and perhaps units."""
    if len(rows) == 1:
        raise XtcError("there is a header but no row of data.")
    has_units = len(rows) > 2 and are_units(rows[1]) and not any(map(is_number, rows[1]))
    return 2 if has_units else 1


def _fits_columns(cells: list[str], kinds: list[Kind], missing: frozenset[str]) -> bool:
    """Tell whether a row has a value, and of the right kind in each column. Dates have no gaps."""
    if not filled_width(cells) <= len(kinds) <= len(cells):
        return False
    pairs = zip(cells, kinds, strict=False)
    telling = [(cell, kind) for cell, kind in pairs if kind not in ("text", "suffix")]
    if all(cell in missing for cell, _ in telling):
        return False
    return all(
        kind_of(cell) == kind or (cell in missing and kind != "date") for cell, kind in telling
    )


def _is_damaged_row(cells: list[str], kinds: list[Kind], missing: frozenset[str]) -> bool:
    """Tell whether a row is more like data than like a header, whether it fits or not."""
    if kinds[0] == "date" and kind_of(cells[0]) == "text" and re.match(r"\D", cells[0]):
        return False  # a header may hold numbers, such as frequencies
    if len(kinds) == 1 and _SPOILT_SINGLE_CELL.search(" ".join(cells)):
        return True
    filled = [cell for cell in cells if cell]
    if {*filled} <= {"-", "--"}:  # a rule under the header
        return False
    if is_time_name(filled[0]) or filled[0].lower() in ("yy", "yyyy", "year"):
        return False
    valued = sum(kind_of(cell) != "text" for cell in filled)
    if valued < len(filled) and are_units(cells):
        return False
    valued += sum(cell in missing for cell in filled)
    if len(cells) != len(kinds):
        return valued > len(filled) / 2
    return valued >= len(filled) / 2 or bool(_STARTS_AS_VALUE.match(cells[0]))
