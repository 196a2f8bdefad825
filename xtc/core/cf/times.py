"""Time axes as exact integers, whatever their resolution, zone or calendar."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_time, holds_times, is_labelled_time, is_time_name, variables_of
from xtc.core.cf.durations import NANOSECONDS, SECOND, nanoseconds
from xtc.core.cf.units import conversion, units_of
from xtc.core.dims import Labelled, is_numeric
from xtc.core.errors import XtcError, warn

_LONGEST = 2**61  # ticks; leaves room to add a window without overflow
_COARSE_TICK = 1000  # nanoseconds, for a record of more than 73 years
_ZONE = "xtc_time_zone"


@dataclass(frozen=True)
class TimeAxis:
    """Time stamps as int64 ticks since the first of them."""

    dim: Hashable
    ticks: np.ndarray
    tick: int  # nanoseconds: 1, unless the record is too long for that

    def length(self, argument: str, duration: object) -> int:
        """Read a duration in ticks."""
        return max(1, min(nanoseconds(argument, duration) // self.tick, _LONGEST))

    @property
    def seconds(self) -> np.ndarray:
        return self.ticks * (self.tick / SECOND)

    def most_within(self, length: int) -> int:
        """Return the most other samples that lie within ``length`` ticks before any one."""
        starts = np.searchsorted(self.ticks, self.ticks - length)
        return int((np.arange(self.ticks.size) - starts).max(initial=0))

    def require_increasing(self) -> TimeAxis:
        """Refuse an axis that is unsorted or repeats a stamp."""
        if (wrong := np.flatnonzero(np.diff(self.ticks) <= 0)).size:
            raise XtcError(
                f"{self.dim!r} is out of order or repeats a stamp, first at position "
                f"{wrong[0] + 1}. Repair it with .qc.check_timestamp(...) first."
            )
        return self


def _along(obj: Labelled, dim: Hashable) -> dict[Hashable, xr.Variable]:
    return {name: v for name, v in variables_of(obj).items() if v.dims == (dim,)}


def _likeliest_time(obj: Labelled, stamps: Mapping[Hashable, xr.Variable]) -> Hashable:
    """Choose among variables of dates by the rule of ``find_time``, and tell if it leaves a tie."""
    if len(stamps) == 1:
        return next(iter(stamps))
    plain = {name: variable.to_base_variable() for name, variable in stamps.items()}
    coords = {name: plain.pop(name) for name in stamps if name in obj.coords}
    rivals = xr.Dataset(plain, xr.Coordinates(coords, indexes={}))
    found = find_time(rivals)
    assert found is not None
    try:
        find_time(rivals, ask="ds.rename(NAME='time')")
    except XtcError as doubt:
        warn(f"{doubt} Until then {found.name!r} is taken.")
    return found.name


def find_dates_along(obj: Labelled, dim: Hashable) -> Hashable | None:
    """Name the variable that dates the samples along ``dim``. Its own labels come first."""
    dates = {name: v for name, v in _along(obj, dim).items() if holds_times(v)}
    if dim in dates:
        return dim
    return _likeliest_time(obj, dates) if dates else None


def _is_called_time(name: Hashable, variable: xr.Variable) -> bool:
    return is_labelled_time(variable) or is_time_name(name)


def _counts_time(variable: xr.Variable) -> bool:
    return is_numeric(variable) and bool(_unit_seconds(variable))


def _elapsed_beats_dates(
    obj: Labelled, dim: Hashable, elapsed: list[Hashable], dates: list[Hashable]
) -> bool:
    """Dates say more than elapsed time, unless they are mere data beside a coordinate of time."""
    if not any(name in obj.coords and name != dim for name in elapsed):
        return False
    variables = variables_of(obj)
    return not any(name in obj.coords or _is_called_time(name, variables[name]) for name in dates)


def time_coordinate(obj: Labelled, dim: Hashable) -> Hashable:
    """Name the variable that holds the time stamps along ``dim``: dates, or else elapsed time."""
    along = _along(obj, dim)
    dates = [name for name, variable in along.items() if holds_times(variable)]
    durations = [name for name, variable in along.items() if variable.dtype.kind == "m"]
    if dim in (*dates, *durations):
        return dim
    called = [name for name, variable in along.items() if _is_called_time(name, variable)]
    elapsed = [name for name in called if name in durations or _counts_time(along[name])]
    if dates and not _elapsed_beats_dates(obj, dim, elapsed, dates):
        return _likeliest_time(obj, {name: along[name] for name in dates})
    if elapsed and (dates or not durations):
        return elapsed[0]
    if durations:
        return min(durations, key=lambda name: (name not in called, name not in obj.coords))
    if dim in along and _counts_time(along[dim]):
        return dim
    raise XtcError(
        f"{dim!r} has no time stamps. Give it a coordinate of dates or timedeltas, or of numbers "
        "with units such as 's', or name the time dimension with dim=."
    )


def _unit_seconds(variable: xr.Variable) -> float | None:
    word = (units_of(variable) or "?").split()[0].lower()
    if word.startswith(("mon", "y", "a")):  # months and years vary
        return None
    found = conversion(word, "s")
    return found[0] if found else None


def stamps_of(variable: xr.Variable) -> np.ndarray:
    """Return time stamps as a numpy array, in UTC if they have a zone."""
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        return np.asarray(pd.DatetimeIndex(variable.data).tz_convert(None).to_numpy())
    return variable.values


def local_stamps(variable: xr.Variable) -> xr.DataArray:
    """Return time stamps as the clocks of their own zone show them, for ``.dt.month`` and so on."""
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        naive = pd.DatetimeIndex(variable.data).tz_localize(None).to_numpy()
        return xr.DataArray(naive, dims=variable.dims)
    return xr.DataArray(variable.values, dims=variable.dims)


def without_zones(ds: xr.Dataset) -> xr.Dataset:
    """Turn zoned stamps into UTC, which a file can hold, and name the zone in an attribute."""
    plain = {
        name: xr.Variable(v.dims, stamps_of(v), v.attrs | {_ZONE: str(v.dtype.tz)}, v.encoding)
        for name, v in ds.variables.items()
        if isinstance(v.dtype, pd.DatetimeTZDtype)
    }
    return ds.assign(plain) if plain else ds


def with_zones(ds: xr.Dataset) -> xr.Dataset:
    """Undo ``without_zones``. Stamps in a zone that this machine does not know stay in UTC."""
    zoned = {}
    for name, variable in ds.variables.items():
        if _ZONE in variable.attrs and variable.dtype.kind == "M" and variable.ndim == 1:
            attrs = dict(variable.attrs)
            try:
                index = pd.DatetimeIndex(stamps_of(variable), tz="UTC").tz_convert(attrs.pop(_ZONE))
            except (KeyError, ValueError):
                warn(f"{name!r} stays in UTC: its zone {variable.attrs[_ZONE]!r} is not known.")
            else:
                zoned[name] = xr.Variable(variable.dims, index, attrs, variable.encoding)
    return ds.assign(zoned) if zoned else ds


def epoch_microseconds(variable: xr.Variable, calendar: str | None = None) -> np.ndarray:
    """Count from 1970 in float64, NaN where unknown, so that different records can be compared.

    cftime stamps are counted in ``calendar``. Without one they go by their date, and a date such
    as 30 February is unknown.
    """
    values = np.ravel(stamps_of(variable))
    if calendar is not None:
        import cftime

        counts = cftime.date2num(values, "microseconds since 1970-01-01", calendar)
        return np.asarray(counts, np.float64).reshape(variable.shape)
    if values.dtype == object:
        text = [stamp.isoformat() for stamp in values.flat]
        values = pd.to_datetime(text, errors="coerce", format="ISO8601").to_numpy()
    counts = values.astype("M8[us]", copy=False).view(np.int64).astype(np.float64)
    counts[np.isnat(values)] = np.nan
    return counts.reshape(variable.shape)


def time_axis(obj: Labelled, dim: Hashable) -> TimeAxis:
    """Read the time stamps along ``dim``."""
    name = time_coordinate(obj, dim)
    variable = obj[name].variable
    values = stamps_of(variable)
    if pd.isna(values).any():
        raise XtcError(
            f"{name!r} has {pd.isna(values).sum()} missing time stamps. Drop those samples first, "
            f"as in ds.isel({dim}=ds[{name!r}].notnull())."
        )
    if values.dtype.kind in "fiu":
        offsets = (values - values[:1]).astype(np.float64) * (_unit_seconds(variable) or 1) * SECOND
        tick = 1 if np.abs(offsets).max(initial=0) < _LONGEST else _COARSE_TICK
        return TimeAxis(dim, np.rint(offsets / tick).astype(np.int64), tick)
    deltas = values - values[:1]
    if deltas.dtype.kind == "O":  # cftime
        deltas = deltas.astype("m8[us]")
    unit = NANOSECONDS[np.datetime_data(deltas.dtype)[0]]
    counts = deltas.view(np.int64)
    tick = 1 if int(np.abs(counts).max(initial=0)) * unit < _LONGEST else _COARSE_TICK
    return TimeAxis(dim, counts * (unit // tick) if unit >= tick else counts // tick, tick)
