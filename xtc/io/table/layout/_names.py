"""Finding which lines above the data hold the names and the units of the columns."""

from __future__ import annotations

import re
from typing import Literal, TypeAlias

from xtc.core.cf.axes import is_time_name
from xtc.core.errors import XtcError
from xtc.io.table._header import are_units
from xtc.io.table.layout._cells import SPACES, filled_width, pad_cells, split_line
from xtc.io.table.layout._layout import Layout

_Evidence: TypeAlias = Literal["stated", "position", "comment"]
"""Why lines may be a header: the caller says so, they stand above the data, or a comment does."""

_RULE = re.compile(r"[-=_+|,;\s]*")
_PROSE = re.compile(r"[:=,]|\.$|\b(?:the|of|from|by|for|and|is|this|with|on|data)\b", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")
_SPACE_OUTSIDE_UNITS = re.compile(r"\s+(?![\s(\[])(?![^(\[]{0,40}[)\]])")
_WIDE_SPACE = re.compile(r"\s{2,}|\t")
_SPACE_AFTER_UNITS = re.compile(r"(?<=[)\]])\s+")


def read_header(
    layout: Layout, above: dict[int, str], comments: dict[int, str], header: bool | None
) -> list[int]:
    """Set labels and units from the lines above the data, or else from the comments there.

    Returns the numbers of the lines that were used.
    """
    if header is False:
        return []
    if used := _read_last_lines(layout, above, "stated" if header else "position"):
        return used
    bare = {number: line.lstrip(" \t#%!/") for number, line in comments.items()}
    unfenced = {number: line for number, line in bare.items() if not line.startswith("`")}
    return _read_last_lines(layout, unfenced, "comment")


def _read_last_lines(layout: Layout, lines: dict[int, str], evidence: _Evidence) -> list[int]:
    """Take the last two lines as names and units, or else the last one as names."""
    numbers = [number for number, line in lines.items() if not _RULE.fullmatch(line)]
    if not numbers:
        return []
    last = numbers[-1]
    names = _one_cell_each(lines[numbers[-2]], layout) if len(numbers) > 1 else None
    if names:
        spread = _one_cell_each(lines[last], layout)
        cells = spread or split_line(lines[last], layout.delimiter)
        if are_units(cells):
            layout.labels = names
            layout.units = spread or _place_units(cells, layout)
            return numbers[-2:] if layout.units else numbers[-2:-1]
        is_adjacent = numbers[-2] + 1 == last and layout.delimiter != SPACES
        if evidence == "position" and is_adjacent and spread:
            _refuse_two_rows_of_names(names, spread, last)
    return _read_names(layout, last, lines[last], evidence)


def _place_units(cells: list[str], layout: Layout) -> list[str]:
    """Give units to columns of another number than theirs. Empty if their places are unknown."""
    if layout.delimiter != SPACES:
        return pad_cells(cells, len(layout.kinds))
    if len(cells) != layout.kinds.count("number"):
        return []
    units = iter(cells)  # there is no unit under the date
    return [next(units) if kind == "number" else "" for kind in layout.kinds]


def _refuse_two_rows_of_names(upper: list[str], lower: list[str], number: int) -> None:
    """Refuse rows that could be names and unknown units, or a title and names."""
    if not _PROSE.search(" ".join(upper)) and not any(map(is_time_name, lower)):
        raise XtcError(
            f"line {number + 1} follows a row of names, but holds neither data nor "
            f"known units. Put units in brackets, or pass skip_rows={number} if it "
            "is the header."
        )


def _read_names(layout: Layout, number: int, line: str, evidence: _Evidence) -> list[int]:
    """Take one line as the names, unless it is a title."""
    is_spaced = layout.delimiter == SPACES
    if names := _one_cell_each(line, layout):
        # A sentence may happen to have as many words as there are columns.
        may_be_prose = is_spaced or evidence == "comment"
        is_title = may_be_prose and _PROSE.search(_BRACKETED.sub("", " ".join(names))) is not None
        if is_spaced and len(names) == 1 and " " in line.strip() and number + 1 < layout.start:
            is_title = True  # words set apart from a single column
        if evidence == "stated" or not is_title or any(map(is_time_name, names)):
            layout.labels = names
            return [number]
    found = filled_width(split_line(line, layout.delimiter))
    if evidence == "stated" or (evidence == "position" and not is_spaced and found > 1):
        raise XtcError(
            f"line {number + 1} has {found} names for {len(layout.kinds)} columns. Correct it, "
            f"check delimiter=, or pass skip_rows={number + 1} with names=."
        )
    return []


def _one_cell_each(line: str, layout: Layout) -> list[str] | None:
    """Split a line above the data into one cell per column, if it can be."""
    if layout.delimiter == SPACES:
        return _split_at_spaces(line.strip(), layout)
    width = len(layout.kinds)
    cells = split_line(line, layout.delimiter)
    used = max(filled_width(row[:width]) for row in layout.sample)
    # A title in a spreadsheet fills only its first cell.
    if len(cells) >= used and min(2, used) <= filled_width(cells) <= width:
        return pad_cells(cells, width)
    return None


def _split_at_spaces(line: str, layout: Layout) -> list[str] | None:
    """Try each way to tell spaces between names from those within them."""
    kinds = layout.kinds
    clocks = [n for n in range(1, len(kinds)) if kinds[n] in ("clock", "suffix")]
    for cells in (
        _SPACE_OUTSIDE_UNITS.split(line) if '"' not in line else [],
        split_line(line, SPACES),
        _WIDE_SPACE.split(line),
        _SPACE_AFTER_UNITS.split(line),
    ):
        if len(cells) == len(kinds) - len(clocks):  # one name for a date and its time of day
            for number in clocks:
                cells.insert(number, "")
        if len(cells) == len(kinds):
            return [cell.strip('"') for cell in cells]
    return None
