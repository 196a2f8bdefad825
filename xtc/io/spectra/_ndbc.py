"""NDBC's text files of spectra: a file for the density, and one for each directional coefficient.

Historical files list the frequencies in their header, and only their names say what they hold.
Real-time files say that in the header, and follow each value with its frequency in brackets.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError, listing, warn
from xtc.core.labels import describe
from xtc.io.spectra import _labels
from xtc.io.spectra._bands import Table, by_frequencies, numbers_of, record_of, stamps_from
from xtc.io.spectra._lines import Lines, lines_of, parse_numbers
from xtc.io.spectra.joined_grids import grids_of, with_grids
from xtc.io.table._read import read_table

_DATE = rb"\s*#?\s*YY(?:YY)?\s+MM\s+DD\s+hh(\s+mm)?\s+"
_REAL_TIME = rb"(Sep_Freq\s+)?<?\s*(spec|alpha[12]|r[12])_1\b"
SIGNATURE = _DATE + rb"(?:(?:0?\.\d+\s+){3}|" + _REAL_TIME + rb")"

_ATTRS = {
    "efth": _labels.DENSITY,
    "alpha1": describe("mean direction that waves come from", "degree"),
    "alpha2": describe("principal direction that waves come from", "degree"),
    "r1": describe("first normalised polar Fourier coefficient", "1"),
    "r2": describe("second normalised polar Fourier coefficient", "1"),
}
_LETTERS = dict(zip("wdijk", _ATTRS, strict=True))
_WORDS = dict(zip(("swden", "swdir", "swdir2", "swr1", "swr2"), _ATTRS, strict=True))
_YEARLY = re.compile(r"(?<![a-z0-9])([a-z0-9]{4}\d)([wdijk])[a-z]?\d{4}(?!\d)")
_STATION = re.compile(r"(?<![a-z0-9])(\d{5}|\d\d[a-z]\d\d|[a-z]{4}\d)(?=[1-9abc]\d{4}|\b|_)")
_MISSING, _NO_SEPARATION = 999, 9.999


class _OnlyATableError(XtcError):
    """Historical files that hold one coefficient, and so no spectra."""


def read_ndbc(paths: Sequence[Path]) -> list[tuple[Path, xr.Dataset]]:
    """Read all files as one record. Files of one coefficient alone are read as plain tables."""
    try:
        return _read_stations(paths)
    except _OnlyATableError as error:
        if len(set(map(_quantity_in_name, paths))) > 1:
            raise
        warn(f"{error} Each frequency was read as a column of a table.")
        return [(path, read_table(path)) for path in paths]


def _read_stations(paths: Sequence[Path]) -> list[tuple[Path, xr.Dataset]]:
    """Join the files, along the dimension ``site`` if they name several stations."""
    stations = defaultdict(list)
    for path in paths:
        named = _YEARLY.search(path.name.lower()) or _STATION.search(path.name.lower())
        stations[named[1].upper() if named else ""].append(path)
    if len(stations) == 1:
        (station,) = stations
        ds = _read_station(paths)
        return [(paths[0], ds.assign_attrs(station=station) if station else ds)]
    if "" in stations:
        raise XtcError(
            f"Cannot tell from its name which station {stations[''][0]} is of. Start the name with "
            "the station's five characters, as in 41010w2019.txt, or open the file by itself."
        )
    records = [_read_station(group) for group in stations.values()]
    ds = xr.concat(records, "site", data_vars="all", join="outer").transpose("time", ...)
    if any(
        one.sizes["freq"] < ds.sizes["freq"] or "joined_frequencies" in one["efth"].attrs
        for one in records
    ):
        ds["efth"].attrs |= _labels.JOINED
        ds = with_grids(ds, "freq", (grid for one in records for grid in grids_of(one["freq"])))
    return [(paths[0], ds.assign_coords(site=("site", list(stations), _labels.SITE)))]


def _read_station(paths: Sequence[Path]) -> xr.Dataset:
    checked: dict[str, list[Table]] = defaultdict(list)
    recent: dict[str, list[Table]] = defaultdict(list)
    separations = []
    for path in paths:
        with lines_of(path) as lines:
            for header, rows in _sections(lines):
                dates = 5 if header[1] else 4
                if told := re.match(_REAL_TIME, header[2]):
                    name = told[2].decode().replace("spec", "efth")
                    tables, more = _read_real_time(lines, rows, dates, has_separation=bool(told[1]))
                    recent[name] += tables
                    separations += more
                else:
                    name, table = _read_historical(lines, rows, dates, header[2])
                    checked[name].append(table)
    found = {name: checked[name] + recent[name] for name in [*checked, *recent]}
    if "efth" not in found:
        raise (XtcError if any(recent.values()) else _OnlyATableError)(
            f"{listing(paths)} hold NDBC's {listing(found)}, but no spectral density. Add the file "
            "with 'w' in its name, or .data_spec: a pattern such as 41010?2019.txt.gz takes all."
        )
    needed = list(_ATTRS) if {"alpha2", "r2"} & set(found) else ["alpha1", "r1"]
    lacking = [name for name in needed if name not in found]
    if len(found) > 1 and lacking:
        warn(
            f"the files with {paths[0]} lack NDBC's {listing(lacking)}. Directions need alpha1 "
            "with r1, and use alpha2 only with r2."
        )
    ds = record_of(paths[0], found, _ATTRS)
    if separations:
        times, values = map(np.concatenate, zip(*separations, strict=True))
        times, first = np.unique(times, return_index=True)
        attrs = describe("frequency that separates wind sea from swell", "Hz")
        separation = xr.DataArray(values[first], {"time": _labels.time_axis(times)}, "time")
        ds["sep_freq"] = separation.assign_attrs(attrs)
    return ds.assign_attrs(source="NDBC spectral text files")


def _sections(lines: Lines) -> Iterator[tuple[re.Match[bytes], dict[int, bytes]]]:
    """Yield each header with its rows. A file that was joined from several has more than one."""
    sections: list[tuple[re.Match[bytes], dict[int, bytes]]] = []
    while lines.has_more():
        line = lines.next("a row")
        header = re.match(_DATE + rb"(.*)", line) if b"Y" in line else None  # spares most rows
        if header:
            sections.append((header, {}))
        elif not line.startswith(b"#"):
            sections[-1][1][lines.number] = line.replace(b"MM", b"nan")
    if not any(rows for _, rows in sections):
        raise lines.error("the file ends where a row should follow. Is it truncated?")
    return (section for section in sections if section[1])


def _split(
    lines: Lines, rows: dict[int, bytes], dates: int, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give the times of rows, and their ``width`` other numbers."""
    table = numbers_of(lines, rows, dates + width)
    table[table[:, 0] < 100, 0] += 1900  # years have four digits from 1999
    values = table[:, dates:]
    values[values == _MISSING] = np.nan
    return stamps_from(lines, list(rows), table[:, :dates]), values


def _read_historical(
    lines: Lines, rows: dict[int, bytes], dates: int, header: bytes
) -> tuple[str, Table]:
    freq = parse_numbers(header)
    if freq is None or (np.diff(freq) <= 0).any():
        raise lines.error("the header does not list increasing frequencies", min(rows) - 1)
    times, values = _split(lines, rows, dates, freq.size)
    are_whole = not any(b"." in row.replace(b"999.0", b"") for row in rows.values())
    name = _quantity_in_name(lines.path) or (None if are_whole else "efth")
    if name is None:
        raise _OnlyATableError(
            f"{lines.path} holds one of NDBC's directional coefficients, and only its name can say "
            "which. Put NDBC's letter between station and year, as in 41010d2019.txt: d for "
            "alpha1, i for alpha2, j for r1 and k for r2."
        )
    most = {"efth": np.inf, "r1": 100, "r2": 100}.get(name, 360)
    is_wrong = values > most
    if is_wrong.any():
        number = list(rows)[is_wrong.any(axis=1).argmax()]
        problem = (
            f"its name says that the file holds {name}, which cannot be {values[is_wrong][0]:g}"
        )
        raise lines.error(problem, number)
    in_hundredths = name in ("r1", "r2") and (are_whole or (values > 1).any())
    return name, Table(times, freq, values / 100 if in_hundredths else values)


def _quantity_in_name(path: Path) -> str | None:
    """Tell the quantity from a yearly file's letter, or else a word in the name or the folder."""
    if found := _YEARLY.search(path.name.lower()):
        return _LETTERS[found[2]]
    words = re.findall("[a-z0-9]+", "/".join(path.absolute().parts[-3:]).lower())
    return next((_WORDS[word] for word in reversed(words) if word in _WORDS), None)


def _read_real_time(
    lines: Lines, rows: dict[int, bytes], dates: int, *, has_separation: bool
) -> tuple[list[Table], list[tuple[np.ndarray, np.ndarray]]]:
    groups: dict[int, dict[int, bytes]] = defaultdict(dict)
    bands = 0
    for number, row in rows.items():
        before, bands = bands, row.count(b")")
        if not row.rstrip().endswith(b")") or (bands < before and not row.endswith(b"\n")):
            raise lines.error("the row ends before its last frequency. Is it truncated?", number)
        groups[bands][number] = row.translate(bytes.maketrans(b"()", b"  "))
    tables, separations = [], []
    for bands, group in groups.items():
        times, values = _split(lines, group, dates, has_separation + 2 * bands)
        pairs = values[:, int(has_separation) :]
        tables += by_frequencies(times, pairs[:, 1::2], pairs[:, ::2])
        if has_separation:
            separation = np.where(values[:, 0] >= _NO_SEPARATION, np.nan, values[:, 0])
            separations.append((times, separation))
    return tables, separations
