"""Several series in one Dataset: CF's ragged arrays, and long tables with a column of labels.

Series that share their stamps get the dimensions (time, station). Series with stamps of their own
get (station, sample), padded at the end, with a time of two dimensions. Where either would be
mostly padding, the samples stay in one list, each with its label.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_coordinate, find_time, holds_times
from xtc.core.cf.positions import is_level_dim
from xtc.core.cf.times import stamps_of
from xtc.core.compute.pieces import PIECE_BYTES
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, warn

ROLES = ("timeseries_id", "trajectory_id", "profile_id")
"""The values of ``cf_role`` that mark the labels of series."""

_MOST_CELLS = 4  # for each sample; the rest are padding
_FEW_CELLS = 10_000  # so few that padding costs nothing
_REPEATS = 1.5  # samples for each stamp: halfway between one series and two that share all stamps
_PLAIN_LABELS = ("id", "name", "buoy", "platform", "sensor")
_STATION = re.compile(r"(station|stn|site|location|mooring|wmo|trajectory)(_?\w+)?")
_LABEL = re.compile(
    r"(station|stn|site|location|mooring|wmo|trajectory|buoy|platform|sensor|instrument|drifter)"
    r"(_?(id|name|code|no|nr|number))?"
)
_LAYOUT = {"chunks", "chunksizes", "preferred_chunks", "contiguous", "original_shape", "shards"}


class Ragged(NamedTuple):
    """A ragged dimension, and the count or index variable that says who owns its samples."""

    pointer: Hashable
    instance: Hashable
    sample: Hashable


def is_pointer(name: Hashable, variable: xr.Variable) -> bool:
    """Tell whether a variable counts or indexes the samples of a ragged array."""
    is_named = str(name).lower() in ("rowsize", "row_size")  # drifter tools give no attribute
    is_marked = "sample_dimension" in variable.attrs or "instance_dimension" in variable.attrs
    return variable.ndim == 1 and (is_named or is_marked)


def ragged_dims(ds: xr.Dataset) -> list[Ragged]:
    """List the ragged dimensions, the innermost first: levels before the profiles of a station."""
    found = []
    for name, variable in ds.variables.items():
        if not is_pointer(name, variable):
            continue
        (dim,) = variable.dims
        sample, instance = (variable.attrs.get(f"{k}_dimension") for k in ("sample", "instance"))
        if not instance and sample in (None, dim):  # no attribute tells, so take that of time
            time = find_time(ds)
            if time is not None and time.variable.ndim == 1:
                (sample,) = time.variable.dims
        if sample in ds.dims and sample != dim:
            found.append(Ragged(name, dim, sample))
        elif instance in ds.dims and instance != dim:
            found.append(Ragged(name, instance, dim))
    samples = {one.sample for one in found}
    return sorted(found, key=lambda one: one.instance not in samples)


def is_ragged(ds: xr.Dataset) -> bool:
    """Tell whether a Dataset is still packed as a contiguous or an indexed ragged array."""
    return bool(ragged_dims(ds))


def owners_of(ds: xr.Dataset, ragged: Ragged) -> np.ndarray:
    """Give the number of the instance that owns each sample, or -1 for space that is not used."""
    variable, samples = ds.variables[ragged.pointer], ds.sizes[ragged.sample]
    numbers = np.nan_to_num(variable.values.astype(np.float64), nan=-1).astype(np.int64)
    if variable.dims == (ragged.sample,):
        if numbers.max(initial=-1) >= ds.sizes[ragged.instance]:
            raise XtcError(
                f"the index {ragged.pointer!r} reaches {numbers.max()}, but {ragged.instance!r} "
                f"has {ds.sizes[ragged.instance]} members, which CF numbers from 0."
            )
        return np.maximum(numbers, -1)
    counts = np.maximum(numbers, 0)
    if counts.sum() > samples:
        raise XtcError(
            f"the counts in {ragged.pointer!r} add up to {counts.sum():,}, but {ragged.sample!r} "
            f"has {samples:,} samples. A ragged array cannot be cut before it is unpacked: open "
            "it with xtc.open, and select from that."
        )
    return np.r_[np.repeat(np.arange(counts.size), counts), np.full(samples - counts.sum(), -1)]


def _take(rows: np.ndarray, values: np.ndarray, gap: Any, kind: np.dtype) -> np.ndarray:
    taken = values[np.maximum(rows, 0)].astype(kind, copy=False)
    if gap is not None:
        taken[rows < 0] = gap
    return taken


def _take_lazily(rows: np.ndarray, values: Any, gap: Any, kind: np.dtype) -> Any:
    import dask.array as da

    row_bytes = kind.itemsize * math.prod([*rows.shape[1:], *values.chunksize[1:]])
    blocks = (max(1, PIECE_BYTES // 2 // max(1, row_bytes)), *rows.shape[1:])
    new = [f"new{k}" for k in range(rows.ndim)]
    kept = [f"kept{k}" for k in range(values.ndim - 1)]
    return da.blockwise(
        _take,
        (*new, *kept),
        *(da.from_array(rows, blocks), new),
        *(values.rechunk({0: -1}), ("rows", *kept)),
        gap=gap,
        kind=kind,
        concatenate=True,
        meta=np.empty((0,) * (len(new) + len(kept)), kind),
    )


def _gap_for(variable: xr.Variable) -> tuple[Any, np.dtype]:
    """Give the value that pads a variable, and the type that can hold it."""
    dtype = variable.dtype
    if dtype.kind in "mM":
        return "NaT", dtype
    if dtype.kind in "OUS" and not holds_times(variable):
        return "", dtype
    if dtype.kind == "b" or (dtype.kind in "iu" and "flag_masks" in variable.attrs):
        return 0, dtype
    if dtype.kind in "iu":
        return np.nan, np.result_type(dtype, np.float32)
    return np.nan, dtype


def _can_store_gaps(encoding: Mapping[Hashable, Any]) -> bool:
    has_fill = any(encoding.get(key) is not None for key in ("_FillValue", "missing_value"))
    return has_fill or np.dtype(encoding.get("dtype")).kind not in "iu"


def _encoding_for_any_shape(variable: xr.Variable) -> dict[Hashable, Any]:
    return {key: value for key, value in variable.encoding.items() if key not in _LAYOUT}


def gathered(variable: xr.Variable, dim: Hashable, rows: xr.Variable) -> xr.Variable:
    """Put the dimensions of ``rows`` in the place of ``dim``, lazily. Row -1 is a gap."""
    encoding = _encoding_for_any_shape(variable)
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        if rows.ndim == 1:
            stamps = pd.DatetimeIndex(variable.data).array.take(rows.values, allow_fill=True)
            return xr.Variable(rows.dims, pd.DatetimeIndex(stamps), variable.attrs, encoding)
        variable = xr.Variable(variable.dims, stamps_of(variable), variable.attrs)
    gap, dtype = None, variable.dtype
    if (rows.values < 0).any():
        gap, dtype = _gap_for(variable)
        if gap not in (0, "") and not _can_store_gaps(encoding):
            encoding["dtype"] = np.dtype(np.float64)
    rest = [other for other in variable.dims if other != dim]
    values = variable.to_base_variable().transpose(dim, *rest).data
    take = _take if variable.chunks is None else _take_lazily
    data = take(rows.values, values, gap, dtype)
    order = [new for old in variable.dims for new in (rows.dims if old == dim else [old])]
    return xr.Variable((*rows.dims, *rest), data, variable.attrs, encoding).transpose(*order)


def rearranged(
    ds: xr.Dataset,
    dim: Hashable,
    rows: xr.Variable,
    replaced: Mapping[Hashable, xr.Variable] | None = None,
) -> xr.Dataset:
    """Gather every variable along ``dim``, except those that are ``replaced`` by coordinates."""
    replaced = replaced or {}
    variables = {
        name: gathered(variable, dim, rows) if dim in variable.dims else variable
        for name, variable in ds.variables.items()
        if name not in replaced
    }
    coords = {name: variables.pop(name) for name in ds.coords if name in variables}
    return xr.Dataset(variables, coords | dict(replaced), ds.attrs)


def padded_rows(owners: np.ndarray, count: int) -> np.ndarray:
    """List the samples of each of ``count`` series in their order, with -1 after the last."""
    order = np.argsort(owners, kind="stable")
    sizes = np.bincount(owners, minlength=count)
    rows = np.full((count, sizes.max(initial=0)), -1)
    rows[np.arange(rows.shape[1]) < sizes[:, None]] = order
    return rows


class _SharedTime(NamedTuple):
    """One time axis for several series, and the sample of each series at each stamp, or -1."""

    axis: xr.Variable
    rows: np.ndarray


def _shared_time(
    name: Hashable, time: xr.Variable, owners: np.ndarray, count: int
) -> _SharedTime | None:
    """Put ``count`` series on one time axis, or give None if they have stamps of their own."""
    steps, stamps = pd.factorize(time.to_index(), sort=True)
    if (steps < 0).any() or len(stamps) * count > _MOST_CELLS * steps.size:
        return None
    if count != 1 and steps.size < _REPEATS * len(stamps):
        return None
    rows = np.full((len(stamps), count), -1)
    rows[steps, owners] = np.arange(steps.size)
    filled = rows >= 0
    sizes = filled.sum(0)
    if sizes.sum() < steps.size:  # a series has a stamp twice
        return None
    # One axis for series of different steps would put a false gap between all their values.
    neighbours = (filled[1:] & filled[:-1]).sum(0)
    if (2 * neighbours < sizes - 1).any():
        return None
    return _SharedTime(
        xr.Variable((name,), stamps, time.attrs, _encoding_for_any_shape(time)), rows
    )


def time_along(ds: xr.Dataset, dim: Hashable) -> Hashable | None:
    """Name the time of the samples along ``dim``."""
    along = [name for name, variable in ds.variables.items() if variable.dims == (dim,)]
    found = find_time(ds[along]) if along else None
    return found.name if found is not None and found.variable.dims == (dim,) else None


def position_names(ds: xr.Dataset) -> list[Hashable]:
    """Name the latitude and the longitude, as far as variables hold them."""
    names = [find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude")]
    return [name for name in names if name is not None]


def _unpack_dimension(ds: xr.Dataset, ragged: Ragged) -> xr.Dataset:
    pointer, instance, sample = ragged
    owners = owners_of(ds, ragged)
    ds = ds.drop_vars([pointer])
    if unused := np.count_nonzero(owners < 0):
        warn(f"{unused:,} samples of {sample!r} belong to no {instance!r}, and are left out.")
        ds, owners = ds.isel({sample: np.flatnonzero(owners >= 0)}), owners[owners >= 0]
    used, owners = np.unique(owners, return_inverse=True)
    if used.size < ds.sizes.get(instance, 0):  # room that was kept for later, and holds no value
        ds = ds.isel({instance: used})
    own = [name for name, variable in ds.variables.items() if variable.dims == (instance,)]
    if not any(ds.variables[name].attrs.get("cf_role") in ROLES for name in own):
        labels = ds[instance].variable if instance in ds.coords else xr.Variable(instance, used)
        role = f"{str(ds.attrs.get('featureType')).lower()}_id"
        attrs = labels.attrs | {"cf_role": role if role in ROLES else ROLES[0]}
        ds = ds.assign_coords({instance: (instance, labels.values, attrs)})
    time = time_along(ds, sample)
    ds = ds.set_coords([*own, *position_names(ds), *([] if time is None else [time])])
    shared = None if time is None else _shared_time(time, ds.variables[time], owners, used.size)
    if shared is not None:
        rows = xr.Variable((time, instance), shared.rows)
        return rearranged(ds, sample, rows, {time: shared.axis})
    cells = used.size * np.bincount(owners).max(initial=0)
    if cells > max(_MOST_CELLS * owners.size, _FEW_CELLS):
        warn(
            f"the {used.size:,} series along {instance!r} differ so much in length that their "
            f"samples stay in one list, {sample!r}. Checks take each series by itself, but "
            "estimates and fits take them all together unless you give by=."
        )
        return rearranged(ds, instance, xr.Variable(sample, owners))
    within = f"{sample}_index" if sample in ds.variables else sample
    return rearranged(ds, sample, xr.Variable((instance, within), padded_rows(owners, used.size)))


def unpack_ragged(ds: xr.Dataset) -> xr.Dataset:
    """Give each station, track or profile of a ragged array its own series, lazily."""
    while found := ragged_dims(ds):
        ds = _unpack_dimension(ds, found[0])
    return ds


def series_codes(ds: xr.Dataset, keys: Sequence[Hashable]) -> np.ndarray:
    """Number the samples of a list by the labels that they have, in the order of first sight."""
    codes = np.zeros(ds.variables[keys[0]].size, np.int64)
    for key in keys:
        labels, known = pd.factorize(stamps_of(ds.variables[key]), use_na_sentinel=False)
        codes = pd.factorize(codes * len(known) + labels)[0]
    return codes


def _is_label(name: Hashable, variable: xr.Variable) -> bool:
    """Tell labels of stations from measurements, which may be called "buoy" too."""
    found = _LABEL.fullmatch(str(name).lower())
    if found is None or not is_numeric(variable):
        return found is not None
    is_named = found[2] or _STATION.fullmatch(found[1])
    return bool(is_named and "units" not in variable.attrs and not (variable.values % 1 > 0).any())


def _count_series(ds: xr.Dataset, *keys: Hashable) -> int:
    return int(series_codes(ds, keys).max(initial=-1)) + 1


def _station_keys(ds: xr.Dataset, columns: Mapping[Hashable, xr.Variable]) -> list[Hashable]:
    """Name the labels of stations that each tell more series apart than those before them."""
    marked = [name for name, column in columns.items() if column.attrs.get("cf_role") in ROLES]
    labels = marked or [name for name, column in columns.items() if _is_label(name, column)]
    keys: list[Hashable] = []
    for name in labels:
        column = columns[name]
        is_unique = _count_series(ds, name) == column.size
        if is_unique and (not marked or name in column.dims):  # it numbers rows, such as casts
            continue
        before = _count_series(ds, *keys) if keys else 1
        if _count_series(ds, *keys, name) > before:
            keys.append(name)
    return keys


def _possible_keys(
    ds: xr.Dataset, columns: Iterable[Hashable], loosely: bool
) -> Iterator[Hashable]:
    """Yield the columns that might tell series apart. Positions come last, as the least fit."""
    places = position_names(ds) if loosely else []
    for name in sorted(columns, key=lambda name: name in places):
        folded = str(name).lower()
        is_level = is_level_dim(ds, name) or folded in ("depth_m", "height_m")
        is_text = ds.variables[name].dtype.kind in "OUS"
        if folded in _PLAIN_LABELS or is_level or name in places or (loosely and is_text):
            yield name


def series_keys(ds: xr.Dataset, time: Hashable, *, loosely: bool = False) -> list[Hashable]:
    """Name the variables that tell the series apart in a list of samples along ``time``.

    A label of stations always does. A depth, a height or a plain "id" or "name" does where stamps
    repeat, and most of its values come back at most stamps. With ``loosely``, so do a position
    and any text, which tell series apart but are not fit to become a dimension.
    """
    stamps = ds.variables[time]
    columns = {k: v for k, v in ds.variables.items() if v.dims == stamps.dims and k != time}
    keys = _station_keys(ds, columns)
    loosely = loosely and bool(columns) and not stamps.to_index().is_unique
    for name in _possible_keys(ds, columns, loosely):
        if name in keys:
            continue
        before = _count_series(ds, time, *keys)
        if stamps.size < _REPEATS * before:  # stamps do not repeat, so no values need be read
            break
        tells_apart = _count_series(ds, time, *keys, name) >= _REPEATS * before
        if tells_apart and before * _count_series(ds, name) <= _MOST_CELLS * stamps.size:
            keys.append(name)
    return keys


def unpack_long(ds: xr.Dataset, keys: Sequence[Hashable] | None = None) -> xr.Dataset:
    """Give a long table a dimension for each of ``keys``, if its series share their stamps."""
    found = find_time(ds)
    if found is None or found.variable.ndim != 1:
        return ds
    time, (dim,) = found.name, found.variable.dims
    keys = series_keys(ds, time) if keys is None else keys
    if not keys:
        return ds
    ds = ds.set_coords(keys)
    columns = [pd.factorize(ds.variables[key].values, sort=True) for key in keys]
    shape = tuple(len(labels) for _, labels in columns)
    if any((codes < 0).any() for codes, _ in columns):
        return ds
    owners = np.ravel_multi_index([codes for codes, _ in columns], shape)
    shared = _shared_time(time, found.variable, owners, math.prod(shape))
    if shared is None:
        return ds
    replaced = {time: shared.axis}
    places = position_names(ds)
    for key, (codes, labels) in zip(keys, columns, strict=True):
        replaced[key] = xr.Variable((key,), labels, ds.variables[key].attrs)
        firsts = np.unique(codes, return_index=True)[1]
        for name, variable in ds.variables.items():
            describes = name in places or variable.dtype.kind in "OUS"
            if describes and variable.dims == (dim,) and name not in (*keys, *replaced):
                values = variable.values
                if pd.Series(values[firsts][codes]).equals(pd.Series(values)):
                    replaced[name] = xr.Variable((key,), values[firsts], variable.attrs)
    rows = xr.Variable((time, *keys), shared.rows.reshape(-1, *shape))
    return rearranged(ds.set_coords(places), dim, rows, replaced)
