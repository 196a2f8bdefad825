"""The text of WAVEWATCH III's ww3_outp: its "transfer file" of spectra, and its 1-D tables."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError
from xtc.core.labels import describe
from xtc.io.spectra import _labels
from xtc.io.spectra._lines import Lines, lines_of, parse_numbers

SIGNATURE = rb"\s*'WAVEWATCH III SPECTRA'| Time +: \d+/.*\n Location : (.*\n){6} +f +f/fp +F\(f\)"

_HEADER = re.compile(rb"\s*'WAVEWATCH III SPECTRA'\s*(\d+)\s+(\d+)\s+(\d+)(?:\s*'(.*)')?")
# Format 901. Its fields touch each other, as in "40.98-171.12", and overflow to stars.
_WIDTHS = (7, 7, 10, 7, 6, 7, 6)
_ROUNDING = 0.3  # degrees: directions are written in radians, with three digits
_LOCATION = re.compile(
    r"Location : (?P<name>.*)\( *(?P<x>-?\d*\.\d+)(E3)? *(?P<y>-?\d*\.\d+)(?P<km>E3)? \)"
)
_NO_DIRECTION = -999.9
_DIMS = ("time", "site")
_AT_SITE = {
    "lat": _labels.POSITIONS["lat"],
    "lon": _labels.POSITIONS["lon"],
    "dpt": describe("water depth", "m", "sea_floor_depth_below_sea_surface"),
    "wspd": describe("wind speed", "m s-1", "wind_speed"),
    "wdir": describe("direction that wind comes from", "degree", "wind_from_direction"),
    "cur": describe("speed of the current", "m s-1", "sea_water_speed"),
    "curdir": describe(
        "direction that the current comes from", "degree", "sea_water_velocity_from_direction"
    ),
}


class _TableHead(NamedTuple):
    """What stands above a 1-D table."""

    time: datetime
    site: str
    row: list[float]  # the first quantities of _AT_SITE
    is_cartesian: bool


def read_ww3(paths: Sequence[Path]) -> list[tuple[Path, xr.Dataset]]:
    """Read each file."""
    pieces = []
    for path in paths:
        with lines_of(path) as lines:
            read = _tables if lines.starts_with(b"Time") else _spectra
            pieces.append((path, read(lines)))
    return pieces


def refuse_binary(paths: Sequence[Path]) -> NoReturn:
    """Name the unformatted twin of the text file."""
    raise XtcError(
        f"{paths[0]} holds WAVEWATCH III's spectra in binary form, which xtc cannot read. Run "
        "ww3_outp again with F as its flag for unformatted output, or use ww3_ounp."
    )


def _directions(radians: np.ndarray) -> np.ndarray:
    """Give degrees, with the even steps that the model has and the file rounds."""
    degrees, step = np.degrees(radians), 360 / radians.size
    steps = -step * np.arange(radians.size)
    firsts = np.unwrap(degrees - steps, period=360)
    for first in (np.round(firsts.mean() / step * 4) * step / 4, firsts.mean()):
        if np.abs(firsts - first).max() < _ROUNDING:
            return np.asarray((first + steps).round(6) % 360)
    return np.asarray(degrees)


def _site(lines: Lines) -> tuple[str, list[float]]:
    wanted = "a site's name in quotes, with its position, depth, wind and current"
    found = re.fullmatch(r"\s*'(.*)'(.*)", lines.next(wanted).decode(errors="replace").rstrip())
    if not found:
        raise lines.unexpected(wanted)
    fields = found[2].split()
    if len(fields) != len(_WIDTHS) and len(found[2]) == sum(_WIDTHS):
        fields = re.findall("".join(f"(.{{{width}}})" for width in _WIDTHS), found[2])[0]
    try:
        values = [np.nan if set(text) == {"*"} else float(text) for text in fields]
    except ValueError:
        values = []
    if len(values) != len(_WIDTHS):
        raise lines.unexpected(wanted)
    return found[1].strip(), values


def _time(lines: Lines) -> datetime:
    wanted = "a date and time such as 19870530 153000"
    try:
        date, clock = lines.next(wanted).decode().split()
        return datetime.strptime(f"{date:0>8} {clock:0>6}", "%Y%m%d %H%M%S")
    except ValueError:
        raise lines.unexpected(wanted) from None


def _spectra(lines: Lines) -> xr.Dataset:
    header = _HEADER.match(lines.next("the header"))
    if not header or not all(map(int, header.groups()[:3])):
        raise lines.unexpected("the numbers of frequencies, directions and sites")
    n_freq, n_dir, n_sites = map(int, header.groups()[:3])
    freq = lines.block(n_freq, "the frequencies")
    directions = _directions(lines.block(n_dir, "the directions"))
    times: list[datetime] = []
    names: list[str] = []
    rows, numbers = [], bytearray()
    while not times or lines.has_more():
        times.append(_time(lines))
        for number in range(n_sites):
            name, row = _site(lines)
            if len(times) == 1:
                names.append(name)
            elif name != names[number]:
                raise lines.unexpected(f"the site {names[number]!r}")
            rows.append(row)
            numbers += lines.block(n_freq * n_dir, "a spectrum").astype(np.float64).data

    efth = np.frombuffer(numbers).reshape(len(times), n_sites, n_dir, n_freq).swapaxes(2, 3)
    attrs = describe("directional wave spectrum", "m2 s rad-1", _labels.DIRECTIONAL)
    going_to = describe("direction that waves go to", "degree", "sea_surface_wave_to_direction")
    ds = xr.Dataset(
        {"efth": ((*_DIMS, "freq", "dir"), efth, attrs)},
        {"freq": ("freq", freq, _labels.FREQUENCY), "dir": ("dir", directions, going_to)},
        {"grid": (header[4] or b"").decode(errors="replace").strip()},
    )
    return _at_sites(ds, times, names, rows)


def _at_sites(
    ds: xr.Dataset,
    times: list[datetime],
    names: list[str],
    rows: list[list[float]],
    *,
    is_cartesian: bool = False,
) -> xr.Dataset:
    """Label spectra. ``rows`` hold the first quantities of ``_AT_SITE``, for each time and site."""
    columns = np.array(rows).T.reshape(-1, len(times), len(names))
    labels = list(_AT_SITE.items())
    if is_cartesian or (np.abs(columns[0]) > 90).any() or (np.abs(columns[1]) > 360).any():
        labels[:2] = [(name, _labels.POSITIONS[name] | {"units": "km"}) for name in ("y", "x")]
    ds = ds.assign_coords(
        time=_labels.time_axis(times), site=("site", _number_repeats(names), _labels.SITE)
    )
    for (name, attrs), values in zip(labels, columns, strict=False):
        if name not in _labels.POSITIONS:
            ds[name] = (_DIMS, values, attrs)
        elif np.array_equal(values[1:], values[:-1], equal_nan=True):
            ds.coords[name] = ("site", values[0], attrs)
        else:
            ds.coords[name] = (_DIMS, values, attrs)
    return ds.assign_attrs(source="WAVEWATCH III point output")


def _table_head(lines: Lines) -> _TableHead:
    """Read format 920, whose first line has been read: the time, the site and what holds there."""
    try:
        time = datetime.strptime(lines.text().partition(":")[2].strip(), "%Y/%m/%d %H:%M:%S UTC")
        lines.next("a location")
        place = _LOCATION.fullmatch(lines.text())
        if not place:
            raise lines.unexpected("a location")
        depth, _, speed, origin = (
            float(lines.next("the depth and wind").partition(b":")[2].split()[0]) for _ in range(4)
        )
    except XtcError:
        raise
    except (ValueError, IndexError):
        raise lines.unexpected("the time, depth and wind of a table") from None
    for _ in range(3):
        lines.next("the heading of a table")
    row = [float(place["y"]), float(place["x"]), depth, speed, origin]
    return _TableHead(time, place["name"].strip(), row, bool(place["km"]))


def _tables(lines: Lines) -> xr.Dataset:
    """Read the 1-D spectra of a file such as tab50.ww3."""
    heads, tables, starts = [], list[list[list[float]]](), []
    last_row = 0
    while lines.has_more():
        words = lines.next("a row").split()
        if words[0] == b"Time":
            starts.append(lines.number)
            heads.append(_table_head(lines))
            tables.append([])
            continue
        row = parse_numbers(b" ".join(words[:5])) if len(words) == 6 else None
        if row is None:
            raise lines.unexpected("a row of six numbers")
        tables[-1].append(row.tolist())
        last_row = lines.number
    times = list(dict.fromkeys(head.time for head in heads))
    names = [head.site for head in heads if head.time == times[0]]
    places = itertools.product(times, names)
    for start, head, table in zip(starts, heads, tables, strict=True):
        is_alike = [row[0] for row in table] == [row[0] for row in tables[0]]
        if not (table and is_alike and (head.time, head.site) == next(places, None)):
            raise lines.error("this table lacks rows, or is out of order. Is it truncated?", start)
    if next(places, None) or last_row == lines.number:  # blank lines end each table
        raise lines.error("the file ends before its last table does. Is it truncated?")

    values = np.array(tables).reshape(len(times), len(names), -1, 5)
    values[values == _NO_DIRECTION] = np.nan
    columns = {"efth": _labels.DENSITY, "dmf": _labels.COMING_FROM, "dsprf": _labels.SPREAD}
    ds = xr.Dataset(
        {
            name: ((*_DIMS, "freq"), values[..., number], attrs)
            for number, (name, attrs) in enumerate(columns.items(), 2)
        },
        {"freq": ("freq", values[0, 0, :, 0], _labels.FREQUENCY)},
    )
    return _at_sites(
        ds, times, names, [head.row for head in heads], is_cartesian=heads[0].is_cartesian
    )


def _number_repeats(names: list[str]) -> list[str]:
    """Number the names that repeat, as they do once the model has cut them to ten letters."""
    repeated = {name for name in names if names.count(name) > 1}
    return [f"{name}_{k}" if name in repeated else name for k, name in enumerate(names, 1)]
