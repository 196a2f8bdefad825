"""Tables that are not text: Excel workbooks and Parquet files, both read through pandas."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
from typing import Any

import pandas as pd

from xtc.core.errors import XtcError, check_choice, listing, missing_extra, warn
from xtc.io.table._dates import is_clock, is_date
from xtc.io.table.layout import Kind, Layout

_SAMPLE_ROWS = 200
_LIBRARIES = {"excel": "openpyxl or xlrd", "parquet": "pyarrow"}  # that pandas uses, by extra


def is_workbook(raw: bytes) -> bool:
    """Recognise a spreadsheet, once any other zip archive has been unpacked."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_parquet(raw: bytes) -> bool:
    """Recognise Parquet. A text table may also begin with a column called PAR1."""
    return raw.startswith(b"PAR1") and (raw.endswith(b"PAR1") or raw[4:5] == b"\x15")


def _through_pandas(read: Any, raw: bytes, kind: str, extra: str, **options: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            return read(io.BytesIO(raw), **options)
    except ImportError as error:
        if "odfpy" in str(error) or "pyxlsb" in str(error):
            raise XtcError(
                "this is a spreadsheet, but not .xlsx or .xls. Save it as one of those."
            ) from None
        raise missing_extra(kind, _LIBRARIES[extra], extra) from None
    except MemoryError:
        raise
    except Exception as error:  # each library has exceptions of its own
        raise XtcError(
            f"{kind} cannot be read: {str(error).rstrip('.')}. Is it damaged?"
        ) from error


def sheet_lines(raw: bytes, sheet: str | None, source: str, decimal: str | None) -> list[str]:
    """Spell a sheet as text with tabs, one line to a row, since people lay it out as freely."""
    options = {"sheet_name": None, "header": None, "dtype": object, "keep_default_na": False}
    sheets = _through_pandas(pd.read_excel, raw, "this spreadsheet", "excel", **options)
    filled = [name for name, cells in sheets.items() if cells.size] or list(sheets)
    if sheet is not None:
        check_choice("sheet", sheet, sheets)
    elif filled[1:]:
        warn(
            f"only the sheet {filled[0]!r} of {source} was read, and not {listing(filled[1:])}. "
            f"Choose one, as in sheet={filled[0]!r}."
        )
    columns = [
        _spell_column(cells, decimal or ".") for _, cells in sheets[sheet or filled[0]].items()
    ]
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*columns, strict=True))
    return text.getvalue().split("\n")


def _spell_column(cells: pd.Series, decimal: str) -> list[str]:
    stamps = [cell for cell in cells if isinstance(cell, datetime.datetime)]
    are_days = all(stamp.time() == datetime.time() for stamp in stamps)

    def spell(cell: object) -> str:
        if isinstance(cell, datetime.datetime):
            return (cell.date() if are_days else cell).isoformat()
        if isinstance(cell, float):
            return repr(cell).replace(".", decimal)
        return re.sub(r"\s+", " ", str(int(cell) if isinstance(cell, bool) else cell))

    return [spell(cell) for cell in cells]


def parquet_layout(raw: bytes) -> Layout:
    """Take the columns of a Parquet file as they are typed. Dates may still be text."""
    frame = _through_pandas(pd.read_parquet, raw, "this Parquet file", "parquet")
    is_count = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=is_count, allow_duplicates=True)
    if not frame.size:
        raise XtcError("there is no row of data in it.")
    labels = [str(label) for label in frame.columns]
    frame = frame.set_axis(range(len(labels)), axis="columns")
    for column, cells in frame.items():
        is_naive = cells.dtype.kind == "M" and cells.dt.tz is None
        if is_naive and cells.equals(cells.dt.normalize()):  # another column may hold the hours
            frame[column] = cells.dt.strftime("%Y-%m-%d").fillna("")
    sample = frame[:_SAMPLE_ROWS].astype(object).map(_spell_cell)
    kinds = []
    for column, cells in frame.items():
        kinds.append(_column_kind(cells, sample[column]))
        if cells.dtype.kind in "fb" or (cells.dtype.kind in "iu" and cells.hasnans):
            # pandas' own types, which mark a gap with NA, become those of numpy.
            is_single = cells.dtype.kind == "f" and cells.dtype.itemsize == 4
            frame[column] = cells.to_numpy("f4" if is_single else "f8", na_value=float("nan"))
    return Layout(kinds, sample.to_numpy().tolist(), labels, [""] * len(labels), frame=frame)


def _spell_cell(value: object) -> str:
    return "" if value is None or value is pd.NA else str(value)


def _column_kind(cells: pd.Series, sample: pd.Series) -> Kind:
    if cells.dtype.kind in "Mm":
        return "date"
    if cells.dtype.kind in "fiub" or pd.api.types.infer_dtype(cells) == "decimal":
        return "number"
    first = next((cell for cell in sample if cell not in ("", "nan")), "")
    if is_date(first):
        return "date"
    return "clock" if is_clock(first) else "text"
