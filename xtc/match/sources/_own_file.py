"""Fetching what a DataArray left behind in its file: its position, time or grid mapping.

This is the last resort. Xarray keeps the name of the first file through a concatenation, so the
file counts only if the array itself shows that it comes from there.
"""

from __future__ import annotations

import contextlib
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_axis, find_time, holds_times
from xtc.core.cf.grids import derived_position, mapping_names
from xtc.core.cf.providers import SWATHS, Swath
from xtc.core.cf.ragged import is_ragged
from xtc.core.cf.times import stamps_of
from xtc.core.errors import warn
from xtc.match.sources._locations import Holder, degrees_along

_JOINS = ("concatenate-", "stack-")  # the names of dask's layers


def _lacks_pixel_times(array: xr.DataArray, swath: Swath) -> bool:
    """Recognise a variable of a provider's swath that has only the reference time of its file."""
    is_placed = {swath.latitude, swath.longitude, swath.time} <= set(array.coords)
    if not is_placed or swath.offset in array.coords:
        return False
    time, dims = array[swath.time], set(array[swath.latitude].dims)
    if not {swath.rows, swath.columns} <= dims or swath.columns in time.dims:
        return False
    if swath.rows in time.dims:  # files that were joined along their rows
        return bool(2 * np.unique(time).size <= time.size)
    return time.size == 1 or set(time.dims) <= dims


def _is_whole(array: xr.DataArray, stored: xr.DataArray) -> bool:
    """Tell whether an array has all the samples of its variable in the file, in their order."""
    return dict(array.sizes) == dict(stored.sizes) and all(
        array[name].variable.equals(coord.variable) if name in array.coords else not coord.ndim
        for name, coord in stored.coords.items()
    )


def _holds_own_values(array: xr.DataArray, stored: xr.DataArray) -> bool:
    """Tell whether an array, which has samples that the file has too, has its values from there."""
    if array.squeeze().ndim > stored.squeeze().ndim:
        return False
    if array.chunks is not None:  # its values may not be read, but its tasks show any joining
        return not any(str(name).startswith(_JOINS) for name in array.data.dask.layers)
    if not _is_whole(array, stored):
        labelled = set(array.dims) == set(stored.dims) == set(array.indexes) == set(stored.indexes)
        if not (labelled and all(index.is_unique for index in stored.indexes.values())):
            return bool((array.isin(stored.values) | array.isnull()).all())
        stored = stored.reindex_like(array)
    return bool(((array.variable == stored.variable) | array.variable.isnull()).all())


def _as_ragged(ds: xr.Dataset, array: xr.DataArray, file: xr.Dataset) -> xr.Dataset:
    """Add the variables that say which station each sample belongs to, and where that is."""
    needed = [k for k, v in file.data_vars.items() if not set(v.dims) & set(array.dims)]
    needed += [k for k, v in file.data_vars.items() if "instance_dimension" in v.attrs]
    return file[needed].assign_coords(file.coords).load().assign(ds.data_vars)


def _place_whole(
    ds: xr.Dataset, name: Hashable, array: xr.DataArray, file: xr.Dataset
) -> xr.Dataset:
    """Give an array that has all the file's samples their times and positions."""
    whole = Holder(file, array.name, "", {})
    stamps = whole.stamps.variable.to_base_variable().load()
    if whole.doubts:  # bring the other dates along, so that the doubt is told
        dates = {k: v.load() for k, v in file.variables.items() if holds_times(v)}
        ds = ds.assign_coords({k: v for k, v in dates.items() if k not in ds.variables})
    elif whole.stamps.name not in ds.coords:
        ds = ds.assign_coords(valid_time=stamps)
    lat, lon = degrees_along(whole, array.dims)
    is_placed = find_axis(ds, "latitude", of=name)
    return ds if is_placed else ds.assign_coords(_as_position(lat, lon))


def _place_part(
    ds: xr.Dataset, name: Hashable, array: xr.DataArray, file: xr.Dataset
) -> xr.Dataset:
    """Give a part of a series the positions that the file has at its stamps."""
    whole, ours = Holder(file, array.name, "", {}), Holder(ds, name, "", {}).stamps.variable
    place = _as_position(*degrees_along(whole, array.dims))
    rows = pd.Index(stamps_of(whole.stamps.variable)).get_indexer(pd.Index(stamps_of(ours)))
    if np.any(rows < 0) or any(set(part.dims) - set(ours.dims) for part in place.values()):
        return ds
    return ds.assign_coords({k: v[rows] if v.ndim else v for k, v in place.items()})


def _with_file_place(
    ds: xr.Dataset, name: Hashable, array: xr.DataArray, file: xr.Dataset
) -> xr.Dataset:
    mappings = [key for key in mapping_names(array, None) if key in file.variables]
    ds = ds.assign_coords({key: file.variables[key].load() for key in mappings})
    if mappings and derived_position(ds, array.dims, of=name):
        return ds
    if not _holds_own_values(array, file[array.name]):
        return ds
    if not _is_whole(array, file[array.name]):
        return _place_part(ds, name, array, file)
    return _as_ragged(ds, array, file) if is_ragged(file) else _place_whole(ds, name, array, file)


def _as_position(lat: xr.Variable, lon: xr.Variable) -> dict[str, xr.Variable]:
    return {
        short: xr.Variable(part.dims, part.values, {"standard_name": kind})
        for short, kind, part in (("lat", "latitude", lat), ("lon", "longitude", lon))
    }


def with_its_place(array: xr.DataArray, holder: Holder) -> xr.Dataset:
    """Make a Dataset of an array. What it lacks to be placed is fetched from its own file."""
    ds, name, path = holder.ds, holder.key, array.encoding.get("source")
    swath = next((one for one in SWATHS if _lacks_pixel_times(array, one)), None)
    lacks_times = swath is not None and "time" not in holder.position
    lat = find_axis(ds, "latitude", of=name)
    may_be_rotated = lat and lat.evidence == "its name" and mapping_names(array, None)
    time = find_time(ds, of=name)
    may_be_swath = lat and time and lat.variable.ndim > 1 and time.variable.size == 1
    is_sure = lat and time and not (lacks_times or may_be_rotated or may_be_swath)
    if path is not None and not is_sure and Path(path).is_file():
        # If this fails, the usual error says how to give the position.
        errors = (OSError, KeyError, TypeError, ValueError, pd.errors.InvalidIndexError)
        with contextlib.suppress(*errors), xr.open_dataset(path, decode_timedelta=False) as file:
            ds = _with_file_place(ds, name, array, file)
            has_offset = swath is not None and swath.offset in file
            lacks_times &= has_offset and "valid_time" not in ds.coords
    if swath is not None and lacks_times:
        as_it_is = holder.hint(str({"time": swath.time}))
        warn(
            f"{holder.who} looks like a {swath.product} swath, in which the time of a pixel is "
            f"{swath.time} plus {swath.offset}, but it came without {swath.offset}. Every pixel is "
            f"matched at the time of its file, which can be more than an hour off. Pass (dataset, "
            f"{name!r}), or give {as_it_is} if that time is right for every pixel."
        )
    return ds
