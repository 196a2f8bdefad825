"""Synthetic sources of one sea, each with its own places, clock and files."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

_FIRST_DAY = pd.Timestamp("2015-03-01")
_DAY, _ORBIT = 86_400, 6_060  # seconds
_ROWS, _CELLS, _SWATH_KM = 3_264, 42, 1_000
_PACKING = {"dtype": "i2", "scale_factor": np.float32(0.002), "_FillValue": -32767}


class Grid(NamedTuple):
    hours: np.ndarray
    lat: np.ndarray
    lon: np.ndarray


GRIDS = {
    "model": Grid(np.arange(24), 90 - 0.5 * np.arange(361), 0.5 * np.arange(720)),
    "reanalysis": Grid(3 * np.arange(8), 89.5 - np.arange(180), 0.5 + np.arange(360)),
    "analysis": Grid(
        0.5 + np.arange(24), 0.4 * np.arange(400) - 79.9, 0.4 * np.arange(900) - 179.9
    ),
}


def _save(path: Path, seconds: xr.Variable, lat: xr.Variable, lon: xr.Variable) -> None:
    """Write one file. Nearly a third of the globe is land, and one value in fifty is missing."""
    rng = np.random.default_rng([*path.parent.name.encode(), int(path.stem)])
    north, east, days = (
        part.astype("f4") for part in (lat * np.pi / 180, lon * np.pi / 180, seconds)
    )
    sea = 3 + np.cos(days / 30_000 + 4 * north - 3 * east)
    sea = sea.where(np.cos(3 * east + north) * np.cos(4 * north) < 0.28)
    values = sea.values + 0.2 * rng.standard_normal(sea.shape, np.float32)
    values[rng.random(sea.shape, np.float32) < 0.02] = np.nan

    time = xr.Variable(
        seconds.dims, _FIRST_DAY + pd.to_timedelta(np.rint(1e3 * seconds.values), "ms")
    )
    lat.attrs["units"], lon.attrs["units"] = "degrees_north", "degrees_east"
    ds = xr.Dataset(
        {"hs": (sea.dims, values, {"units": "m"})}, {"time": time, "lat": lat, "lon": lon}
    )
    chunks = (1, *sea.shape[1:]) if sea.dims[0] == "time" and sea.ndim > 1 else sea.shape
    stored = _PACKING | {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    path.parent.mkdir(parents=True, exist_ok=True)
    ds.to_netcdf(path, encoding={"hs": stored})


def _under_orbit(seconds: xr.Variable, aside_km: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    """Give the latitude and longitude to one side of a sun-synchronous ground track."""
    from scipy.spatial.transform import Rotation

    along, aside = seconds * (2 * np.pi / _ORBIT), aside_km / 6371
    in_plane = [
        np.cos(along) * np.cos(aside),
        np.sin(along) * np.cos(aside),
        0 * along + np.sin(aside),
    ]
    tilt = Rotation.from_euler("x", 98.6, degrees=True).as_matrix()
    x, y, z = (
        sum(weight * part for weight, part in zip(row, in_plane, strict=True)) for row in tilt
    )
    return np.degrees(np.arcsin(z)), (np.degrees(np.arctan2(y, x)) - 360 * seconds / _DAY) % 360


def write_sources(folder: Path, days: int) -> None:
    """Write a folder of files for each grid, and for "mesh", "altimeter", "swath" and "buoys"."""
    rng = np.random.default_rng(0)
    nodes = [xr.Variable("node", rng.uniform(*ends, 60_000)) for ends in ((30, 70), (-40, 20))]
    for day in range(days):
        for name, grid in GRIDS.items():
            axes = xr.Variable("lat", grid.lat), xr.Variable("lon", grid.lon)
            seconds = xr.Variable("time", _DAY * day + 3600.0 * grid.hours)
            _save(folder / name / f"{day:04}.nc", seconds, *axes)
        seconds = xr.Variable("time", _DAY * day + 3600.0 * np.arange(24))
        _save(folder / "mesh" / f"{day:04}.nc", seconds, *nodes)
    for number, part in enumerate(np.split(np.arange(float(days * _DAY)), 8 * days)):
        seconds = xr.Variable("time", part)
        nadir = _under_orbit(seconds, xr.Variable((), 0.0))
        _save(folder / "altimeter" / f"{number:04}.nc", seconds, *nadir)
    aside = xr.Variable("cell", _SWATH_KM * np.linspace(-0.5, 0.5, _CELLS))
    for orbit in range(days * _DAY // _ORBIT):
        seconds = xr.Variable("row", _ORBIT * (orbit + np.arange(_ROWS) / _ROWS))
        lat, lon = (part.astype("f4") for part in _under_orbit(seconds + 20_000, aside))
        _save(folder / "swath" / f"{orbit:04}.nc", seconds, lat, lon)
    for number in range(100):
        seconds = xr.Variable("time", 60.0 * rng.integers(30) + np.arange(0, days * _DAY, 1800))
        place = (xr.Variable((), rng.uniform(-limit, limit)) for limit in (60, 180))
        _save(folder / "buoys" / f"{number:04}.nc", seconds, *place)
