"""The attributes in which ``xtc.open`` notes what it saw in a file of spectra.

Most stand on the axes, whose attributes outlive even arithmetic that drops those of the values.
Each is the same for all files of one product, because ``xr.combine_by_coords`` refuses attributes
that differ.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.axes import FREQUENCY_NAMES, Axis, find_axis, find_time

DENSITY_UNITS = "xtc_density_units"
"""On the frequency axis: the units that the spectrum had."""

DIRECTIONS = "xtc_directions"
"""On directions or coefficients: how they count, where only their file or neighbours said so."""

WHOLE_DEGREES = "xtc_whole_degrees"
"""On a buoy's angles: the file had no fractions, so any that appear come from arithmetic."""

_BINS = "xtc_bins_in_file"
# On the frequency axis: the step and the offset, in seconds or in thousandths of a degree.
_GRIDS: dict[Axis, str] = {
    "time": "xtc_time_grid",
    "latitude": "xtc_latitude_grid",
    "longitude": "xtc_longitude_grid",
}


def with_notes(ds: xr.Dataset, name: Hashable, notes: dict[str, Any]) -> xr.Dataset:
    """Add attributes to a variable. Those of an earlier opening stay: the data may have changed."""
    ds = ds.copy()
    variable = ds.variables[name]
    variable.attrs = variable.attrs | {k: v for k, v in notes.items() if k not in variable.attrs}
    return ds


def frequency_dim(ds: xr.Dataset, name: Hashable) -> Hashable | None:
    """Name the labelled dimension of a variable that is called as frequencies are."""
    dims = (dim for dim in ds.variables[name].dims if dim in ds.coords)
    return next((dim for dim in dims if str(dim).lower() in FREQUENCY_NAMES), None)


def is_as_read(array: xr.DataArray | xr.Variable) -> bool:
    """Tell whether values come straight from a file, at most selected.

    Many harmless steps also drop the encoding, so False proves nothing. This is a last resort
    between two readings that both fit the values.
    """
    return "dtype" in array.encoding


def bins_in_file(axis: xr.DataArray) -> int | None:
    """Give the length that an axis had before any selection, if that is still known."""
    if _BINS in axis.attrs:
        return int(axis.attrs[_BINS])
    shape = axis.encoding.get("original_shape")  # all that is left if xarray opened the file
    return max(shape) if shape else None


def with_bins_in_file(ds: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Note the length that an axis has in its file."""
    return with_notes(ds, dim, {_BINS: max(ds.sizes[dim], bins_in_file(ds[dim]) or 0)})


def _ticks(ds: xr.Dataset, name: Hashable, kind: Axis) -> np.ndarray | None:
    """List the times or positions of a variable as whole numbers, or give None if it has none."""
    found = find_time(ds, of=name) if kind == "time" else find_axis(ds, kind, of=name)
    if found is None:
        return None
    dtype = found.variable.dtype
    if found.variable.chunks is not None or not isinstance(dtype, np.dtype) or dtype.kind == "O":
        return np.empty(0, np.int64)  # lazy, zoned or of another calendar: nothing to compare
    values = np.ravel(found.variable.values)
    values = values[~np.isnan(values)]
    ticks = values.astype("M8[s]") if kind == "time" else np.rint(1000.0 * values)
    return np.unique(ticks.astype(np.int64))


def with_sampling(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    """Note the evenly spaced times and places of stored values that must not be averaged."""
    if (dim := frequency_dim(ds, name)) is None:
        return ds
    for kind, note in _GRIDS.items():
        is_grid = kind == "time" or kind in ds.variables[name].dims  # stations lie on no grid
        ticks = _ticks(ds, name, kind) if is_grid else None
        if ticks is None or ticks.size < 2:
            continue
        step = int(np.diff(ticks).min())
        is_even = not (np.diff(ticks) % step).any()
        if is_even and (kind != "longitude" or 360_000 % step == 0):  # users wrap longitudes
            ds = with_notes(ds, dim, {note: f"{step} {ticks[0] % step}"})
    return ds


def is_resampled(ds: xr.Dataset, name: Hashable) -> bool:
    """Tell whether times or places are gone or shifted, or times coarser, as after a mean."""
    dim = frequency_dim(ds, name)
    notes = {} if dim is None else ds.variables[dim].attrs
    for kind, note in _GRIDS.items():
        if note not in notes:
            continue
        step, offset = map(int, str(notes[note]).split())
        ticks = _ticks(ds, name, kind)
        if ticks is None or (ticks % step != offset).any():
            return True
        if kind == "time" and ticks.size > 1 and np.diff(ticks).min() > step:
            return True
    return False


def without_sampling(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    """Drop the notes of times and places, for a selection that xtc itself is about to make."""
    if (dim := frequency_dim(ds, name)) is None:
        return ds
    ds = ds.copy()
    axis = ds.variables[dim]
    axis.attrs = {key: value for key, value in axis.attrs.items() if key not in _GRIDS.values()}
    return ds
