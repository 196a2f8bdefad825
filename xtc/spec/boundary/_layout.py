"""Spectra as a model takes them: by time and site, and a bounded number at once."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc.core.cf.axes import find_time, find_time_dim
from xtc.core.cf.positions import find_position, in_degrees
from xtc.core.cf.times import stamps_of
from xtc.core.cf.units import converted
from xtc.core.compute.pieces import PIECE_BYTES
from xtc.core.dims import dims_of
from xtc.core.errors import XtcError, listing, warn
from xtc.spec.conventions._buoy import HAS_DIRECTIONS
from xtc.spec.conventions._standardize import load

Position: TypeAlias = tuple[xr.Variable, xr.Variable]  # longitude and latitude, or x and y

_HINT = "lons=[3.5], lats=[60.1]"


@dataclass(frozen=True)
class Boundary:
    """Spectra in xtc's convention along time, site, frequency and direction, in that order."""

    ds: xr.Dataset  # "efth" and what came with it, in the order of the file
    time_dim: Hashable | None
    site_dims: tuple[Hashable, ...]
    times: np.ndarray | None  # in UTC; one stamp also if ``time_dim`` is None
    position: Position | None
    is_spherical: bool
    other_dims: tuple[Hashable, ...]  # such as "part", for which no model has a place

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of times and of sites."""
        sites = math.prod(self.ds.sizes[dim] for dim in self.site_dims)
        return self.ds.sizes.get(self.time_dim, 1), sites

    def layers(self) -> Iterator[tuple[tuple[int, ...], Boundary]]:
        """Yield each position along ``other_dims``, with its spectra."""
        for at in np.ndindex(*(self.ds.sizes[dim] for dim in self.other_dims)):
            ds = self.ds.isel(dict(zip(self.other_dims, at, strict=True)))
            yield at, replace(self, ds=ds, other_dims=())

    def about_other_dims(self) -> str:
        """Say what is wrong with ``other_dims``, and what to do."""
        return (
            f"a model takes one spectrum per time and site, and these also vary along "
            f"{listing(self.other_dims)}. Choose one, as in .isel({self.other_dims[0]}=0), or add "
            "partitions up with .sum('part')."
        )

    def table(self, variable: xr.Variable, *axes: str) -> Any:
        """Lay values out as (time, site, *axes), repeating those that do not vary."""
        dims = [dim for dim in (self.time_dim, *self.site_dims, *axes) if dim is not None]
        data = variable.to_base_variable().set_dims({dim: self.ds.sizes[dim] for dim in dims}).data
        return data.reshape(*self.shape, *(self.ds.sizes[axis] for axis in axes))

    def tiles(self, most_times: int | None = None) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Compute runs of times at runs of sites, the earliest first. No chunk is computed twice.

        Missing bins and negative ones are empty, unless the whole spectrum is missing.
        """
        efth = self.table(self.ds.variables["efth"], "freq", "dir")
        most = max(1, PIECE_BYTES // (8 * math.prod(efth.shape[2:])))
        anywhere = [(1,) * size for size in self.shape]  # where values in memory can be cut
        by_time, by_site = getattr(efth, "chunks", anywhere)[:2]
        for run in _join_chunks(by_time, most // self.shape[1]):
            step = most_times or run.stop - run.start
            for start in range(run.start, run.stop, step):
                times = slice(start, min(start + step, run.stop))
                for sites in _join_chunks(by_site, most // (times.stop - start)):
                    values = np.asarray(efth[times, sites])
                    is_missing = np.isnan(values).all(axis=(2, 3))
                    is_missing |= np.isinf(values).any(axis=(2, 3))
                    values = np.fmax(values, 0, order="C")
                    values[is_missing] = np.nan
                    yield times, sites, values


def _join_chunks(chunks: Sequence[int], most: int) -> Iterator[slice]:
    """Join neighbouring chunks up to a length of ``most``."""
    start = stop = 0
    for size in chunks:
        if stop > start and stop + size - start > most:
            yield slice(start, stop)
            start = stop
        stop += size
    yield slice(start, stop)


def boundary_of(
    obj: xr.Dataset | xr.DataArray, lons: ArrayLike | None, lats: ArrayLike | None
) -> Boundary:
    """Find the times and sites of spectra. ``lons`` and ``lats`` overrule their own positions."""
    spectra = load(obj, directional=True)
    ds = spectra.rest.assign(efth=spectra.efth.variable)
    if empty := [dim for dim, size in ds["efth"].sizes.items() if not size]:
        raise XtcError(f"there are no spectra to write: {listing(empty)} has length 0.")
    ds, time_dim, times = _in_time_order(ds)
    site_dims = [dim for dim in ds["efth"].dims if dim not in (time_dim, "freq", "dir")]
    if lons is None and lats is None:
        ds, site_dims = _in_grid_order(ds, site_dims)
        position, is_spherical = _own_position(ds)
    else:
        sizes = {dim: ds.sizes[dim] for dim in site_dims}
        lon, lat = _read_site_numbers(lons, "lons", sizes), _read_site_numbers(lats, "lats", sizes)
        position, is_spherical = _position_in_degrees(lon, lat), True
    if position is not None:
        x, y = (_along_spectra(axis, ds["efth"].dims) for axis in position)
        position = x, y

    others = _dims_of_no_site(ds, site_dims, position)
    sites = tuple(dim for dim in site_dims if dim not in others)
    _warn_of_even_spread(ds)
    return Boundary(ds, time_dim, sites, times, position, is_spherical, others)


def _along_spectra(axis: xr.Variable, dims: Sequence[Hashable]) -> xr.Variable:
    """Drop what only a position has, such as the dimension LONGITUDE of length 1 of a mooring."""
    own = [dim for dim in axis.dims if dim not in dims]
    if any(axis.sizes[dim] != 1 for dim in own):
        raise XtcError(f"the positions do not lie along the spectra. Give others: {_HINT}.")
    return axis.squeeze(own)


def _dims_of_no_site(
    ds: xr.Dataset, dims: Sequence[Hashable], position: Position | None
) -> tuple[Hashable, ...]:
    """List the dimensions along which the position stays. Without one, the first holds sites."""
    several = [dim for dim in dims if ds.sizes[dim] > 1]
    placed = several[:1] if position is None else dims_of(position)
    return tuple(dim for dim in several if dim not in placed)


def _warn_of_even_spread(ds: xr.Dataset) -> None:
    if HAS_DIRECTIONS not in ds.coords:
        return
    if even := int((~ds[HAS_DIRECTIONS]).sum()):
        warn(f"{even:,} spectra have no measured directions. Any energy in them is spread evenly.")


def _in_time_order(ds: xr.Dataset) -> tuple[xr.Dataset, Hashable | None, np.ndarray | None]:
    dims = ds["efth"].dims
    found = find_time(ds, of="efth")
    if found is None or not set(found.variable.dims) <= set(dims):
        if (dim := find_time_dim(ds, dims)) is not None:
            raise XtcError(
                f"{dim!r} has no dates, and a model needs them. Assign some, as in "
                f".assign_coords({dim}=pd.date_range('2020-01-01', periods=..., freq='1h'))."
            )
        return ds, None, None
    clock = found.variable
    if clock.ndim > 1:
        raise XtcError(
            f"a boundary has one series of times, and {found.name!r} varies along "
            f"{listing(clock.dims)}. Choose one series, as in .isel({clock.dims[0]}=0)."
        )
    times = np.ravel(stamps_of(clock))
    if times.dtype.kind == "M":  # models count whole seconds
        if np.isnat(times).any():
            raise XtcError(f"{found.name!r} has missing stamps. Drop those spectra first.")
        times = (times + np.timedelta64(500, "ms")).astype("M8[s]")
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        ds, times = ds.isel({clock.dims[0]: order}), times[order]
    again = times[1:][times[1:] == times[:-1]]
    if again.size:
        warn(
            f"{again.size:,} time stamps repeat, first {again[0]}, and a model needs each once. "
            f"Drop them with .drop_duplicates({clock.dims[0]!r})."
        )
    return ds, next(iter(clock.dims), None), times


def _in_grid_order(ds: xr.Dataset, dims: list[Hashable]) -> tuple[xr.Dataset, list[Hashable]]:
    """Run through a grid as SWAN does: northwards in each column, from the west."""
    position, _ = _own_position(ds)
    if position is None or any(axis.ndim != 1 or axis.dims[0] not in dims for axis in position):
        return ds, dims
    orders = {axis.dims[0]: np.argsort(axis.values, kind="stable") for axis in position}
    if len(orders) == 1:
        return ds, dims
    moved = {dim: order for dim, order in orders.items() if (np.diff(order) < 0).any()}
    return ds.isel(moved), [*(dim for dim in dims if dim not in orders), *orders]


def _own_position(ds: xr.Dataset) -> tuple[Position | None, bool]:
    """Give the position, and whether it is in degrees and not in metres."""
    lon = find_position(ds, "longitude", of="efth", ask=_HINT)
    lat = find_position(ds, "latitude", of="efth", ask=_HINT)
    if lon is not None and lat is not None:
        return _position_in_degrees(lon.variable, lat.variable), True
    if all(name in ds.variables and "units" in ds[name].attrs for name in "xy"):
        x, y = (converted(ds[name].variable.to_base_variable(), "m", name) for name in "xy")
        return (x.compute(), y.compute()), False
    return None, True


def _position_in_degrees(lon: xr.Variable, lat: xr.Variable) -> Position:
    who = "the spectra"
    return in_degrees(lon, "longitude", who, _HINT), in_degrees(lat, "latitude", who, _HINT)


def _read_site_numbers(
    values: ArrayLike | None, argument: str, sizes: dict[Hashable, int]
) -> xr.Variable:
    count = math.prod(sizes.values())
    try:
        numbers = np.array(values, np.float64).reshape(tuple(sizes.values()))
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all() or sum(size > 1 for size in sizes.values()) > 1:
        raise XtcError(
            f"lons and lats each take one number per site, along one dimension. There are "
            f"{count:,} site(s), along {listing(sizes)}; found {argument}={values!r:.60}."
        )
    return xr.Variable(tuple(sizes), numbers)


def positions_of(boundary: Boundary) -> np.ndarray:
    """Give (coordinate, time, site). A gap in a site's track takes its first known position."""
    assert boundary.position is not None
    places = np.array([boundary.table(axis) for axis in boundary.position], np.float64)
    is_known = np.isfinite(places).all(axis=0)
    if unplaced := int((~is_known.any(axis=0)).sum()):
        raise XtcError(f"{unplaced:,} site(s) have no position. Drop them, or give {_HINT}.")
    first = np.take_along_axis(places, is_known.argmax(axis=0)[None, None], axis=1)
    return np.where(is_known, places, first)
