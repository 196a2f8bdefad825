"""Choosing samples by their time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.arguments import require_aligned
from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.times import local_stamps, stamps_of, time_coordinate
from xtc.core.config import require_keys
from xtc.core.dims import dims_of
from xtc.core.errors import XtcError, check_integer, check_number, listing, nearest

TimeFilter: TypeAlias = (
    xr.DataArray | pd.Series | np.ndarray | Sequence[bool] | Mapping[str, Any] | str | None
)
TIME_KEYS = ("start", "end", "months", "dayofyear", "hours")
_Other = TypeVar("_Other", xr.Dataset, xr.DataArray)


def pair(argument: str, given: Any, **limits: Any) -> tuple[float, float]:
    """Read the two ends of a span of numbers."""
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise XtcError(f"{argument} must be a pair of numbers; found {given!r:.60}.")
    return check_number(argument, given[0], **limits), check_number(argument, given[1], **limits)


def _in_zone_of(index: pd.Index, date: str | None) -> str | pd.Timestamp | None:
    """Convert a date that names a zone. Others stay text, so that "2020-03" is a whole month."""
    if date and isinstance(index, pd.DatetimeIndex) and pd.Timestamp(date).tz:
        return pd.Timestamp(date).tz_convert(index.tz)
    return date


def _between(stamps: xr.Variable, start: object, end: object, argument: str) -> np.ndarray:
    """Tell which stamps a slice from ``start`` to ``end`` takes, whatever their order."""
    index = stamps.to_index()
    known = np.flatnonzero(~pd.isna(index))
    rising = known[index[known].argsort()]
    dates = [None if date is None else str(date) for date in (start, end)]
    inside = np.zeros(index.size, bool)
    try:
        first, last = (_in_zone_of(index, date) for date in dates)
        inside[rising[index[rising].slice_indexer(first, last)]] = True
    except (KeyError, TypeError, ValueError):
        raise XtcError(f"{argument}: start and end must be dates; found {dates}.") from None
    return inside


def _in_cycle(after_start: np.ndarray, before_end: np.ndarray, *, wraps: bool) -> np.ndarray:
    """Join the two ends of a span, which may wrap round midnight or the new year."""
    return after_start | before_end if wraps else after_start & before_end


def during(ds: xr.Dataset, dim: Hashable, table: Mapping[str, Any], argument: str) -> np.ndarray:
    """Tell which stamps meet all the ``TIME_KEYS`` of a table, by the record's own clock."""
    if all(table.get(key) is None for key in TIME_KEYS):
        return np.ones(ds.sizes[dim], bool)
    stamps = ds.variables[time_coordinate(ds, dim)]
    local: Any = getattr(local_stamps(stamps), "dt", None)
    if not hasattr(local, "month"):
        raise XtcError(f"{argument} needs dates along {dim!r}.")
    inside = _between(stamps, table.get("start"), table.get("end"), argument)
    if table.get("months") is not None:
        months = np.ravel(table["months"]).tolist()
        months = [check_integer("months", month, at_least=1, at_most=12) for month in months]
        inside &= np.isin(local.month, months)
    if table.get("dayofyear") is not None:
        first, last = pair("dayofyear", table["dayofyear"], at_least=0, at_most=366)
        day = local.dayofyear.values
        inside &= _in_cycle(day >= first, day <= last, wraps=first > last)
    if table.get("hours") is not None:
        first, last = pair("hours", table["hours"], at_least=0, at_most=24)
        hour = (local.hour + local.minute / 60 + local.second / 3600).values
        # Unlike the last day, the last hour is an instant, and is left out.
        inside &= _in_cycle(hour >= first, hour < last, wraps=first > last)
    return inside


def in_our_zone(ds: xr.Dataset, other: _Other) -> _Other:
    """Give ``other`` the stamps of ``ds`` where they are the same instants in another zone."""
    for name, theirs in other.coords.variables.items():
        ours = ds.variables.get(name)
        if ours is None or ours.dtype.kind != "M" or theirs.dtype.kind != "M":
            continue
        is_zoned = any(isinstance(side.dtype, pd.DatetimeTZDtype) for side in (ours, theirs))
        is_comparable = is_zoned and ours.dims == theirs.dims
        if is_comparable and np.array_equal(stamps_of(ours), stamps_of(theirs)):
            other = other.assign_coords({name: ours})
    return other


def _booleans_along(dim: Hashable, given: Any) -> xr.DataArray:
    """Label a list, an array or a Series, which keeps its index unless that only counts rows."""
    if np.ndim(given) != 1:
        raise XtcError(
            f"time_filter must be one boolean per step of {dim!r}, such as "
            f"ds[{dim!r}].dt.hour < 12; found {given!r:.60}."
        )
    has_labels = isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex)
    return xr.DataArray(np.asarray(given), {dim: given.index} if has_labels else {}, [dim])


def _variable_named(ds: xr.Dataset, name: str) -> xr.DataArray:
    if name not in ds.variables:
        raise XtcError(
            f"time_filter: there is no variable {name!r}.{nearest(name, ds.variables)} Name a "
            f"variable of booleans, or give a table with some of {listing(TIME_KEYS)}."
        )
    return ds[name]


def read_time_filter(
    ds: xr.Dataset, time_filter: TimeFilter, names: Sequence[Hashable], dims: Sequence[Hashable]
) -> xr.Variable:
    """Check a time filter. Without one, the result is a single True.

    It must fit each of the variables ``names``. A filter that names no dimension lies along their
    time, or else along the first of ``dims``.
    """
    if time_filter is None:
        return xr.Variable((), np.True_)
    if isinstance(time_filter, str):
        time_filter = _variable_named(ds, time_filter)
    if not isinstance(time_filter, xr.DataArray):
        along = find_time_dim(ds, dims_of(ds.variables[name] for name in names)) or dims[0]
        if isinstance(time_filter, Mapping):
            require_keys(time_filter, TIME_KEYS, "time_filter")
            return xr.Variable((along,), during(ds, along, time_filter, "time_filter"))
        time_filter = _booleans_along(along, time_filter)
    if time_filter.dtype != bool:
        raise XtcError(
            f"time_filter holds {time_filter.dtype}. It must hold booleans, True for what to keep."
        )
    require_aligned(ds, in_our_zone(ds, time_filter), "time_filter")
    for name in names:
        if foreign := [d for d in time_filter.dims if d not in ds.variables[name].dims]:
            raise XtcError(
                f"time_filter varies along {listing(foreign)}, and {name!r} does not. It may vary "
                f"along {listing(ds.variables[name].dims)}."
            )
    return time_filter.variable.to_base_variable()
