"""The one check that changes the time axis: it sorts, drops repeats and fills gaps."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import holds_times
from xtc.core.cf.checked.legend import new_legend
from xtc.core.cf.checked.links import flags_name, legend_name
from xtc.core.cf.checked.reading import read_checks, read_flags
from xtc.core.cf.clock import Clock
from xtc.core.cf.durations import Duration
from xtc.core.cf.series import per_series
from xtc.core.cf.times import time_coordinate
from xtc.core.cf.valid import inherited
from xtc.core.errors import XtcError, check_choice, check_integer, warn
from xtc.core.labels import FORMAT, continued
from xtc.qc.checks._flagging import long_runs
from xtc.qc.flags._bits import checked_names, select_along, under_own_names, with_flags
from xtc.qc.flags._coverage import (
    DROPPED,
    dropped_rows,
)
from xtc.qc.flags._kinds import Kind, declare
from xtc.qc.samples._time_filter import TimeFilter, read_time_filter
from xtc.qc.timestamps._repair import Repair, Request, plan_repair

_LAYOUT = {"chunks", "chunksizes", "preferred_chunks", "contiguous", "original_shape", "shards"}
_PACKING = {"dtype", "scale_factor", "add_offset", "_Unsigned"}


def _encoding(variable: xr.Variable, *, has_gaps: bool) -> dict[Any, Any]:
    """Keep how a variable is stored, less what no longer fits its length or cannot hold a gap."""
    old = variable.encoding
    has_fill = any(old.get(key) is not None for key in ("_FillValue", "missing_value"))
    is_whole = np.dtype(old.get("dtype", float)).kind in "iu"
    stale = _LAYOUT | _PACKING if has_gaps and is_whole and not has_fill else _LAYOUT
    new = {key: value for key, value in old.items() if key not in stale}
    if "dtype" in stale and "units" in new:  # stored times: xarray wants a type with the units
        new["dtype"] = np.dtype(np.float64)
    return new


def _filler(variable: xr.Variable, dim: Hashable, repair: Repair) -> Any:
    """Choose what an inserted row holds. None stands for NaN or NaT."""
    if variable.dtype.kind != "O":
        return {"b": False, "U": "", "S": b""}.get(variable.dtype.kind)
    # NaN among dates or text could not be saved.
    is_dates = holds_times(variable) or "calendar" in variable.encoding
    return xr.Variable((dim,), np.asarray(repair.stamps, object)) if is_dates else ""


def _onto_new_axis(
    variable: xr.Variable, dim: Hashable, repair: Repair, fill: Any = None
) -> xr.Variable:
    """Put a variable on the new axis."""
    moved = variable.to_base_variable()
    if not np.array_equal(repair.source, np.arange(variable.sizes[dim])):
        moved = moved.isel({dim: repair.source})
        if variable.chunks is not None:  # indexing leaves uneven chunks, which Zarr refuses
            moved = moved.chunk({dim: max(variable.chunksizes[dim])})
    has_gaps = bool(repair.inserted.any())
    if has_gaps:
        fill = _filler(variable, dim, repair) if fill is None else fill
        present = xr.Variable((dim,), ~repair.inserted)
        moved = moved.where(present) if fill is None else moved.where(present, fill)
    encoding = _encoding(variable, has_gaps=has_gaps)
    unpacked = not _PACKING.isdisjoint(variable.encoding.keys() - encoding.keys())
    attrs = inherited(variable) if unpacked else dict(variable.attrs)
    has_codes = np.asarray(attrs.get("flag_values", "")).dtype.kind in "iu"
    if has_codes and moved.dtype != variable.dtype:
        stored = encoding.get("dtype", moved.dtype)  # CF wants a provider's codes in that type
        attrs["flag_values"] = np.asarray(attrs["flag_values"], stored)
    return xr.Variable(moved.dims, moved.data, attrs, encoding)


def _new_stamps(ds: xr.Dataset, name: Hashable, dim: Hashable, repair: Repair) -> xr.Variable:
    old = ds.variables[name]
    encoding = _encoding(old, has_gaps=False)
    if not repair.stamps.isin(old.to_index()).all():  # the stored units may not hold new stamps
        encoding = {key: value for key, value in encoding.items() if key not in _PACKING}
        if "bounds" in old.attrs:  # CF wants the same units for both
            encoding["dtype"] = np.dtype(np.float64)
        else:
            encoding.pop("units", None)
    return xr.Variable((dim,), repair.stamps, dict(old.attrs), encoding)


def _repair_dataset(ds: xr.Dataset, stamps: Hashable, dim: Hashable, repair: Repair) -> xr.Dataset:
    owners = {flags_name(name): name for name in checked_names(ds)}
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in ds.variables.items():
        if dim not in variable.dims:
            variables[name] = variable
        elif name == stamps:
            variables[name] = _new_stamps(ds, name, dim, repair)
        elif name in owners and "xtc_checks" in variable.attrs:
            flags = read_flags(ds, owners[str(name)])
            assert flags.bits is not None
            bits = _onto_new_axis(flags.bits, dim, repair, flags.dtype(flags.mask("untested")))
            variables[name] = xr.Variable(bits.dims, bits.data, dict(variable.attrs))
        else:
            variables[name] = _onto_new_axis(variable, dim, repair)
    coords = {name: variables[name] for name in ds.coords if dim in ds.variables[name].dims}
    result = ds.drop_dims([dim]).assign_coords(coords)
    result = result.assign({name: variables[name] for name in ds.data_vars})
    return _with_new_legends(result[[*ds.data_vars, *ds.coords]], dim)


def _with_new_legends(ds: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Tie flags that have just been read and moved to the stamps that they now have."""
    legends = {}
    for name in checked_names(ds):
        bits, legend = ds.variables[flags_name(name)], legend_name(flags_name(name))
        if dim in bits.dims and legend in ds.variables and dim in ds.variables[legend].dims:
            legends[legend] = new_legend(ds, name, read_checks(ds, name).checksum, bits, dim)
    return ds.assign(legends)


def _kept_rows(
    ds: xr.Dataset, result: xr.Dataset, dim: Hashable, repair: Repair, time_filter: TimeFilter
) -> np.ndarray:
    """Apply a filter to the repaired axis. Booleans may lie on that axis or on the old one."""
    if time_filter is None:
        return np.ones(repair.source.size, bool)
    if isinstance(time_filter, Mapping | str):
        is_new = isinstance(time_filter, Mapping)
    else:
        is_resized = result.sizes[dim] != ds.sizes[dim]
        is_new = is_resized and np.shape(time_filter) == (result.sizes[dim],)
    record = result if is_new else ds
    keep = read_time_filter(record, time_filter, [time_coordinate(ds, dim)], [dim])
    rows = np.broadcast_to(keep.values, record.sizes[dim])
    if is_new:
        return rows
    # An inserted stamp counts if the samples on both sides of its gap do.
    known = pd.Series(np.where(repair.inserted, np.nan, rows[repair.source]))
    return np.asarray((known.ffill() != 0) & (known.bfill() != 0))


@per_series
def _check_series(
    ds: xr.Dataset,
    frequency: Duration | None,
    *,
    start: Any,
    end: Any,
    snap: bool,
    min_failures: int,
    time_filter: TimeFilter,
    dim: Hashable | None,
    count_dropped: Callable[[int], None],
) -> xr.Dataset:
    names, dim = select_along(ds, None, dim)
    ds = under_own_names(ds)
    shortest = check_integer("min_failures", min_failures, at_least=1)
    check_choice("snap", snap, (False, True))
    if not ds.sizes[dim]:
        raise XtcError(f"{dim!r} is empty, so there are no stamps to check.")
    clock = Clock(ds, dim)
    row_values = sum(v.size for v in ds.variables.values() if dim in v.dims) // ds.sizes[dim]
    repair = plan_repair(clock, Request(frequency, start, end, snap), row_values)
    count_dropped(ds.sizes[dim] - int(np.count_nonzero(~repair.inserted)))
    result = _repair_dataset(ds, clock.name, dim, repair)
    keep = _kept_rows(ds, result, dim, repair, time_filter)
    found = {
        "failed": long_runs(repair.inserted & keep, shortest),
        "duplicate": repair.duplicate & keep,
        "out_of_order": repair.out_of_order & keep,
    }
    if time_filter is not None:
        found["excluded"] = ~keep
    reason = f"missing time stamp, at a step of {repair.frequency}"
    updates: dict[Hashable, xr.Variable] = {}
    for name in names:
        flags = read_flags(result, name).with_check("timestamp", reason, list(found), None)
        marks = np.zeros(repair.source.size, flags.dtype)
        for verdict, mask in flags.checks[-1].masks.items():
            marks[found[verdict]] |= mask
        if flags.bits is None:
            bits = xr.zeros_like(result.variables[name], flags.dtype)
        else:
            bits = flags.bits.astype(flags.dtype)
        updates |= with_flags(result, name, flags, bits | xr.Variable((dim,), marks), dim)
    settings = {"frequency": repair.frequency, "start": start, "end": end, "snap": snap}
    checked = result.assign(updates).assign_attrs(xtc_format=FORMAT)
    return continued(checked, "qc.check_timestamp", settings)


@declare(Kind("timestamp", finds="empty rows", cf_test="gap_test"))
def check_timestamp(
    ds: xr.Dataset,
    frequency: Duration | None = None,
    *,
    start: Any = None,
    end: Any = None,
    snap: bool = False,
    min_failures: int = 1,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Sort the time axis, keep the first of duplicates, and insert missing stamps.

    A step of more than 1.5 times ``frequency`` is a gap. It gets ``round(step / frequency) - 1``
    stamps, which hold NaN and fail. A repaired duplicate or stamp out of order is noted in the
    flags and fails nothing. No sample is dropped for being off the grid.

    Rows of several stations or depths under one stamp are separate series, and each is repaired
    by itself. Rows that are dropped as duplicates are counted in a warning.

    Parameters
    ----------
    frequency
        The expected step: a duration, or a calendar step such as ``"MS"``. By default the median.
    start, end
        When the record should begin and end. Samples outside them are kept.
    snap
        Move each stamp to the nearest of a regular grid, which runs from ``start``, or else from
        the first midnight. Two samples that would share a stamp are an error.
    min_failures
        The fewest missing stamps in a row that fail. Shorter gaps are still filled.
    time_filter
        The stamps to flag, as in ``check_missing``. The whole axis is repaired all the same.
        Booleans on the old axis keep a gap if they keep the samples on both sides of it.
    dim
        The time dimension, if it cannot be found.

    Returns
    -------
    xarray.Dataset
        The data on the repaired axis, with new flags.

    References
    ----------
    pecos, Sandia National Laboratories, https://github.com/sandialabs/pecos.

    Examples
    --------
    >>> time = np.array([0, 3, 1], "datetime64[h]").astype("datetime64[s]")
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 4.0, 2.0])}, {"time": time})
    >>> ds.qc.check_timestamp("1h").hs.values
    array([ 1.,  2., nan,  4.])
    """
    counts: list[int] = []
    checked = _check_series(
        ds,
        frequency,
        start=start,
        end=end,
        snap=snap,
        min_failures=min_failures,
        time_filter=time_filter,
        dim=dim,
        count_dropped=counts.append,
    )
    if dropped := int(sum(counts)):
        warn(dropped_rows(dropped))
        checked = checked.assign_attrs({DROPPED: dropped + int(ds.attrs.get(DROPPED, 0))})
    return checked
