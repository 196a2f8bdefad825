"""Telling moorings, stations, moving platforms and swaths apart, by how their positions change."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.errors import warn
from xtc.match.geometry._sphere import degrees_of, unit_vectors
from xtc.match.sources._moorings import ORBIT_SPEED, find_moorings, known_median, speeds_of
from xtc.match.sources._place import Place, Platforms, flat

_SWATH_SPEED = 0.05  # km/s; no ferry is so fast
_LONG_TRACK = 10_000  # samples


def _without_repeats(place: Place) -> Place:
    """Drop the dimensions of time along which the position stays exactly the same."""
    for dim in place.time.dims:
        pair = [part for part in (place.lat, place.lon) if part.sizes.get(dim)]
        # Most tracks show in their first steps that they move.
        starts = [part.isel({dim: slice(_LONG_TRACK)}) for part in pair]
        if pair and all(part.broadcast_equals(part.isel({dim: 0})) for part in (*starts, *pair)):
            lat, lon = (p.isel({dim: 0}, missing_dims="ignore") for p in (place.lat, place.lon))
            place = replace(place, lat=lat, lon=lon)
    return place


def _stations(place: Place, site: np.ndarray, centres: np.ndarray) -> Place:
    still = Platforms(site, np.zeros(site.size, bool), site, centres, np.zeros(len(centres)))
    return replace(place, platforms=still)


def _running_dim(place: Place) -> Hashable:
    """Name the dimension of the position along which time advances most steadily."""

    def advance(dim: Hashable) -> tuple[float, int]:
        steps = np.diff(place.time.values, axis=place.time.get_axis_num(dim))
        share = int((steps > 0).sum()) / max(1, int((~np.isnan(steps)).sum()))
        return round(share, 1), place.sizes[dim]

    return max((d for d in place.time.dims if d in (*place.lat.dims, *place.lon.dims)), key=advance)


def _is_swath(place: Place, sizes: dict[Hashable, int]) -> bool:
    """Tell a swath from ships side by side, by its speed. ``sizes`` come from ``_own_sizes``."""
    parts = (place.lat, place.lon, _own_stamps(place, sizes))
    *across, _ = sizes
    rank = sum(size > 1 for size in sizes.values())
    if rank != 2:
        return rank > 2
    some = {dim: slice(None, None, sizes[dim] // 8 + 1) for dim in across}
    lat, lon, times = (part.set_dims(sizes).isel(some).values for part in parts)
    return known_median(speeds_of(unit_vectors(lat, lon), times)) > _SWATH_SPEED


def _is_satellite(place: Place) -> bool:
    """Tell by a few of its steps that a long track is an orbit, so that no mooring is sought."""
    if len(place.sizes) > 1 or place.size < _LONG_TRACK:
        return False
    later = np.arange(1, place.size, place.size // 500 | 1)
    steps = np.stack([later - 1, later], axis=1)
    lat, lon = (flat(part, place.sizes)[steps] for part in (place.lat, place.lon))
    speeds = speeds_of(unit_vectors(lat, lon), place.stamps[steps])
    return bool(np.mean(np.isfinite(speeds) & (speeds > ORBIT_SPEED)) > 0.95)


def _listed_stations(place: Place) -> Place | None:
    """Recognise a list that comes back to a few exact positions, row by row or stamp by stamp."""
    key, size = place.degrees[0] + 1j * place.degrees[1], place.size
    stays, shared = int((key[1:] == key[:-1]).sum()), size - pd.unique(place.times).size
    if max(stays, shared) < size / 3:
        return None
    site, positions = pd.factorize(key)
    if len(positions) > size / 2:
        return None
    return _stations(place, site, unit_vectors(positions.real, positions.imag))


def _starts_as_swath(place: Place) -> bool:
    """Judge lazy positions by their first chunk."""
    if not (place.is_track and place.lon.chunks):
        return False
    cut = {dim: slice(lengths[0]) for dim, lengths in place.lat.chunksizes.items()}
    parts = (place.lat, place.lon, place.time)
    lat, lon, time = (part.isel(cut, missing_dims="ignore").compute() for part in parts)
    start = _without_repeats(Place(lat, lon, time, place.period))
    if not start.is_track or start.lat.dims != place.lat.dims:
        return False
    return _is_swath(start, _own_sizes(start))


def _position_sizes(place: Place) -> dict[Hashable, int]:
    return {d: n for d, n in place.sizes.items() if d in (*place.lat.dims, *place.lon.dims)}


def _own_sizes(place: Place) -> dict[Hashable, int]:
    """Give the dimensions of a track's position, with that along which time runs as the last."""
    own = _position_sizes(place)
    along = _running_dim(place)
    own[along] = own.pop(along)
    return own


def _own_stamps(place: Place, own: dict[Hashable, int]) -> xr.Variable:
    return place.time.isel({dim: 0 for dim in place.time.dims if dim not in own})


def _padded_stations(place: Place) -> Place:
    """Describe stations that each have one position and a row of stamps."""
    own = _position_sizes(place)
    centres = unit_vectors(flat(place.lat, own), flat(place.lon, own))
    numbers = xr.Variable(tuple(own), np.arange(len(centres)).reshape(tuple(own.values())))
    return _stations(place, flat(numbers, place.sizes), centres)


def _with_moorings(place: Place, labels: xr.Variable | None, who: str) -> Place:
    """Follow each platform through its fixes, and mend those that stray from a mooring."""
    own = _own_sizes(place)
    shape = tuple(own.values())
    lat, lon, times = (flat(part, own) for part in (place.lat, place.lon, _own_stamps(place, own)))
    track = np.arange(times.size) // shape[-1] if labels is None else flat(labels, own)
    site, is_bad, centres, swing = find_moorings(track, lat, lon, times)
    may_list_stations = len(place.sizes) == 1 and labels is None and (site < 0).any()
    stations = _listed_stations(place) if may_list_stations else None
    if stations is not None:
        return stations

    def by_fix(values: np.ndarray) -> xr.Variable:
        dims = [dim for dim in place.sizes if dim in own]
        return xr.Variable(tuple(own), values.reshape(shape)).transpose(*dims)

    if is_bad.any():
        warn(
            f"{who} is moored, and {is_bad.sum():,} of its {is_bad.size:,} position fixes stray "
            "far from the mooring. They are taken as errors, and replaced by its position."
        )
    needs_mending = is_bad | ((site >= 0) & np.isnan(lat + lon))
    if needs_mending.any():
        lat, lon = lat.copy(), lon.copy()
        lat[needs_mending], lon[needs_mending] = degrees_of(centres[site[needs_mending]])
        place = replace(place, lat=by_fix(lat), lon=by_fix(lon))
    track, site = (flat(by_fix(values), place.sizes) for values in (track, site))
    return replace(place, platforms=Platforms(track, site < 0, site, centres, swing))


def with_platforms(place: Place, labels: xr.Variable | None, who: str) -> Place:
    """Work out what carries a track. ``labels`` numbers the platforms of a list of samples."""
    if place.is_lazy:
        if _starts_as_swath(place):
            return replace(place, platforms=Platforms.one_moving(place.size, is_swath=True))
        place = replace(place, lat=place.lat.compute(), lon=place.lon.compute())
    place = _without_repeats(place)
    if not place.is_track:
        return place
    if not place.size or len(_position_sizes(place)) == 1 < len(place.sizes):
        return _padded_stations(place)
    is_swath = len(place.sizes) > 1 and _is_swath(place, _own_sizes(place))
    if is_swath or (labels is None and _is_satellite(place)):
        return replace(place, platforms=Platforms.one_moving(place.size, is_swath=is_swath))
    return _with_moorings(place, labels, who)


def as_seen_within(place: Place, radius_km: float) -> Place:
    """Let a mooring stand at its centre if its swing is small beside the radius.

    Within a tenth of the radius the centre replaces its fixes. Within half, it is still a station.
    """
    platforms = place.platforms
    if platforms is None or not platforms.swing.size:
        return place
    site = platforms.site.reshape(place.time.size, -1)  # the time's dimensions come first
    if site.min() >= 0 and (site == site[0]).all() and platforms.swing.max() <= radius_km / 10:
        sizes = {dim: size for dim, size in place.sizes.items() if dim not in place.time.dims}
        lat, lon = (
            xr.Variable(tuple(sizes), part.reshape(tuple(sizes.values())))
            for part in degrees_of(platforms.centres[site[0]])
        )
        return replace(place, lat=lat, lon=lon, platforms=None)
    is_wide = np.append(platforms.swing > radius_km / 2, True)[platforms.site]
    return replace(place, platforms=platforms._replace(site=np.where(is_wide, -1, platforms.site)))
