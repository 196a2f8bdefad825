"""SWAN's spectral text files: output, boundary conditions, hot files and test points.

The layout is the one that SWAN's routines SWSPEC, WRSPEC and BACKUP write, and BCFILE reads.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.labels import describe
from xtc.io.spectra import _labels
from xtc.io.spectra._lines import Lines, lines_of

_CARTESIAN = describe("angle of travel, anticlockwise from the x axis", "degree cartesian")
_DENSITIES = {
    "VADENS": ("variance density", "m2/Hz"),
    "ENDENS": ("energy density", "J/m2/Hz"),
    "ACDENS": ("action density", "m2s/Hz"),
}
_TIME_CODINGS = {
    1: "%Y%m%d.%H%M%S",
    2: "%d-%b-%y.%H:%M:%S",
    3: "%m/%d/%y.%H:%M:%S",
    4: "%H:%M:%S",
    5: "%y/%m/%d.%H:%M:%S",
    6: "%y%m%d%H%M",
}
_FIRST_SHORT_YEAR = 1930  # years of two digits lie in the century from here on


class _Quantity(NamedTuple):
    name: str
    attrs: dict[str, Any]
    exception: float


@dataclass
class _Header:
    steps: str | None = None  # "time" or "iteration"
    coding: int = 1
    positions: dict[str, np.ndarray] = field(default_factory=dict)
    sites: int = 1
    axes: dict[str, xr.Variable] = field(default_factory=dict)
    quantities: list[_Quantity] = field(default_factory=list)


def read_swan(paths: Sequence[Path]) -> list[tuple[Path, xr.Dataset]]:
    """Read each file. Sites are numbered from 1, and on through the files that have other ones."""
    pieces, firsts, total = [], dict[bytes, int](), 0
    for path in paths:
        with lines_of(path) as lines:
            header = _header(lines)
            ds = _spectra(lines, header)
        if "site" in ds.dims:
            place = b"".join(values.tobytes() for values in header.positions.values())
            if place not in firsts:
                firsts[place], total = total + 1, total + header.sites
            numbers = firsts[place] + np.arange(header.sites)
            ds = ds.assign_coords(site=("site", numbers, _labels.SITE))
        pieces.append((path, ds))
    return pieces


def _keyword(lines: Lines, wanted: str) -> str:
    """Give the first word of the next line that is no comment."""
    while True:
        word = lines.next(wanted).split()[0]
        if not word.startswith((b"$", b"!")):
            return word.decode(errors="replace").upper()


def _axis(lines: Lines, name: str, what: str, attrs: dict[str, Any]) -> xr.Variable:
    count = lines.count(f"the number of {what}")
    values = [lines.leading(1, f"one of {count} {what}")[0] for _ in range(count)]
    return xr.Variable(name, values, attrs)


def _header(lines: Lines) -> _Header:
    header = _Header()
    lines.next("SWAN")
    word = _keyword(lines, "the header")
    if word.startswith(("TIME", "ITER")):
        header.steps = "time" if word.startswith("TIME") else "iteration"
        (coding,) = lines.leading(1, "the time coding option")
        if header.steps == "time" and coding not in _TIME_CODINGS:
            raise lines.unexpected("a time coding option from 1 to 6")
        header.coding, word = int(coding), _keyword(lines, "the locations")
    if word.startswith(("LOC", "LONLAT")):
        header.sites = lines.count("the number of locations")
        x, y = np.array([lines.leading(2, "a location") for _ in range(header.sites)]).T
        if word.startswith("LOC"):
            header.positions = {"x": x, "y": y}
        else:  # a curvilinear grid has exception values where it has no points
            gap = np.where(np.abs(y) > 90, np.nan, 0)
            header.positions = {"lon": x + gap, "lat": y + gap}
        word = _keyword(lines, "the frequencies")
    if not word.startswith(("AFREQ", "RFREQ")):
        raise lines.unexpected("AFREQ or RFREQ")
    name = "absolute frequency" if word[0] == "A" else "relative frequency"
    header.axes["freq"] = _axis(
        lines, "freq", "frequencies", _labels.FREQUENCY | {"long_name": name}
    )
    word = _keyword(lines, "QUANT")
    if word.startswith(("NDIR", "CDIR")):
        attrs = _labels.COMING_FROM if word[0] == "N" else _CARTESIAN
        header.axes["dir"] = _axis(lines, "dir", "directions", attrs)
        word = _keyword(lines, "QUANT")
    if not word.startswith("QUANT"):
        raise lines.unexpected("QUANT")
    for number in range(lines.count("the number of quantities")):
        name, attrs = _density(lines, "dir" in header.axes) if number == 0 else _other(lines)
        header.quantities.append(_Quantity(name, attrs, *lines.leading(1, "an exception value")))
    return header


def _density(lines: Lines, is_directional: bool) -> tuple[str, dict[str, Any]]:
    word = _keyword(lines, "a quantity")[:6]
    if word not in _DENSITIES:
        raise lines.unexpected("VaDens, EnDens or AcDens")
    name, units = _DENSITIES[word]
    if is_directional:
        units += "/degr"
    stated = _keyword(lines, "a unit")
    if stated.startswith("J") != units.startswith("J") or "RAD" in stated:
        raise lines.unexpected(f"the unit of SWAN's {name}, {units}")
    standard = _labels.DIRECTIONAL if is_directional else _labels.DENSITY["standard_name"]
    return "efth", describe(name, units, standard if word == "VADENS" else None)


def _other(lines: Lines) -> tuple[str, dict[str, Any]]:
    word = _keyword(lines, "a quantity")
    title = " ".join(lines.text().split()[1:]) or word
    _keyword(lines, "a unit")
    units = lines.text().split()[0]
    if word.startswith(("NDIR", "CDIR")):
        return "dmf", _labels.COMING_FROM if word[0] == "N" else _CARTESIAN
    if word.startswith(("DSPRP", "POWER")) and not units.lower().startswith("degr"):
        return "power", {}
    if word.startswith(("DSPR", "DEGR", "POWER")):
        return "dsprf", _labels.SPREAD
    return word.lower(), describe(title, units)


def _step(lines: Lines, header: _Header) -> datetime | int:
    if header.steps == "iteration":
        return lines.count("the number of an iteration")
    coding = _TIME_CODINGS[header.coding]
    example = f"{datetime(1987, 5, 30, 15, 30):{coding}}"
    lines.next("a date and time")
    text = lines.text().strip("'")[: len(example)]
    if header.coding == 1:  # SWAN skips the separator, and takes blanks for zeros
        text = f"{text[:8]}.{text[9:].replace(' ', '0'):0<6}"
    elif header.coding != 4:
        text = re.sub(r"[ _T](?=\d\d:)", ".", text)
    try:
        stamp = datetime.strptime(text, coding)
    except ValueError:
        raise lines.unexpected(f"a date and time such as {example}") from None
    if "%y" in coding:
        return stamp.replace(year=_FIRST_SHORT_YEAR + (stamp.year - _FIRST_SHORT_YEAR) % 100)
    return stamp


def _location(lines: Lines, header: _Header, size: int) -> np.ndarray:
    """Read all quantities at one location, as (quantity, bin)."""
    if "dir" not in header.axes:
        return _one_dimensional(lines, header.quantities, size)
    values = np.zeros((len(header.quantities), size))
    wanted = "FACTOR, ZERO or NODATA"
    for number, quantity in enumerate(header.quantities):
        word = _keyword(lines, wanted)
        if word.startswith("NODATA"):
            values[number] = np.nan
        elif word.startswith("FACTOR"):
            (factor,) = lines.leading(1, "the factor")
            table = lines.block(size, "a spectrum")
            if number == 0:  # a bin without energy
                table[table == quantity.exception] = 0
            np.multiply(table, factor, out=values[number])
        elif not word.startswith("ZERO"):
            raise lines.unexpected(wanted)
    return values


def _one_dimensional(lines: Lines, quantities: list[_Quantity], size: int) -> np.ndarray:
    """Read a table that has a column for each quantity, with the density first."""
    values = np.full((len(quantities), size), np.nan)
    wanted = "LOCATION, ZERO or NODATA"
    word = _keyword(lines, wanted)
    if word.startswith("ZERO"):
        values[0] = 0
    elif word.startswith(("LOC", "FACTOR")):
        factor = lines.leading(1, "the factor")[0] if word.startswith("FACTOR") else 1
        values[:] = lines.block(values.size, "a spectrum").reshape(size, -1).T
        is_exception = values == [[quantity.exception] for quantity in quantities]
        values[is_exception] = np.nan
        values[0] = np.where(is_exception[0], 0, values[0] * factor)  # an empty bin
    elif not word.startswith("NODATA"):
        raise lines.unexpected(wanted)
    return values


def _spectra(lines: Lines, header: _Header) -> xr.Dataset:
    shape = [axis.size for axis in header.axes.values()]
    steps: list[Any] = []
    numbers = bytearray()  # grows in place, where joining arrays would need twice the memory
    while not numbers or lines.has_more():
        if header.steps:
            steps.append(_step(lines, header))
        elif numbers:
            lines.next("the end")
            raise lines.unexpected(f"the end of the file after {header.sites:,} location(s)")
        for _ in range(header.sites):
            numbers += _location(lines, header, math.prod(shape)).data
    values = np.frombuffer(numbers).reshape(-1, header.sites, len(header.quantities), *shape)

    dims, coords, values = _places(header.positions, values)
    if header.steps == "iteration":
        coords["iteration"] = steps
    elif header.coding == 4:  # clock times without a date
        coords["time"] = np.array([stamp - datetime(1900, 1, 1) for stamp in steps], "m8[ns]")
    elif header.steps:
        coords["time"] = _labels.time_axis(steps)
    dims = [header.steps or "step", *dims, *header.axes]
    tables = np.moveaxis(values, -1 - len(shape), 0)
    variables = {
        quantity.name: xr.Variable(dims, table, quantity.attrs)
        for quantity, table in zip(header.quantities, tables, strict=True)
    }
    if "power" in variables:
        spread = _spread(variables.pop("power").values)
        variables["dsprf"] = xr.Variable(dims, spread, _labels.SPREAD)
    ds = xr.Dataset(variables, coords | header.axes, {"source": "SWAN spectral file"})
    return ds if header.steps else ds.isel(step=0)


def _places(
    positions: dict[str, np.ndarray], values: np.ndarray
) -> tuple[list[str], dict[str, Any], np.ndarray]:
    """Lay locations out as a grid if they run through one by rows or by columns."""
    if positions:
        (x_name, x), (y_name, y) = positions.items()
        nx, ny = np.unique(x).size, np.unique(y).size
        if min(nx, ny) > 1 and nx * ny == x.size:
            for shape, order in (((ny, nx), (1, 2)), ((nx, ny), (2, 1))):
                xs, ys, grid = (
                    np.moveaxis(array.reshape(len(array), *shape, *array.shape[2:]), order, (1, 2))
                    for array in (x[None], y[None], values)
                )
                if (xs == xs[:, :1]).all() and (ys == ys[:, :, :1]).all():
                    axes = {y_name: ys[0, :, 0], x_name: xs[0, 0]}
                    coords = {k: (k, axis, _labels.POSITIONS[k]) for k, axis in axes.items()}
                    return list(axes), coords, grid
    return ["site"], {k: ("site", v, _labels.POSITIONS[k]) for k, v in positions.items()}, values


def _spread(power: np.ndarray) -> np.ndarray:
    """Give the spread in degrees that SWAN's other notation, the power m of cosᵐ, stands for."""
    from scipy.special import poch

    moment = poch(power / 2 + 0.5, 0.5) ** 2 / (power / 2 + 0.5)
    return np.asarray(np.degrees(np.sqrt(2 * (1 - moment))))
