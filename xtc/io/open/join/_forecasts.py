"""Forecast runs, on the dimensions of reference time and lead time."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xtc.core.cf.axes import holds_times
from xtc.core.cf.sample_times import find_lead, find_start
from xtc.core.errors import XtcError
from xtc.io.open.join._coordinates import Piece, Span, first_overlap

_START = {"standard_name": "forecast_reference_time", "long_name": "start of the forecast"}
_LEAD = {"standard_name": "forecast_period", "long_name": "lead time"}
_VALID = {"standard_name": "time", "long_name": "time at which the forecast is valid"}


def _start_name(ds: xr.Dataset) -> Hashable | None:
    with contextlib.suppress(XtcError):  # of two starts, the method that needs one will ask
        found = find_start(ds)
        if found and found.variable.ndim <= 1:
            return found.name
    return None


def _lead_name(ds: xr.Dataset) -> Hashable | None:
    with contextlib.suppress(XtcError):
        found = find_lead(ds)
        if found and found.variable.dtype.kind == "m":
            return found.name
    return None


def _valid_times(ds: xr.Dataset) -> list[Hashable]:
    """Name the coordinates that hold times, other than the start."""
    start = _start_name(ds)
    return [k for k, v in ds.coords.variables.items() if k != start and holds_times(v)]


def _valid_axis(ds: xr.Dataset) -> Hashable | None:
    return next((name for name in _valid_times(ds) if name in ds.dims), None)


def _by_lead(piece: Piece) -> Piece:
    """Turn a file's axis of valid times into one of lead times, after its start."""
    source, ds = piece
    axis, start = _valid_axis(ds), _start_name(ds)
    if axis is None:
        raise XtcError(f"{source} has no axis of times, so it cannot be taken for a forecast run.")
    stamps = ds.variables[axis].values
    starts = stamps[:1] if start is None else np.unique(ds.variables[start].values)
    if starts.size > 1:
        raise XtcError(f"{source} holds parts of several runs, so it cannot be taken for one.")
    if start is not None and ds.variables[start].dims not in ((), (axis,)):
        ds = ds.squeeze(ds.variables[start].dims)
    stale = [start, _lead_name(ds), ds[axis].attrs.get("bounds"), *_valid_times(ds)]
    ds = ds.drop_vars([name for name in stale if name in ds.variables]).rename_dims({axis: "step"})
    timed = {k: v.expand_dims("time") for k, v in ds.data_vars.items() if "step" in v.dims}
    leads = (stamps - starts[0]).astype("m8[ns]")
    coords = {"time": ("time", starts, _START), "step": ("step", leads, _LEAD)}
    result = ds.assign(timed).assign_coords(coords)
    result.encoding = {}
    return Piece(source, result)


def _runs_overlap(pieces: Sequence[Piece]) -> bool:
    """Tell whether runs that started at different times are valid at the same time."""
    spans = []
    for _, ds in pieces:
        start, axis = _start_name(ds), _valid_axis(ds)
        if start is None or axis is None or np.unique(ds[start]).size != 1:
            return False
        spans.append(Span.of(ds.indexes[axis], ds[start].values.flat[0]))
    return first_overlap(spans) is not None


def _with_valid_axis(ds: xr.Dataset) -> xr.Dataset:
    """Make an axis of the valid time, in a file that holds a single step."""
    is_scalar = "time" in _valid_times(ds) and not ds["time"].ndim
    return ds.expand_dims("time") if is_scalar else ds


def as_runs(pieces: Sequence[Piece], forecasts: bool) -> Sequence[Piece]:
    """Give pieces the dimensions along which forecast runs are joined, if they are such."""
    if len(pieces) > 1 and all(_start_name(ds) not in (None, "time") for _, ds in pieces):
        pieces = [Piece(source, _with_valid_axis(ds)) for source, ds in pieces]
    if all(_start_name(ds) and _lead_name(ds) and not _valid_axis(ds) for _, ds in pieces):
        return _on_both_axes(pieces) if len(pieces) > 1 else pieces
    return [_by_lead(piece) for piece in pieces] if forecasts or _runs_overlap(pieces) else pieces


def _on_both_axes(pieces: Sequence[Piece]) -> list[Piece]:
    """Make a dimension of a scalar start or lead in which the pieces differ."""
    pieces = [Piece(source, ds.drop_vars(_valid_times(ds))) for source, ds in pieces]
    for find in (_lead_name, _start_name):
        axes = [ds.variables[find(ds)] for _, ds in pieces]
        if not all(axis.equals(axes[0]) for axis in axes):
            pieces = [Piece(source, _with_dimension(ds, find(ds))) for source, ds in pieces]
    return list(pieces)


def _with_dimension(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    return ds if ds.variables[name].ndim else ds.set_coords([name]).expand_dims([name])


def with_valid_time(ds: xr.Dataset) -> xr.Dataset:
    """Add the time at which a forecast is valid, if it has only a start and a lead."""
    start, lead = _start_name(ds), _lead_name(ds)
    if start is None or lead is None or _valid_times(ds) or "valid_time" in ds.variables:
        return ds
    valid = ds.variables[start].to_base_variable() + ds.variables[lead].to_base_variable()
    return ds.assign_coords(valid_time=(valid.dims, valid.data, _VALID))
