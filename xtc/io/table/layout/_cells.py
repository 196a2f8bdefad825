"""Splitting a line into cells, and telling what a cell holds."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from xtc.io.table._dates import is_clock, is_date
from xtc.io.table._numbers import is_number

SPACES = " "
"""The delimiter that stands for any number of spaces and tabs."""

Kind: TypeAlias = Literal["number", "date", "clock", "suffix", "text"]
"""What a column holds. A suffix follows a clock, as PM or a zone does."""


def csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    """Make a reader of the csv module, which honours quotes."""
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed cells."""
    try:
        cells: list[str] = next(csv_reader([line], delimiter), [])
    except csv.Error:  # a cell over the csv module's limit
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def kind_of(cell: str) -> Kind:
    """Tell what one cell holds."""
    if is_number(cell):
        return "number"
    if is_date(cell):
        return "date"
    return "clock" if is_clock(cell) else "text"


def filled_width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1]), 0)


def pad_cells(cells: Sequence[str], width: int) -> list[str]:
    """Make exactly ``width`` cells, by adding empty ones or cutting."""
    return [*cells, *[""] * width][:width]
