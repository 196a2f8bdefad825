"""The columns of a table whose layout is known: their names, cells and numbers."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from xtc.core.errors import XtcError, listing, nearest
from xtc.io.table import _numbers
from xtc.io.table._header import Heading, headings
from xtc.io.table._numbers import BadCell
from xtc.io.table.layout import SPACES, Layout

# Before 3.1, pandas' quick conversion is exact only for short numbers without an exponent.
_INEXACT_FLOATS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_LONG_NUMBER = re.compile(r"[\d.]{16}|\d[eE][+-]?\d")
_SEARCHED_CHARACTERS = 200_000  # a file writes its numbers alike from top to bottom


class Columns:
    """Reads the cells of a table, and names the line of a bad one."""

    def __init__(self, layout: Layout, missing: frozenset[str]) -> None:
        self.layout = layout
        self.kinds = layout.kinds
        self.missing = missing
        self.headings = headings(layout.labels, layout.units)
        self.frame = pd.DataFrame() if layout.frame is None else layout.frame
        self.decimal: str | None = None

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self.headings]

    def rename(self, names: list[str]) -> None:
        if len(names) != len(self.kinds) or len(set(names)) < len(names):
            raise XtcError(
                f"names= needs {len(self.kinds)} different names, one for each column; "
                f"found {listing(names)}."
            )
        given = headings([str(name) for name in names], [""] * len(names))
        for column, (name, attrs) in enumerate(given):
            self.headings[column] = Heading(name, self.headings[column].attrs | attrs)

    def first_cells(self, column: int) -> list[str]:
        """Return the first cells of a column as they are written."""
        return [cells[column] for cells in self.layout.sample if column < len(cells)]

    def find(self, argument: str, name: str) -> int:
        for fold in (str, str.casefold):
            wanted = fold(headings([str(name)], [""])[0].name)
            if wanted in (known := [fold(name) for name in self.names]):
                return known.index(wanted)
        raise XtcError(
            f"{argument}= names {name!r}, which is no column.{nearest(name, self.names)} "
            f"Choose from {listing(self.names)}."
        )

    def parse_all(self, decimal: str | None) -> None:
        """Read every cell, with the decimal mark that the file proves unless one is given."""
        if self.layout.frame is not None:
            return
        numeric = [n for n, kind in enumerate(self.kinds) if kind == "number"]
        sample = [cells[n] for cells in self.layout.sample for n in numeric if n < len(cells)]
        self.decimal = decimal or _numbers.decimal_mark(sample)
        self._parse()
        if self.decimal is None:
            left = [n for n in numeric if self.frame[n].dtype.kind not in "iuf"]
            self.decimal = _numbers.decimal_mark(cell for n in left for cell in self.cells(n))
            if self.decimal == ",":
                self._parse()

    def _pandas_options(self) -> dict[str, Any]:
        layout, width = self.layout, len(self.kinds)
        has_decimal_comma = self.decimal == ","
        numeric = [n for n in range(width) if self.kinds[n] == "number"]
        options: dict[str, Any] = {
            "sep": r"\s+" if layout.delimiter == SPACES else layout.delimiter,
            "header": None,
            "names": range(width),
            "index_col": False,
            "skipinitialspace": True,
            "decimal": "," if has_decimal_comma and layout.delimiter != "," else ".",
            "dtype": {n: object for n in range(width) if n not in numeric},
            "keep_default_na": False,
            "na_values": {n: list(self.missing) if n in numeric else [""] for n in range(width)},
            "low_memory": False,
        }
        if _INEXACT_FLOATS and _LONG_NUMBER.search(layout.body, 0, _SEARCHED_CHARACTERS):
            options["float_precision"] = "round_trip"
        if has_decimal_comma and layout.delimiter == ",":  # quoted numbers, which pandas refuses
            options["dtype"] = object
        return options

    def _parse(self) -> None:
        layout, width, options = self.layout, len(self.kinds), self._pandas_options()
        data = layout.body.encode()
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            try:
                self.frame = pd.read_csv(io.BytesIO(data), **options)
            except (pd.errors.ParserError, pd.errors.ParserWarning):
                self._check_widths()  # passes if the surplus cells are empty
                try:
                    self.frame = pd.read_csv(io.BytesIO(data), usecols=range(width), **options)
                except pd.errors.ParserError as error:
                    line = max(number for number, _ in layout.rows())
                    raise XtcError(f"line {line} cannot be split into cells: {error}.") from None
            else:
                if self.frame[width - 1].isna().any():  # pandas pads a short row in silence
                    self._check_widths()

    def _check_widths(self) -> None:
        width = len(self.kinds)
        for line, cells in self.layout.rows():
            if len(cells) < width or (len(cells) > width and "".join(cells[width:]).strip()):
                shown = self.layout.delimiter.join(cells)[:80]
                raise XtcError(
                    f"line {line} has {len(cells)} cells where the table has {width}: {shown!r}. "
                    "Correct it, write NaN for a missing value, or start the line with #."
                )

    def cells(self, column: int) -> pd.Series:
        """Return a column as trimmed text, with gaps empty."""
        gaps = {""} if self.kinds[column] == "text" else self.missing
        raw = self.frame[column].to_numpy(object, na_value="")
        cells = (str(cell).strip() for cell in raw)
        return pd.Series(["" if cell in gaps else cell for cell in cells], dtype=object)

    def values(self, column: int) -> np.ndarray:
        """Return a column of numbers or of text."""
        if self.kinds[column] != "number":
            return self.cells(column).to_numpy(copy=True)
        if self.frame[column].dtype.kind in "iuf":
            values = self.frame[column].to_numpy(np.float64, copy=True)
        else:
            cells = self.cells(column)
            if not any(map(_numbers.is_number, cells)) and self.missing >= {
                *self.first_cells(column)
            }:
                # The sample showed only gaps. These are remarks that begin far down the file.
                return cells.to_numpy(copy=True) if any(cells) else np.full(len(cells), np.nan)
            if self.decimal is None:
                _numbers.check_commas(cells)
            values = _numbers.parse_numbers(cells, self.decimal or ".")
        stored = np.float32 if self.frame[column].dtype == np.float32 else np.float64
        for marker in self.missing - _numbers.MISSING:
            with contextlib.suppress(ValueError), np.errstate(over="ignore"):
                values[values == stored(marker.replace(self.decimal or ".", "."))] = np.nan
        return values

    @contextlib.contextmanager
    def naming(self, *columns: int) -> Iterator[None]:
        """Add the line, the column and the text to the complaint about a cell."""
        try:
            yield
        except BadCell as error:
            if self.layout.frame is None:
                line, cells = next(itertools.islice(self.layout.rows(), error.row, None))
                where = f"line {line}"
            else:
                where, cells = f"row {error.row + 1}", list(map(str, self.frame.iloc[error.row]))
            shown = " ".join(cells[n].strip() for n in columns if n < len(cells))[:60]
            name = listing(self.names[n] for n in columns)
            raise XtcError(f"{where}, column {name}: {shown!r} {error}") from None
