"""Selecting spectra by position."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal, TypeAlias, TypeVar, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc.core.cf.axes import find_coordinate, find_time_dim
from xtc.core.cf.directions import period_of
from xtc.core.cf.positions import SHORT, find_position, in_degrees
from xtc.core.circular import circular_mean, wrapped
from xtc.core.errors import XtcError, check_choice, check_integer, check_number, warn
from xtc.core.labels import continued, describe
from xtc.io.spectra.providers import is_resampled, without_sampling
from xtc.spec.conventions._buoy import HAS_DIRECTIONS
from xtc.spec.conventions._recognise import Given, recognise
from xtc.spec.conventions._standardize import as_dataset, load, standardize

Selection: TypeAlias = Literal["idw", "nearest", "bbox"]
Missing: TypeAlias = Literal["raise", "ignore"]
_Spectra = TypeVar("_Spectra", xr.Dataset, xr.DataArray)

_SAME_PLACE = 2e-5  # degrees: what float32 keeps of a longitude
_MOST_DRIFT = 0.1  # degrees: a site that moves further is on no mooring


# Programs written for wavespectra catch its own types of these two errors.
class _NoSiteError(XtcError, AssertionError):
    pass


class _GridError(XtcError, NotImplementedError):
    pass


class _Sites:
    """The places at which a Dataset has spectra, numbered through all its dimensions of place."""

    def __init__(self, ds: xr.Dataset, spectrum: Hashable) -> None:
        found = {kind: find_position(ds, kind, of=spectrum) for kind in SHORT}
        time = find_time_dim(ds, ds[spectrum].dims)
        degrees = []
        for kind, position in found.items():
            if position is None:
                raise XtcError(
                    f"the spectra have no {kind}. Assign it, as in "
                    f".assign_coords({SHORT[kind]}=('site', [...]))."
                )
            values = in_degrees(
                position.variable, kind, "the spectra", f"ds['{SHORT[kind]}'] = ..."
            )
            if time in values.dims:  # WAVEWATCH III repeats the position at every time
                if (values.max([time]) - values.min([time]) > _MOST_DRIFT).any():
                    raise XtcError(
                        f"the {kind} changes along {time!r}, so these are no fixed sites. "
                        "Select a time first, or use .tc.match() to follow a moving platform."
                    )
                values = values.median([time])
            degrees.append(values)
        lat, lon = xr.broadcast(*map(xr.DataArray, degrees))
        self.lat, self.lon = lat.values.ravel(), lon.values.ravel()
        self.sizes = dict(lat.sizes)
        if not is_resampled(ds, spectrum):  # dropping the positions must not look like a mean
            ds = without_sampling(ds, spectrum)
        self._ds = ds.drop_vars([p.name for p in found.values() if p and p.name is not None])
        self._spectrum = spectrum

    def nearest(
        self, lon: np.ndarray, lat: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return sites and their distances in degrees of a great circle, as (position, rank)."""
        found = [self._nearest_to(x, y, count) for x, y in zip(lon, lat, strict=True)]
        sites, distances = zip(*found, strict=True)
        return np.stack(sites), np.stack(distances)

    def _nearest_to(self, lon: float, lat: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        ours, theirs = np.radians(self.lat), np.radians(lat)
        across = np.cos(ours) * np.cos(theirs) * np.sin(np.radians(self.lon - lon) / 2) ** 2
        haversine = np.nan_to_num(np.sin((ours - theirs) / 2) ** 2 + across, nan=np.inf)
        closest = np.argpartition(haversine, range(count))[:count]
        distance = np.degrees(2 * np.arcsin(np.sqrt(np.minimum(haversine[closest], 1))))
        return closest, np.where(np.isinf(haversine[closest]), np.inf, distance)

    def take(self, sites: np.ndarray) -> xr.Dataset:
        """Return these sites along ``site``, in xtc's convention."""
        if not self.sizes:
            return standardize(self._ds, variable=self._spectrum).expand_dims(site=sites.size)
        positions = np.unravel_index(sites, tuple(self.sizes.values()))
        at = {dim: xr.Variable("site", k) for dim, k in zip(self.sizes, positions, strict=True)}
        return standardize(self._ds.isel(at), variable=self._spectrum)


def _sites_of(obj: xr.Dataset | xr.DataArray, names: dict[str, str]) -> _Sites:
    """Find the sites. ``names`` gives the caller's names for "site", "lon" and "lat"."""
    ds, name = as_dataset(obj)
    known = {*ds.variables, *ds.dims}
    ds = ds.rename({old: new for new, old in names.items() if old in known})
    return _Sites(ds, recognise(ds, Given(name)).variable)


def _positions(lons: ArrayLike, lats: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    lon = [check_number("each of lons", x, at_least=-360, at_most=720) for x in np.ravel(lons)]
    lat = [check_number("each of lats", y, at_least=-90, at_most=90) for y in np.ravel(lats)]
    if len(lon) != len(lat) or not lon:
        raise XtcError(
            f"lons and lats must give one or more positions; found {len(lon)} longitudes and "
            f"{len(lat)} latitudes."
        )
    return np.array(lon), np.array(lat)


def _spell_like(lon: np.ndarray, wanted: np.ndarray | float) -> np.ndarray:
    """Write longitudes as the wanted ones are written: 350 near 351, and -10 near -9."""
    return np.asarray(lon + 360 * np.rint((wanted - lon) / 360))


def _in_box(sites: _Sites, lon: np.ndarray, lat: np.ndarray, margin: float) -> np.ndarray:
    def inside(offsets: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(offsets) <= np.ptp(ends) / 2 + margin + _SAME_PLACE)

    east = wrapped(sites.lon - (lon.min() + lon.max()) / 2, 360)
    chosen = inside(east, lon) & inside(sites.lat - (lat.min() + lat.max()) / 2, lat)
    if not chosen.any():
        raise XtcError(
            f"no site lies within {margin:g}° of the box from {lon.min():g} to {lon.max():g} in "
            f"longitude and {lat.min():g} to {lat.max():g} in latitude."
        )
    return np.flatnonzero(chosen)


def _stack_neighbours(arrays: Iterable[xr.DataArray]) -> xr.DataArray:
    return xr.DataArray(xr.Variable.concat([array.variable for array in arrays], "neighbour"))


def _mean_direction(values: xr.DataArray, weight: xr.DataArray, period: float) -> xr.DataArray:
    angle = values.astype(np.float64) * (2 * np.pi / period)
    east = xr.DataArray(np.sin(angle)).weighted(weight).mean("neighbour")
    north = xr.DataArray(np.cos(angle)).weighted(weight).mean("neighbour")
    mean: xr.DataArray = xr.apply_ufunc(circular_mean, east, north, period, dask="parallelized")
    return mean


def _average_sites(sites: _Sites, index: np.ndarray, weights: np.ndarray) -> xr.Dataset:
    """Average the sites in each row of ``index``. Land takes no part."""
    parts = [sites.take(column) for column in index.T]
    weight = xr.DataArray(weights, dims=("site", "neighbour"))
    result = parts[0].drop_dims("site")
    for name, first in parts[0].data_vars.items():
        if "site" not in first.dims or first.dtype.kind != "f":
            continue
        if name == "efth":
            values = _stack_neighbours(load(part).efth for part in parts)
            is_sea = values.notnull().any({"freq", "dir"} & set(values.dims))
            values = values.fillna(0).where(is_sea)
        else:
            values = _stack_neighbours(part[name] for part in parts)
        if period := period_of(name, first.variable):
            mean = _mean_direction(values, weight, period)
        else:
            mean = values.weighted(weight).mean("neighbour")
        result[name] = first.dims, mean.transpose(*first.dims).data.astype(first.dtype), first.attrs
    if HAS_DIRECTIONS in parts[0].coords:
        is_measured = _stack_neighbours(part[HAS_DIRECTIONS] for part in parts)
        flag = (is_measured | (weight == 0)).all("neighbour")
        result.coords[HAS_DIRECTIONS] = flag.dims, flag.data, parts[0][HAS_DIRECTIONS].attrs
    return result


def _inverse_distances(distance: np.ndarray, tolerance: float) -> np.ndarray:
    """Weigh the sites within reach. One at the position takes all, and a lone other one nothing."""
    is_exact = distance[:, :1] <= _SAME_PLACE
    weights = (distance <= tolerance) / np.maximum(distance, _SAME_PLACE)
    weights[np.count_nonzero(weights, axis=1) < min(2, distance.shape[1])] = 0
    weights = np.where(is_exact, np.arange(distance.shape[1]) == 0, weights)
    if lacking := np.count_nonzero(~weights.any(axis=1)):
        warn(
            f"{lacking} of {len(weights)} positions have fewer than two sites within "
            f"{tolerance:g}°, and so are NaN. Raise tolerance, or use method='nearest'."
        )
    return weights


def _within_reach(
    distance: np.ndarray, lon: np.ndarray, lat: np.ndarray, reach: float, missing: Missing
) -> np.ndarray:
    far = np.flatnonzero(distance > max(reach, _SAME_PLACE))
    if far.size:
        found = (
            f"{far.size} of {distance.size} positions have no site within {reach:g}°. The "
            f"nearest to longitude {lon[far[0]]:g}, latitude {lat[far[0]]:g} is "
            f"{distance[far[0]]:.3g}° away."
        )
        if missing == "raise":
            raise _NoSiteError(f"{found} Raise tolerance, or pass missing='ignore'.")
        if far.size == distance.size:
            raise XtcError(f"{found} Raise tolerance.")
        warn(f"{found} They were left out.")
    return np.delete(np.arange(distance.size), far)


def sel(
    obj: _Spectra,
    lons: ArrayLike,
    lats: ArrayLike,
    method: Selection | None = "idw",
    tolerance: float = 2.0,
    *,
    max_sites: int = 4,
    unique: bool = False,
    missing: Missing = "raise",
    exact: bool = False,
    sitename: str = "site",
    lonname: str = "lon",
    latname: str = "lat",
) -> _Spectra:
    """Select spectra by position, from stations or from a grid.

    Parameters
    ----------
    lons, lats
        The positions, in degrees east and north.
    method
        ``"nearest"`` takes the nearest site, even if it is on land. ``"idw"`` averages the nearest
        stations, weighted by the inverse of their distances, and leaves out land. It does not work
        on a grid. ``"bbox"`` takes every site in the smallest box that holds the positions; for a
        box across the date line, write longitudes such as 170 and 190. None means ``"nearest"``
        with ``exact=True``.
    tolerance
        The farthest that a site may be, in degrees of a great circle: 1 is 111 km. For ``"bbox"``
        it is a margin in degrees around the box.
    max_sites
        For ``"idw"``, the most stations in one average. A position with fewer than two within
        ``tolerance`` is NaN, unless it is at a station.
    unique, missing, exact
        These are for ``"nearest"``. ``unique`` takes each site only once. ``missing`` says whether
        to ``"raise"`` an error for a position that has no site, or to ``"ignore"`` it. ``exact``
        accepts only a site that is at the position.
    sitename, lonname, latname
        The names of the dimension of sites and of the positions, in the input and in the result.
        Usual names, such as ``station`` and ``longitude``, are found without them.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        The spectra in xtc's convention (see ``standardize``), along the dimension ``site``. The
        coordinates ``lon`` and ``lat`` give the position of each.

    Examples
    --------
    >>> ds = xtc.tutorial.spectra().assign_coords(lon=("site", [3, 4.0]), lat=("site", [55, 56.0]))
    >>> ds.spec.sel(lons=[3.9], lats=[55.8], method="nearest").lon.values
    array([4.])
    """
    exact = exact or method is None
    method = method or "nearest"
    check_choice("method", method, get_args(Selection))
    check_choice("missing", missing, get_args(Missing))
    tolerance = check_number("tolerance", tolerance, at_least=0, finite=False)
    lon, lat = _positions(lons, lats)
    names = {"site": sitename, "lon": lonname, "lat": latname}
    names = {ours: theirs for ours, theirs in names.items() if ours != theirs}
    sites = _sites_of(obj, names)
    if method == "bbox":
        chosen = _in_box(sites, lon, lat, tolerance)
        result = sites.take(chosen)
        lon, lat = _spell_like(sites.lon[chosen], (lon.min() + lon.max()) / 2), sites.lat[chosen]
    elif method == "nearest":
        index, distance = map(np.ravel, sites.nearest(lon, lat, 1))
        kept = _within_reach(distance, lon, lat, 0 if exact else tolerance, missing)
        if unique:
            _, firsts = np.unique(index[kept], return_index=True)
            kept = kept[np.sort(firsts)]
        result = sites.take(index[kept])
        lon, lat = _spell_like(sites.lon[index[kept]], lon[kept]), sites.lat[index[kept]]
    elif len(sites.sizes) > 1:
        raise _GridError(
            "method='idw' is for stations, and these spectra lie on a grid. Use method='nearest', "
            "or interpolate with .spec.standardize().interp(...)."
        )
    else:
        count = min(check_integer("max_sites", max_sites, at_least=1), sites.lon.size)
        index, distance = sites.nearest(lon, lat, count)
        result = _average_sites(sites, index, _inverse_distances(distance, tolerance))

    time = find_coordinate(result, "time")
    if time in result.dims and "time" not in result.variables:
        result = result.rename({time: "time"})
    result = result.assign_coords(
        site=("site", np.arange(lon.size), describe("site number")),
        lon=("site", lon, describe("longitude", "degrees_east", "longitude")),
        lat=("site", lat, describe("latitude", "degrees_north", "latitude")),
    ).rename(names)
    if isinstance(obj, xr.DataArray):
        return result["efth"]
    return continued(result, "spec.sel", {"method": method, "tolerance": tolerance})
