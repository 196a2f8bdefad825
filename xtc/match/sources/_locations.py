"""Reading where and when the samples of a Dataset are, from its coordinates alone."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import Found, find_axis, find_time, holds_times, is_projected
from xtc.core.cf.grids import derived_position, mapping_names
from xtc.core.cf.positions import LIMITS, SHORT, Horizontal, find_position, in_degrees, is_level_dim
from xtc.core.cf.providers import TWIN_DIMS
from xtc.core.cf.ragged import series_codes, series_keys
from xtc.core.cf.sample_times import (
    as_durations,
    find_lead,
    find_pixel_offset,
    find_start,
    find_valid_time,
)
from xtc.core.cf.times import epoch_microseconds, stamps_of
from xtc.core.cf.valid import valid_range
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, check_number, listing, nearest, warn
from xtc.match.geometry._sphere import EARTH_KM
from xtc.match.sources._moorings import MOST_BAD_FIXES
from xtc.match.sources._place import Place
from xtc.match.sources._platforms import with_platforms

Position: TypeAlias = Mapping[str, float | str | xr.DataArray]

MOST_READ_AT_ONCE = 1_000_000
"""More positions of a swath than this are read a chunk at a time, when they are needed."""

# Words in the name of a dimension that say it runs over places, or over something else.
_STATION_WORDS = re.compile("station|site|buoy|platform|location|point|node|file")
_OTHER_WORDS = re.compile("member|number|ens|reali[sz]ation|freq|dir|part|lead|step|b(ou)?nd|^nv")
_EXAMPLE = "{'lat': 60.5, 'lon': 2.0}"


@dataclass(frozen=True)
class Holder:
    """The caller's Dataset, or the Dataset of a source with the ``key`` of its values."""

    ds: xr.Dataset
    key: Hashable | None
    name: str | None  # in ``others``
    position: Position
    doubts: list[str] = field(default_factory=list, init=False)  # ``locate`` warns of them

    def __post_init__(self) -> None:
        given, known = self.position, {*SHORT, *SHORT.values(), "time", "start"}
        if not isinstance(given, Mapping) or set(given) - known:
            raise XtcError(
                f"give the position of {self.who} by name, as in {self.hint(_EXAMPLE)}; "
                f"found {given!r:.60}."
            )

    @property
    def who(self) -> str:
        return "the Dataset" if self.name is None else f"others[{self.name!r}]"

    @property
    def or_pair(self) -> str:
        return "" if self.name is None else f", or pass (dataset, {self.key!r})"

    def hint(self, example: str) -> str:
        """Write the argument that gives this position."""
        if self.name is None:
            return f"position={example}"
        return f"positions={{{self.name!r}: {example}}}"

    def given(self, *words: str) -> Found | None:
        """Read one entry of ``position``."""
        given: Any = next((self.position[word] for word in words if word in self.position), None)
        if given is None:
            return None
        if isinstance(given, xr.DataArray):
            return Found(None, given.variable, "given")
        if not isinstance(given, str):
            number = check_number(f"the {words[0]} of {self.who}", given)
            return Found(None, xr.Variable((), number), "given")
        if given not in self.ds.variables:
            raise XtcError(
                f"{self.who} has no variable {given!r}.{nearest(given, self.ds.variables)}"
            )
        return Found(given, self.ds.variables[given], "given")

    def doubt_time(self, doubt: str) -> None:
        self.doubts.append(f"The time of {self.who} is unclear: {doubt}")

    @cached_property
    def lead(self) -> Found | None:
        """The lead of a forecast, as it is stored."""
        return find_lead(self.ds, of=self.key, tell=self.doubt_time)

    @cached_property
    def stamps(self) -> Found:
        """The dates at which the values hold."""
        start, as_time = self.given("start"), self.hint("{'time': NAME}")
        found = self.given("time")
        if found is None and (start is None or holds_times(start.variable)):
            as_start = self.hint("{'start': NAME}")
            either = f"{as_start} for starts, or {as_time} for valid times"
            found = find_valid_time(
                self.ds,
                of=self.key,
                ask=as_time,
                start=start,
                ask_start=either,
                tell=self.doubt_time,
            )
        if found is None or not holds_times(found.variable):
            raise XtcError(
                f"{self.who} has no dates that are clearly its time. Its coordinates are "
                f"{listing(self.ds.coords)}. Give it a coordinate 'time' of dates{self.or_pair}."
            )
        return found

    @property
    def calendar(self) -> str | None:
        """The calendar of cftime stamps."""
        found = self.given("time") or self.given("start") or find_time(self.ds, of=self.key)
        if found is None or found.variable.dtype != object or not holds_times(found.variable):
            return None
        return str(found.variable.values.flat[0].calendar)


def _microseconds(stamps: xr.Variable, calendar: str | None) -> xr.Variable:
    """Count in the ``calendar`` that all sources share, or else go by date."""
    return xr.Variable(stamps.dims, epoch_microseconds(stamps, calendar))


def _period(stamps: xr.Variable) -> str:
    known = np.ravel(stamps_of(stamps))
    if (is_unknown := pd.isna(known)).any():
        known = known[~is_unknown]
    return f"{str(known.min())[:19]} to {str(known.max())[:19]}" if known.size else "no times"


def _lead(holder: Holder, time: xr.Variable, calendar: str | None) -> xr.Variable | None:
    """Give the lead of a forecast in microseconds, to the second."""
    stated = holder.lead
    start = holder.given("start") or find_start(holder.ds, of=holder.key, tell=holder.doubt_time)
    if stated is not None and (start is None or not set(stated.variable.dims) <= set(time.dims)):
        try:
            durations = as_durations(stated)
        except XtcError:  # the valid time is known, so a lead in months does no harm
            return None
        return xr.Variable(durations.dims, 1e6 * np.rint(durations.values / np.timedelta64(1, "s")))
    if start is None:
        return None
    return ((time - _microseconds(start.variable, calendar)) / 1e6).round() * 1e6


def _without_codes(found: Found, kind: Horizontal, holder: Holder) -> xr.Variable:
    """Take a few fixes that share one impossible value, such as -999, as missing."""
    variable = found.variable
    is_list = variable.ndim == 1 and variable.dims != (found.name,) and is_numeric(variable)
    if not is_list or valid_range(variable):
        return variable
    values = variable.values
    is_code = (values > LIMITS[kind]) | (values < -LIMITS[kind])
    if np.unique(values[is_code]).size != 1 or is_code.mean() > MOST_BAD_FIXES:
        return variable.copy(data=values)
    holder.doubts.append(
        f"The {kind} of {holder.who} is {values[is_code][0]:g} in {is_code.sum():,} of its "
        f"{values.size:,} positions. That is no {kind}, so those positions are taken as missing."
    )
    return variable.copy(data=np.where(is_code, np.nan, values))


def _is_large_and_lazy(variable: xr.Variable) -> bool:
    return variable.chunks is not None and variable.ndim > 1 and variable.size > MOST_READ_AT_ONCE


def _block_in_degrees(
    block: np.ndarray, *, labels: xr.Variable, how: tuple[Any, ...]
) -> np.ndarray:
    return in_degrees(xr.Variable(labels.dims, block, labels.attrs, labels.encoding), *how).values


def _in_degrees_lazily(variable: xr.Variable, kind: Horizontal, who: str, hint: str) -> xr.Variable:
    """Leave positions in their files, as those of a swath may be larger than its values."""
    labels = xr.Variable(
        variable.dims, np.empty((0,) * variable.ndim), variable.attrs, variable.encoding
    )
    convert = partial(_block_in_degrees, labels=labels, how=(kind, who, hint))
    return xr.Variable(variable.dims, variable.data.map_blocks(convert, meta=labels.values))


def _may_count_stations(ds: xr.Dataset, dim: Hashable) -> bool:
    """Tell whether a dimension could run over places, as one that ``concat`` has made can."""
    name = str(dim).lower()
    if _STATION_WORDS.search(name):
        return True
    is_scale = dim in ds.variables and ds.variables[dim].dtype.kind in "fmM"
    return not (is_scale or _OTHER_WORDS.search(name) or is_level_dim(ds, dim))


def _doubt_attributes(holder: Holder, dims: Sequence[Hashable]) -> None:
    """Joined Datasets keep the attributes of the first, which then speak for all its stations."""
    ds, in_time = holder.ds, holder.stamps.variable.dims
    others = [dim for dim in dict.fromkeys(dims) if dim not in in_time and ds.sizes[dim] > 1]
    if stations := [dim for dim in others if _may_count_stations(ds, dim)]:
        holder.doubts.append(
            f"The attributes of {holder.who} state one position, which is taken for all of "
            f"{listing(stations)}. If those are different places, add coordinates 'lat' and 'lon' "
            "along them, or join the files with xtc.open. If they are one place, give it, as in "
            f"{holder.hint(_EXAMPLE)}."
        )


def _degrees(holder: Holder, kind: Horizontal, dims: Sequence[Hashable] = ()) -> xr.Variable:
    ds, who, hint = holder.ds, holder.who, holder.hint(_EXAMPLE)
    given = holder.given(kind, SHORT[kind])
    found = given or find_position(
        ds, kind, of=holder.key, ask=holder.hint("{'lat': NAME, 'lon': NAME}")
    )
    if given is None and found is not None and found.name is None:
        _doubt_attributes(holder, dims)
    if found is not None and _is_large_and_lazy(found.variable):
        return _in_degrees_lazily(found.variable, kind, who, hint)
    if found is not None:
        return in_degrees(_without_codes(found, kind, holder), kind, who, hint)
    if mapping_names(ds, holder.key) or any(map(is_projected, ds.variables.values())):
        raise XtcError(
            f"{who} lies on a projected or rotated grid, and has neither a {kind} nor a grid "
            f"mapping with its x and y. Add one of those{holder.or_pair}."
        )
    raise XtcError(
        f"found no {kind} for {who} in its coordinates, variables or attributes. "
        f"Give it, as in {hint}{holder.or_pair}."
    )


def _on_sample_dims(variable: xr.Variable, holder: Holder, dims: Sequence[Hashable]) -> xr.Variable:
    """Deal with a position on a dimension of its own, as some in situ files have it."""
    time = holder.stamps.variable
    twins = {dim.upper() for own in TWIN_DIMS for dim in own.twins}
    is_series = all(dim in time.dims or is_level_dim(holder.ds, dim) for dim in dims)
    for dim in [dim for dim in variable.dims if dim not in (*dims, *time.dims)]:
        is_twin = is_series or str(dim).upper() in twins
        if (variable == variable.isel({dim: 0})).all():
            variable = variable.isel({dim: 0})
        elif is_twin and variable.ndim == time.ndim == 1 and variable.size == time.size:
            variable = xr.Variable(time.dims, variable.values)
        else:
            raise XtcError(
                f"the position of {holder.who} varies along {dim!r}, and its values do not. "
                "Put the position on the dimensions of the values."
            )
    return variable


def degrees_along(holder: Holder, dims: Sequence[Hashable]) -> tuple[xr.Variable, xr.Variable]:
    """Find the latitude and longitude of samples that lie along ``dims``."""
    is_given = any(holder.given(kind, short) for kind, short in SHORT.items())
    if not is_given and (derived := derived_position(holder.ds, dims, of=holder.key)):
        return derived.lat, derived.lon
    lat, lon = (_on_sample_dims(_degrees(holder, kind, dims), holder, dims) for kind in SHORT)
    if lat.chunks is None or lon.chunks is None:
        return lat.compute(), lon.compute()
    return lat, lon


def _degrees_from(axis: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Give the angle from each value of an axis to the nearest of some places."""
    known = np.unique(places[~np.isnan(places)] % 360)
    ring = np.r_[-np.inf, known - 360, known, known + 360, np.inf]
    after = np.minimum(np.searchsorted(ring, axis % 360), ring.size - 1)
    return np.asarray(np.minimum(ring[after] - axis % 360, axis % 360 - ring[after - 1]))


def near_to(targets: Place, holder: Holder, radius_km: float) -> Holder:
    """Cut down a regular grid that has a time for each cell, before all those times are read."""
    ds = holder.ds
    if holder.position or targets.is_lazy or find_pixel_offset(ds, of=holder.key) is None:
        return holder
    axes = [find_axis(ds, kind, of=holder.key) for kind in SHORT]
    if not all(axis and axis.variable.dims == (axis.name,) for axis in axes):
        return holder
    lat, lon = (_degrees(holder, kind) for kind in SHORT)
    reach = np.degrees(radius_km / EARTH_KM) + 1e-6
    poleward = np.fmax.reduce(np.abs(targets.degrees[0]), initial=0) + reach
    reaches = (reach, reach / np.cos(np.radians(poleward)) if poleward < 90 else 180)
    near = {
        axis.dims[0]: np.flatnonzero(_degrees_from(axis.values, places) <= degrees)
        for axis, places, degrees in zip((lat, lon), targets.degrees, reaches, strict=True)
    }
    return replace(holder, ds=ds.isel(near)) if all(map(len, near.values())) else holder


def locate(holder: Holder, dims: Sequence[Hashable], calendar: str | None) -> Place:
    """Find the place of samples that lie along ``dims``."""
    name, stamps, _ = holder.stamps
    time = _microseconds(stamps, calendar)
    place = Place(
        *degrees_along(holder, dims), time, _period(stamps), _lead(holder, time, calendar)
    )
    for doubt in dict.fromkeys(holder.doubts):
        warn(doubt)
    is_list = place.is_track and len(place.sizes) == 1 and name is not None
    keys = series_keys(holder.ds, name) if is_list else []
    labels = xr.Variable(time.dims, series_codes(holder.ds, keys)) if keys else None
    return with_platforms(place, labels, holder.who)
