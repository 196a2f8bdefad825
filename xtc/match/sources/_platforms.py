"""Telling moorings, stations, moving platforms and swaths apart, by how their positions change."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.errors import warn
from xtc.match.geometry._sphere import between, degrees_of, unit_vectors
from xtc.match.indexing._tiling import groups
from xtc.match.sources._place import Place, Platforms, flat

MOST_BAD_FIXES = 0.2  # as a share of all
_MOORING_KM = 5.0
_STAY = 12 * 3600e6  # microseconds: the shortest deployment
_LONGEST_BAD_RUN = 5  # fixes
_LONG_TRACK = 10_000  # samples
_JUMP, _SWATH, _ORBIT = 0.015, 0.05, 1.0  # km/s: beyond a ship, beyond a ferry, beyond an aircraft


class _Mooring(NamedTuple):
    centre: np.ndarray
    swing: float
    is_there: np.ndarray
    is_bad: np.ndarray  # these are there too, though their fixes say otherwise


def _median(values: np.ndarray) -> float:
    values = np.sort(values[~np.isnan(values)])
    return float(values[values.size // 2]) if values.size else 0.0


def _speeds(xyz: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Give the km/s between fixes that follow each other along the last axis of ``times``."""
    with np.errstate(all="ignore"):
        return between(xyz[..., 1:, :], xyz[..., :-1, :]) / np.abs(np.diff(times)) * 1e6


def _spread(xyz: np.ndarray) -> tuple[np.ndarray, float]:
    """Give the distances from the median position, and that within which two in three lie."""
    centre = np.median(xyz, axis=0)
    distance = between(xyz, centre / max(float(np.linalg.norm(centre)), 1e-12))
    return distance, float(np.quantile(distance, 2 / 3))


def _bad_fixes(is_far: np.ndarray, speeds: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Mark the runs of far fixes that are no journey: they are brief, or come with a jump."""
    edges = np.flatnonzero(np.diff(np.r_[False, is_far, False]))
    start, stop = edges[::2], edges[1::2]
    jumps = np.r_[False, speeds > _JUMP, False]
    returns = (start > 0) & (stop < is_far.size)
    is_brief = stop - start <= np.where(returns, _LONGEST_BAD_RUN, 1)
    is_bad = np.zeros_like(is_far)
    is_bad[is_far] = np.repeat(is_brief | jumps[start] | jumps[stop], stop - start)
    is_second_station = np.isin(times[is_far], times[~is_far]).sum() > max(1, is_far.sum() / 2)
    return is_bad & (not is_second_station and is_bad.mean() <= MOST_BAD_FIXES)


def _mooring(lat: np.ndarray, lon: np.ndarray, times: np.ndarray) -> _Mooring | None:
    """Find where a platform lies for most of its record, if there is such a place."""
    known = np.flatnonzero(~np.isnan(lat + lon))
    some = known[:: known.size // 500 + 1]
    if not known.size or _spread(unit_vectors(lat[some], lon[some]))[1] > 3 * _MOORING_KM:
        return None
    known = known[np.argsort(times[known], kind="stable")]
    fixes = unit_vectors(lat[known], lon[known])
    speeds = _speeds(fixes, times[known])
    distance, spread = _spread(fixes)
    if spread > _MOORING_KM or _median(speeds[np.isfinite(speeds)]) > _ORBIT:
        return None
    bad = _bad_fixes(distance > np.clip(4 * spread, 0.5, _MOORING_KM), speeds, times[known])
    near = ~bad & (distance <= _MOORING_KM)
    centre = fixes[near].sum(axis=0)
    centre /= np.linalg.norm(centre)
    is_there, is_bad = np.full(times.size, (near | bad).all()), np.zeros(times.size, bool)
    is_there[known], is_bad[known] = near | bad, bad
    return _Mooring(centre, float(between(fixes[near], centre).max()), is_there, is_bad)


def _deployments(
    members: np.ndarray, lat: np.ndarray, lon: np.ndarray, times: np.ndarray
) -> list[tuple[np.ndarray, _Mooring]]:
    """Find the mooring of one platform, or its several moorings if it was moved between them."""

    def moored(parts: list[np.ndarray]) -> list[tuple[np.ndarray, _Mooring]]:
        return [(k, found) for k in parts if (found := _mooring(lat[k], lon[k], times[k]))]

    def settled(found: list[tuple[np.ndarray, _Mooring]]) -> int:
        return sum(int(mooring.is_there.sum()) for _, mooring in found)

    whole = moored([members])
    if settled(whole) == members.size:
        return whole
    known = members[~np.isnan(lat[members] + lon[members] + times[members])]
    known = known[np.argsort(times[known], kind="stable")]
    some = known[np.arange(1, known.size, known.size // 500 + 1)[:, None] - [1, 0]]
    if _median(between(*unit_vectors(lat[some.T], lon[some.T]))) > _MOORING_KM / 5:
        return whole
    xyz = unit_vectors(lat[known], lon[known])
    stays = np.split(known, np.flatnonzero(between(xyz[1:], xyz[:-1]) > _MOORING_KM) + 1)
    apart = moored([k for k in stays if k.size > _LONGEST_BAD_RUN and np.ptp(times[k]) > _STAY])
    return max(whole, apart, key=settled)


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
    if (rank := sum(size > 1 for size in sizes.values())) != 2:
        return rank > 2
    some = {dim: slice(None, None, sizes[dim] // 8 + 1) for dim in across}
    lat, lon, times = (part.set_dims(sizes).isel(some).values for part in parts)
    return _median(_speeds(unit_vectors(lat, lon), times)) > _SWATH


def _is_satellite(place: Place) -> bool:
    """Tell by a few of its steps that a long track is an orbit, so that no mooring is sought."""
    if len(place.sizes) > 1 or place.size < _LONG_TRACK:
        return False
    later = np.arange(1, place.size, place.size // 500 | 1)
    steps = np.stack([later - 1, later], axis=1)
    lat, lon = (flat(part, place.sizes)[steps] for part in (place.lat, place.lon))
    speeds = _speeds(unit_vectors(lat, lon), place.stamps[steps])
    return bool(np.mean(np.isfinite(speeds) & (speeds > _ORBIT)) > 0.95)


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


def _own_sizes(place: Place) -> dict[Hashable, int]:
    """Give the dimensions of a track's position, with that along which time runs as the last."""
    own = {d: n for d, n in place.sizes.items() if d in (*place.lat.dims, *place.lon.dims)}
    along = _running_dim(place)
    own[along] = own.pop(along)
    return own


def _own_stamps(place: Place, own: dict[Hashable, int]) -> xr.Variable:
    return place.time.isel({dim: 0 for dim in place.time.dims if dim not in own})


def with_platforms(place: Place, labels: xr.Variable | None, who: str) -> Place:
    """Work out what carries a track. ``labels`` numbers the platforms of a list of samples."""
    if place.is_lazy:
        if _starts_as_swath(place):
            return replace(place, platforms=Platforms.one_moving(place.size, is_swath=True))
        place = replace(place, lat=place.lat.compute(), lon=place.lon.compute())
    place = _without_repeats(place)
    if not place.is_track:
        return place
    own = {d: n for d, n in place.sizes.items() if d in (*place.lat.dims, *place.lon.dims)}
    if not place.size or (len(own) == 1 and len(place.sizes) > 1):
        centres = unit_vectors(flat(place.lat, own), flat(place.lon, own))
        numbers = xr.Variable(tuple(own), np.arange(len(centres)).reshape(tuple(own.values())))
        return _stations(place, flat(numbers, place.sizes), centres)

    if labels is None and _is_satellite(place):
        return replace(place, platforms=Platforms.one_moving(place.size, is_swath=False))
    own = _own_sizes(place)
    shape, stamps = tuple(own.values()), _own_stamps(place, own)
    if _is_swath(place, own):
        return replace(place, platforms=Platforms.one_moving(place.size, is_swath=True))
    lat, lon, times = (flat(part, own) for part in (place.lat, place.lon, stamps))
    site = np.full(times.size, -1)
    track = np.arange(times.size) // shape[-1] if labels is None else flat(labels, own)
    moorings: list[_Mooring] = []
    is_bad = np.zeros(times.size, bool)
    for _, members in groups(track):
        for part, mooring in _deployments(members, lat, lon, times):
            site[part[mooring.is_there]], is_bad[part] = len(moorings), mooring.is_bad
            moorings.append(mooring)
    is_list = len(place.sizes) == 1 and labels is None
    if is_list and (site < 0).any() and (stations := _listed_stations(place)):
        return stations

    centres = np.reshape([mooring.centre for mooring in moorings], (-1, 3))
    sizes = place.sizes

    def shaped(values: np.ndarray) -> xr.Variable:
        dims = [dim for dim in sizes if dim in own]
        return xr.Variable(tuple(own), values.reshape(shape)).transpose(*dims)

    if is_bad.any():
        warn(
            f"{who} is moored, and {is_bad.sum():,} of its {is_bad.size:,} position fixes stray "
            "far from the mooring. They are taken as errors, and replaced by its position."
        )
    if (mended := is_bad | (site >= 0) & np.isnan(lat + lon)).any():
        lat, lon = lat.copy(), lon.copy()
        lat[mended], lon[mended] = degrees_of(centres[site[mended]])
        place = replace(place, lat=shaped(lat), lon=shaped(lon))
    track, site = (flat(shaped(values), sizes) for values in (track, site))
    swing = np.array([mooring.swing for mooring in moorings])
    return replace(place, platforms=Platforms(track, site < 0, site, centres, swing))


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
