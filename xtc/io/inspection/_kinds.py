"""Telling stations, tracks, swaths and grids apart by how their positions lie and move."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from xtc.core.cf.ragged import ROLES, series_codes
from xtc.core.cf.series import find_series
from xtc.core.errors import listing

_MOORING_DEGREES = 0.045  # 5 km, within which a buoy swings on its mooring
_STRAY_SHARE = 0.05  # of positions, which may be bad fixes
_MOST_STATIONS = 1000  # more fixed positions without labels are the nodes of a mesh
_SERIES_FEATURES = ("timeseries", "traj", "profile")  # how CF's featureType starts


class Kind(NamedTuple):
    """The name of a layout, and why it was chosen."""

    name: str
    evidence: str


@dataclass(frozen=True)
class _Positions:
    """The latitudes and longitudes of a Dataset, in degrees."""

    ds: xr.Dataset
    lat: xr.Variable
    lon: xr.Variable
    dims: list[Hashable]  # those along which there are several
    timed: list[Hashable]  # those of them along which the time passes too

    def stay(self, along: Sequence[Hashable]) -> bool:
        return _stay(self.lat, self.lon, along)

    def are_of_series(self) -> bool:
        """Tell whether CF attributes say that the positions belong to stations or tracks."""
        if str(self.ds.attrs.get("featureType", "")).lower().startswith(_SERIES_FEATURES):
            return True
        labelled = {v.dims for v in self.ds.variables.values() if v.attrs.get("cf_role") in ROLES}
        return any((dim,) in labelled for dim in self.dims)


def _stay(lat: xr.Variable, lon: xr.Variable, along: Sequence[Hashable]) -> bool:
    """Tell whether all but a few positions of each platform lie within 5 km of their median."""
    north = lat - lat.median(along)
    lon = (lon - lon.max(along) + 180) % 360  # in one piece across the date line
    east = (lon - lon.median(along)) * np.cos(np.radians(lat))
    distances = np.sqrt((north**2 + east**2).values)
    return bool(np.mean(distances > _MOORING_DEGREES) <= _STRAY_SHARE)


def find_kind(ds: xr.Dataset, lat: xr.Variable, lon: xr.Variable, time: xr.Variable | None) -> Kind:
    """Name the layout, and say why."""
    dims = [dim for dim in dict.fromkeys((*lat.dims, *lon.dims)) if ds.sizes.get(dim) not in (0, 1)]
    if not dims:
        return Kind("station", "it has one position")
    timed = [dim for dim in dims if time is not None and dim in time.dims]
    if timed and not (lat.ndim and lon.ndim):  # a buoy may have been moved due north
        sizes = {**lat.sizes, **lon.sizes}
        lat, lon = lat.set_dims(sizes), lon.set_dims(sizes)
    positions = _Positions(ds, lat, lon, dims, timed)
    if kind := _kind_of_series(positions):
        return kind
    return _kind_in_time(positions) if timed else _kind_of_fixed(positions)


def _kind_of_series(positions: _Positions) -> Kind | None:
    """Judge a long table, or series that were padded to one length. Other data give None."""
    ds = positions.ds
    series = find_series(ds)
    if series is None:
        return None
    if series.keys and series.sample in positions.dims:
        codes = series_codes(ds, series.keys)
        count = codes.max() + 1
        each = (codes == code for code in range(min(count, _MOST_STATIONS)))
        stay = all(_stay(positions.lat[own], positions.lon[own], positions.timed) for own in each)
        evidence = f"{listing(series.keys)} labels {count:,} series"
    elif series.instance in positions.dims:
        stay = series.sample not in positions.dims or positions.stay([series.sample])
        evidence = f"{ds.sizes[series.instance]:,} series have their own time stamps"
    else:
        return None
    return Kind("stations" if stay else "tracks", evidence)


def _kind_in_time(positions: _Positions) -> Kind:
    """Judge positions that are given anew as the time passes."""
    dims = positions.dims
    if len(dims) == 1:
        if positions.stay(dims):
            return Kind("station", "its position stays within 5 km")
        return Kind("track", f"the position moves with the time, along {dims[0]!r}")
    are_of_series = positions.are_of_series()
    flight = positions.timed[-1:] if are_of_series else positions.timed
    across = [dim for dim in dims if dim not in flight]
    if len(across) > 1:
        return Kind("grid", f"its positions along {listing(across)} are given for each time")
    if across and positions.stay(flight):
        return Kind("stations", f"each position along {listing(across)} stays within 5 km")
    if are_of_series:
        return Kind("tracks", f"each position along {listing(across)} moves with the time")
    shortest = min(dims, key=positions.ds.sizes.__getitem__)
    if positions.stay(across or [shortest]):
        return Kind("track", "the position moves with the time, with a few samples at each step")
    return Kind("swath", f"the positions lie along {listing(dims)}, and move with the time")


def _kind_of_fixed(positions: _Positions) -> Kind:
    """Judge positions that are the same at all times."""
    ds, lat, lon, dims = positions.ds, positions.lat, positions.lon, positions.dims
    if len(dims) > 1:
        shape = "regular" if lat.ndim == lon.ndim == 1 else "curvilinear"
        return Kind("grid", f"it is {shape}, with fixed positions along {listing(dims)}")
    (dim,) = dims
    if lat.dims != lon.dims:
        return Kind("grid", f"it is one line of grid points, along {dim!r}")
    is_mesh = any(v.attrs.get("cf_role") == "mesh_topology" for v in ds.variables.values())
    if is_mesh or (ds.sizes[dim] > _MOST_STATIONS and not positions.are_of_series()):
        return Kind("grid", f"it is unstructured, with {ds.sizes[dim]:,} points along {dim!r}")
    return Kind("stations", f"{ds.sizes[dim]:,} fixed positions lie along {dim!r}")
