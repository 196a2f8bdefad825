"""Reading a table into a Dataset."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from xtc.core.cf.valid import doubt_codes
from xtc.core.errors import XtcError, check_choice, check_integer
from xtc.io.table import _binary, _numbers
from xtc.io.table._columns import Columns
from xtc.io.table._dates import is_date
from xtc.io.table._encoding import read_bytes, text_lines
from xtc.io.table._header import unique_name
from xtc.io.table._times import Times
from xtc.io.table._zones import zone_named
from xtc.io.table.layout import Hints, Layout, find_layout
from xtc.io.table.providers import gap_codes, provider_layout

_SINGLE_QUOTED = re.compile(r"(?<![^\s,;|])'([^'\"]*)'(?![^\s,;|])")
_LINES_SEARCHED_FOR_QUOTES = 200


def read_table(
    path: str | Path,
    *,
    names: Sequence[str] | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    time: str | Literal[False] | None = None,
    missing: Iterable[str | float] = (),
    text_columns: Iterable[str] = (),
    time_zone: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Read a table of text, Excel or Parquet into a Dataset.

    The encoding, the delimiter, the header, the decimal mark and the form of the dates are worked
    out from the file. No row is dropped, sorted or merged. If a row is bad, or can be read in two
    ways, the error names its line and the option to give.

    Parameters
    ----------
    path : str or Path
        A text file, an Excel workbook or a Parquet file. Text may be compressed with gzip, bzip2,
        xz or zip.
    names : sequence of str, optional
        A name for each column. By default the names come from the header, or are ``column_0``,
        ``column_1`` and so on.
    header : bool, optional
        Whether the first line that is not a comment holds the names of the columns.
    skip_rows : int
        The number of lines to ignore at the top of the file.
    delimiter : str, optional
        The character between the columns. ``" "`` stands for any number of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark.
    dayfirst : bool, optional
        True if ``01/02/2020`` is 1 February, and False if it is 2 January.
    encoding : str, optional
        The encoding of the text, such as ``"cp1251"``. Unicode and Western European text do not
        need it.
    time : str or False, optional
        The column that holds the time. A column that is named here may also hold elapsed time,
        seconds since 1970 or a spreadsheet's count of days. False makes no time axis.
    missing : iterable of str or float
        Values that mark a gap, such as ``-999``. Empty cells and words such as ``NaN`` always do.
    text_columns : iterable of str
        Columns to keep as text, such as station numbers.
    time_zone : str, optional
        The zone of times that do not state their own, such as ``"+10:00"`` or ``"Europe/Oslo"``.
        The default is the zone in the column's heading, if there is one.
    sheet : str, optional
        The sheet of a workbook. The default is the first that is not empty.

    Returns
    -------
    xarray.Dataset
        One variable for each column. The dimension is ``time``, or ``row`` if there is no time.
        Times with a known zone are converted to UTC, and numbers are float64. Titles and comments
        above the data are in ``attrs["comment"]``.

    See Also
    --------
    xtc.open : Also joins several tables, and splits a table by station.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "buoy.csv").write_text("Date;Hs (m)\\n31.01.2020 12:00;1,5")
    ...     ds = read_table(Path(folder, "buoy.csv"))
    >>> ds["Hs"].dims, ds["Hs"].item(), ds["Hs"].units
    (('time',), 1.5, 'm')
    """
    delimiter = "\t" if delimiter == r"\t" else delimiter
    if delimiter is not None and not re.fullmatch(r"[\t !#-/:-@^|~]", str(delimiter)):
        raise XtcError(f"delimiter must be one character such as ',' or ' '; found {delimiter!r}.")
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("header", header, (None, True, False))
    check_choice("dayfirst", dayfirst, (None, True, False))
    skip_rows = check_integer("skip_rows", skip_rows, at_least=0)
    markers = _numbers.MISSING | {str(marker) for marker in _as_list(missing)}
    zone = None if time_zone is None else zone_named(time_zone)
    hints = Hints(delimiter, decimal, header, skip_rows, markers)
    try:
        layout = _read_layout(path, hints, encoding, sheet)
        table = Columns(layout, markers)
        if names is not None:
            table.rename(_as_list(names))
        for name in _as_list(text_columns):
            layout.kinds[table.find("text_columns", name)] = "text"
        times = Times(table, time, dayfirst, zone)
        table.parse_all(decimal)
        return _dataset(table, times)
    except XtcError as error:
        raise XtcError(f"{path}: {error}") from None


def _read_layout(path: str | Path, hints: Hints, encoding: str | None, sheet: str | None) -> Layout:
    raw = read_bytes(Path(path).expanduser())
    if _binary.is_parquet(raw):
        return _binary.parquet_layout(raw)
    if _binary.is_workbook(raw):
        lines = _binary.sheet_lines(raw, sheet, str(path), hints.decimal)
        hints = dataclasses.replace(hints, delimiter="\t")
    else:
        lines = text_lines(raw, encoding)
    del raw  # it may be large
    lines = _with_double_quotes(lines)
    return provider_layout(lines, hints) or find_layout(lines, hints)


def _with_double_quotes(lines: list[str]) -> list[str]:
    """Replace single quotes around cells. Only a quoted date shows that they are quotes."""
    top = lines[:_LINES_SEARCHED_FOR_QUOTES]
    if any(is_date(cell) for line in top for cell in _SINGLE_QUOTED.findall(line)):
        return [_SINGLE_QUOTED.sub(r'"\1"', line) for line in lines]
    return lines


def _as_list(values: Any) -> list[Any]:
    return [values] if isinstance(values, str | int | float) else list(values)


def _dataset(table: Columns, times: Times) -> xr.Dataset:
    dim = "time" if times.columns else "row"
    ds = xr.Dataset(coords={"time": times.axis()} if times.columns else None)
    codes = gap_codes(table.layout.labels)
    taken = {dim}
    variables = {}
    for column, (name, attrs) in enumerate(table.headings):
        if column in times.columns:
            continue
        if table.kinds[column] == "date":
            values = times.dates([column])
            attrs.pop("units", None)
        else:
            with table.naming(column):
                values = table.values(column)
        if values.dtype.kind == "f":
            values[np.isin(values, codes.get(column, ()))] = np.nan
            lacks_label = name == f"column_{column}" and any(table.layout.labels)
            if lacks_label and np.isnan(values).all():
                continue  # the margin of a spreadsheet
            if column not in codes:
                doubt_codes(name, values)
        variables[unique_name(name, taken)] = (dim, values, attrs)
    if table.layout.notes:
        ds.attrs["comment"] = "\n".join(table.layout.notes)
    return ds.assign(variables)
