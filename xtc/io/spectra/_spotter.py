"""Sofar's Spotter buoys: the dashboard's CSV, the API's JSON, and the tables made from an SD card.

In all three, a1 and b1 point the way that waves go, anticlockwise from east: Sofar's own parser
takes the direction that they come from as 270° - atan2(b1, a1).
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.errors import XtcError, listing, warn
from xtc.core.labels import describe
from xtc.io._compression import open_unpacked
from xtc.io.spectra import _labels
from xtc.io.spectra._bands import Table, by_frequencies, numbers_of, record_of, stamps_from
from xtc.io.spectra._lines import Lines, lines_of, parse_numbers
from xtc.io.table._read import read_table

CARD_SIGNATURE = rb"#?\s*year,month,day,hour,min,sec,mill?isec,dof,"

_ATTRS = {
    "efth": _labels.DENSITY,
    **{
        name: describe(f"normalised Fourier coefficient {name}", "1", directions="cartesian")
        for name in ("a1", "b1", "a2", "b2")
    },
}
_FIELDS = {name: name for name in _ATTRS} | {"efth": "varianceDensity"}
_PER_BAND = re.compile(r"(f|df|[ab][12]|varianceDensity|direction|directionalSpread)_(\d+)")
_CARD_FILES = re.compile(r"(?<![a-z0-9])(szz|[ab][12])(?![a-z0-9])")
_CARD_DATES = 7  # and then the degrees of freedom


def _record(
    path: Path,
    times: np.ndarray,
    freq: np.ndarray,
    fields: Mapping[str, np.ndarray],
    rest: xr.Dataset,
) -> xr.Dataset:
    """Join spectra to the ``rest``, which has a row for each along "time"."""
    order = np.lexsort((np.isnan(fields["efth"]).all(axis=1), times))
    kept = order[np.unique(times[order], return_index=True)[1]]
    if kept.size < times.size:
        warn(
            f"{path}: left out {times.size - kept.size:,} row(s) that repeat a time. Of each time, "
            "the first row with a spectrum was kept."
        )
    tables = {k: by_frequencies(times[kept], freq[kept], v[kept]) for k, v in fields.items()}
    ds = record_of(path, tables, _ATTRS).merge(rest.isel(time=kept))
    ds = ds.assign_attrs(source="Sofar Spotter buoy")
    return ds if ds.sizes["freq"] else ds.drop_dims("freq")


def read_exports(paths: Sequence[Path]) -> list[tuple[Path, xr.Dataset]]:
    """Read CSV files from the dashboard. Their other columns are named as in any table."""
    return [(path, _export(path)) for path in paths]


def _row_numbers(lines: Lines) -> list[int]:
    """Give the line of each row, and refuse a row that has other fields than the header."""
    commas = lines.next("the header").count(b",")
    numbers: list[int] = []
    while not numbers or lines.has_more():
        found = lines.next("a row").count(b",")
        if found != commas:
            raise lines.error(f"expected {commas + 1} fields, and found {found + 1}")
        numbers.append(lines.number)
    return numbers


def _band_columns(path: Path, table: xr.Dataset) -> dict[str, list[str]]:
    """Name the columns of each quantity that has one for every band."""
    bands = defaultdict(list)
    for name in map(str, table.data_vars):
        if per_band := _PER_BAND.fullmatch(name):
            bands[per_band[1]].append(name)
    for name in ("f", "varianceDensity"):
        if name not in bands:
            raise XtcError(f"{path} lacks the columns {name}_0, {name}_1 and so on.")
    return bands


def _export(path: Path) -> xr.Dataset:
    with lines_of(path) as lines:
        numbers = _row_numbers(lines)
    table = read_table(path, missing=["-"])
    (dim,) = table.dims
    table = table.drop_indexes(table.indexes).reset_coords().rename_dims({dim: "sample"})
    bands = _band_columns(path, table)

    def column(name: str, *, needed: bool = False) -> np.ndarray:
        cells = pd.Series(table.variables[name].values)
        values = pd.to_numeric(cells, errors="coerce")
        is_wrong = values.isna() & (needed | (cells.notna() & ~cells.isin(["", "-"])))
        if is_wrong.any():
            raise lines.error(f"{name} is no number", numbers[int(is_wrong.argmax())])
        return np.asarray(values, np.float64)

    clock = next(name for name in ("Epoch_Time", "time") if name in table)
    times = table[clock].values
    if times.dtype.kind != "M":
        times = (1000 * column(clock, needed=True)).round().astype("M8[ms]")
    columns = {key: np.column_stack([column(name) for name in bands[key]]) for key in bands}
    fields = {name: columns[key] for name, key in _FIELDS.items() if key in columns}
    if any(values.shape != columns["f"].shape for values in fields.values()):
        raise lines.error("the spectral quantities differ in their number of columns", 1)
    rest = table.drop_vars([name for names in bands.values() for name in names])
    rest = rest.drop_vars("time", errors="ignore").rename_dims(sample="time")
    for name, key in (("Latitude", "lat"), ("Longitude", "lon")):
        if name in rest:
            rest = rest.assign_coords({name: rest[name].assign_attrs(_labels.POSITIONS[key])})
    return _record(path, times.astype("M8[ms]"), columns["f"], fields, rest)


def read_responses(paths: Sequence[Path]) -> list[tuple[Path, xr.Dataset]]:
    """Read what the API's wave-data request returns."""
    pieces = []
    for path in paths:
        try:
            with open_unpacked(path) as file:
                pieces.append((path, _response(path, json.load(file)["data"])))
        except json.JSONDecodeError as error:
            raise XtcError(f"{path}, line {error.lineno}: {error.msg}. Is it truncated?") from error
        except XtcError:
            raise
        except (LookupError, TypeError, ValueError, EOFError) as error:
            raise XtcError(f"{path} is not laid out as Sofar's wave data: {error!r}.") from error
    return pieces


def _stamps(entries: Sequence[Mapping[str, Any]]) -> np.ndarray:
    stamps = pd.to_datetime([entry["timestamp"] for entry in entries], utc=True, format="ISO8601")
    return np.asarray(stamps.tz_convert(None).to_numpy("M8[ms]"))


def _response(path: Path, data: Mapping[str, Any]) -> xr.Dataset:
    entries = data.get("frequencyData")
    if not entries:
        raise XtcError(f"{path} holds no spectra. Request it with includeFrequencyData=true.")

    def table(key: str) -> np.ndarray:
        values = np.full((len(entries), max(len(entry["frequency"]) for entry in entries)), np.nan)
        for row, entry in zip(values, entries, strict=True):
            if entry.get(key):
                row[: len(entry["frequency"])] = np.array(entry[key], float)
        return values

    def series(rows: Sequence[Mapping[str, Any]], key: str, attrs: dict[str, Any]) -> xr.Variable:
        return xr.Variable("time", np.array([row.get(key) for row in rows], float), attrs)

    places = {"lat": "latitude", "lon": "longitude"}
    coords = {name: series(entries, key, _labels.POSITIONS[name]) for name, key in places.items()}
    fields = {name: table(key) for name, key in _FIELDS.items() if any(e.get(key) for e in entries)}
    ds = _record(path, _stamps(entries), table("frequency"), fields, xr.Dataset(coords=coords))
    return ds.assign_attrs(station=str(data.get("spotterId", "")))


def read_card(paths: Sequence[Path]) -> list[tuple[Path, xr.Dataset]]:
    """Read Szz.csv, a1.csv and so on, as Sofar's parser writes them. A folder makes one piece."""
    folders: dict[Path, dict[str, list[Table]]] = defaultdict(lambda: defaultdict(list))
    firsts: dict[Path, Path] = {}
    for path in paths:
        named = _CARD_FILES.search(path.name.lower())
        if named is None:
            raise XtcError(
                f"{path} is a table from a Spotter's SD card, and only its name says of what. Give "
                "Szz.csv, with a1.csv, b1.csv, a2.csv and b2.csv for directions."
            )
        with lines_of(path) as lines:
            freq = parse_numbers(lines.next("the header").partition(b"dof")[2].replace(b",", b" "))
            if freq is None:
                raise lines.unexpected("frequencies after 'dof'")
            rows: dict[int, bytes] = {}
            while not rows or lines.has_more():
                row = lines.next("a row").replace(b",", b" ")
                rows[lines.number] = row
        values = numbers_of(lines, rows, _CARD_DATES + 1 + freq.size)
        times = stamps_from(lines, list(rows), values[:, :_CARD_DATES])
        table = Table(times, freq, values[:, _CARD_DATES + 1 :])
        folders[path.parent][named[1].replace("szz", "efth")].append(table)
        firsts.setdefault(path.parent, path)
    pieces = []
    for folder, tables in folders.items():
        if "efth" not in tables:
            raise XtcError(f"{listing(tables)} in {folder} need the density too. Add Szz.csv.")
        ds = record_of(firsts[folder], tables, _ATTRS)
        pieces.append((firsts[folder], ds.assign_attrs(source="Sofar Spotter buoy")))
    return pieces
