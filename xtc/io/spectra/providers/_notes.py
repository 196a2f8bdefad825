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

from xtc.core.cf.axes import FREQUENCY_NAMES, find_time

DENSITY_UNITS = "xtc_density_units"
"""On the frequency axis: the units that the spectrum had."""

DIRECTIONS = "xtc_directions"
"""On directions or coefficients: how they count, where only their file or neighbours said so."""

WHOLE_DEGREES = "xtc_whole_degrees"
"""On a buoy's angles: the file had no fractions, so any that appear come from arithmetic."""

_BINS = "xtc_bins_in_file"
_TIME_GRID = "xtc_time_grid"  # on the frequency axis: the step and the offset, in seconds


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


def _seconds(ds: xr.Dataset, name: Hashable) -> np.ndarray | None:
    """List the times of a variable in seconds since 1970, or give None if it has none."""
    found = find_time(ds, of=name)
    if found is None:
        return None
    dtype = found.variable.dtype
    if found.variable.chunks is not None or not isinstance(dtype, np.dtype) or dtype.kind != "M":
        return np.empty(0, np.int64)  # lazy, zoned or of another calendar: nothing to compare
    stamps = np.ravel(found.variable.values)
    return np.unique(stamps[~np.isnat(stamps)].astype("M8[s]").astype(np.int64))


def with_time_grid(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    """Note the evenly spaced times of a spectrum whose stored values must not be averaged."""
    seconds, dim = _seconds(ds, name), frequency_dim(ds, name)
    if dim is None or seconds is None or seconds.size < 2:
        return ds
    step = int(np.diff(seconds).min())
    if (np.diff(seconds) % step).any():
        return ds
    return with_notes(ds, dim, {_TIME_GRID: f"{step} {seconds[0] % step}"})


def has_other_times(ds: xr.Dataset, name: Hashable, freq_axis: xr.DataArray) -> bool:
    """Tell whether the times are gone, coarser or shifted, as after averaging or interpolating."""
    if _TIME_GRID not in freq_axis.attrs:
        return False
    step, offset = map(int, str(freq_axis.attrs[_TIME_GRID]).split())
    seconds = _seconds(ds, name)
    if seconds is None:
        return True
    steps = np.diff(seconds)
    is_coarser = steps.size > 0 and steps.min() > step
    return bool(is_coarser or (seconds % step != offset).any())
