"""Consecutive orbits of a swath, which continue each other along their rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xtc.core.cf.axes import find_coordinate, find_time
from xtc.core.cf.providers import SWATHS
from xtc.core.cf.series import find_series
from xtc.core.errors import XtcError
from xtc.io.open.join._coordinates import Piece, combine


def _pixel_offsets(ds: xr.Dataset) -> list[Hashable]:
    return [swath.offset for swath in SWATHS if swath.offset in ds.variables]


def _row_dim(ds: xr.Dataset, time: xr.Variable, lat: xr.Variable) -> Hashable | None:
    """Name the dimension along the flight, or None if this is no swath."""
    if time.ndim == 2 and set(time.dims) == set(lat.dims):  # time passes most along the flight
        stamps = time.compute()
        spans = [(stamps.max([dim]) - stamps.min([dim])).max().values for dim in time.dims]
        return time.dims[1] if spans[1] > spans[0] else time.dims[0]
    if time.ndim == 1 and time.dims[0] in lat.dims:
        (dim,) = time.dims
        is_time_axis = dim in ds.indexes and time.equals(ds.variables[dim])
        return None if is_time_axis else dim
    is_swath = _pixel_offsets(ds) or str(ds.attrs.get("cdm_data_type")).lower() == "swath"
    return lat.dims[0] if time.size == 1 and is_swath else None


def join_orbits(pieces: Sequence[Piece]) -> xr.Dataset | None:
    """Join swaths along their rows, in the order of time. Anything else gives None."""
    orbits, row = [], None
    for source, ds in pieces:
        found = find_time(ds)
        lat, lon = (find_coordinate(ds, kind) for kind in ("latitude", "longitude"))
        if found is None or lat is None or lon is None or ds[lat].ndim != 2:
            return None
        if find_series(ds) is not None:
            return None
        row = row or _row_dim(ds, found.variable, ds.variables[lat])
        if row not in ds.dims:
            return None
        time = found.variable.compute()
        ds = ds.set_coords([found.name, lat, lon, *_pixel_offsets(ds)])
        ds = ds.drop_vars([row], errors="ignore")
        if time.size == 1 and row not in time.dims:  # each row keeps its file's reference time
            stamps = np.repeat(time.values, ds.sizes[row])
            ds = ds.squeeze(time.dims).drop_vars([found.name])
            ds = ds.assign_coords({found.name: (row, stamps, time.attrs, time.encoding)})
        orbits.append((time.min().values, Piece(source, ds)))
    orbits.sort(key=lambda orbit: orbit[0])
    _refuse_repeated_orbits(orbits)
    return combine([piece for _, piece in orbits], along=row)


def _refuse_repeated_orbits(orbits: Sequence[tuple[np.ndarray, Piece]]) -> None:
    seen: dict[tuple[str, Hashable], str] = {}
    for start, (source, ds) in orbits:
        for name in ds.data_vars:
            other = seen.setdefault((str(start), name), source)
            if other != source:
                raise XtcError(
                    f"{other} and {source} overlap: both hold {name!r} of an orbit that starts at "
                    f"{str(start)[:19]}. Leave one out."
                )
