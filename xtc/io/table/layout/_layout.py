"""What the caller says of a table's layout, and what is found."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from xtc.core.errors import XtcError
from xtc.io.table.layout._cells import Kind, csv_reader


@dataclass(frozen=True)
class Hints:
    """The arguments of ``read_table`` that bear on the layout. None leaves a point open."""

    delimiter: str | None
    decimal: str | None
    header: bool | None
    skip_rows: int
    missing: frozenset[str]


@dataclass
class Layout:
    """How a table is laid out."""

    kinds: list[Kind]
    sample: list[list[str]]  # the cells of the first rows of data
    labels: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # titles and comments above the data
    delimiter: str = ""
    start: int = 0  # the line, counted from 0, on which the data begin
    body: str = ""  # the text from that line on
    frame: pd.DataFrame | None = None  # in place of the text, if the format has typed columns

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and cells of each row. Slow: for naming a bad one."""
        reader = csv_reader(self.body.split("\n"), self.delimiter)
        done = 0
        try:
            for cells in reader:
                if cells:
                    yield self.start + done + 1, cells
                done = reader.line_num
        except csv.Error as error:
            line = self.start + done + 1
            raise XtcError(f"line {line} opens a quote that is not closed ({error}).") from None
