"""Finding where a platform lies moored, although its fixes wander and some are wrong."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xtc.match.geometry._sphere import between, unit_vectors
from xtc.match.indexing._tiling import groups

MOST_BAD_FIXES = 0.2
"""The share of its position fixes that a platform may have wrong."""

ORBIT_SPEED = 1.0
"""Km/s. No aircraft is so fast."""

_JUMP_SPEED = 0.015  # km/s; no ship is so fast
_MOORING_KM = 5.0  # the widest swing of a buoy on a deep mooring
_LEAST_BAD_KM = 0.5  # a fix that is nearer than this to the mooring is never bad
_SHORTEST_STAY = 12 * 3600e6  # microseconds; a shorter one is a stop, and no deployment
_LONGEST_BAD_RUN = 5  # fixes; more in a row are a journey, unless they come with a jump
_FEW_FIXES = 500  # are enough to tell that a platform travels


class _Mooring(NamedTuple):
    centre: np.ndarray
    swing: float
    is_there: np.ndarray
    is_bad: np.ndarray  # these are there too, though their fixes say otherwise


class Moorings(NamedTuple):
    """The moorings of some platforms."""

    site: np.ndarray  # by fix: the number of its mooring, or -1
    is_bad: np.ndarray  # by fix
    centres: np.ndarray  # by mooring: a unit vector
    swing: np.ndarray  # by mooring: the km from its centre to its farthest good fix


def known_median(values: np.ndarray) -> float:
    """Give the median of the values that are not NaN, or 0 if there are none."""
    values = np.sort(values[~np.isnan(values)])
    return float(values[values.size // 2]) if values.size else 0.0


def speeds_of(xyz: np.ndarray, times: np.ndarray) -> np.ndarray:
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
    jumps = np.r_[False, speeds > _JUMP_SPEED, False]
    returns = (start > 0) & (stop < is_far.size)
    is_brief = stop - start <= np.where(returns, _LONGEST_BAD_RUN, 1)
    is_bad = np.zeros_like(is_far)
    is_bad[is_far] = np.repeat(is_brief | jumps[start] | jumps[stop], stop - start)

    # Far fixes at the same times as near ones are another station in the same list.
    is_second_station = np.isin(times[is_far], times[~is_far]).sum() > max(1, is_far.sum() / 2)
    return is_bad & (not is_second_station and is_bad.mean() <= MOST_BAD_FIXES)


def _mooring(lat: np.ndarray, lon: np.ndarray, times: np.ndarray) -> _Mooring | None:
    """Find where a platform lies for most of its record, if there is such a place."""
    known = np.flatnonzero(~np.isnan(lat + lon))
    some = known[:: known.size // _FEW_FIXES + 1]
    if not known.size or _spread(unit_vectors(lat[some], lon[some]))[1] > 3 * _MOORING_KM:
        return None
    known = known[np.argsort(times[known], kind="stable")]
    fixes = unit_vectors(lat[known], lon[known])
    speeds = speeds_of(fixes, times[known])
    distance, spread = _spread(fixes)
    if spread > _MOORING_KM or known_median(speeds[np.isfinite(speeds)]) > ORBIT_SPEED:
        return None
    bad = _bad_fixes(
        distance > np.clip(4 * spread, _LEAST_BAD_KM, _MOORING_KM), speeds, times[known]
    )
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

    def moorings_of(parts: list[np.ndarray]) -> list[tuple[np.ndarray, _Mooring]]:
        return [(k, found) for k in parts if (found := _mooring(lat[k], lon[k], times[k]))]

    def fixes_at_rest(found: list[tuple[np.ndarray, _Mooring]]) -> int:
        return sum(int(mooring.is_there.sum()) for _, mooring in found)

    whole = moorings_of([members])
    if fixes_at_rest(whole) == members.size:
        return whole

    known = members[~np.isnan(lat[members] + lon[members] + times[members])]
    known = known[np.argsort(times[known], kind="stable")]
    some = known[np.arange(1, known.size, known.size // _FEW_FIXES + 1)[:, None] - [1, 0]]
    if known_median(between(*unit_vectors(lat[some.T], lon[some.T]))) > _MOORING_KM / 5:
        return whole  # it travels at most of its steps

    xyz = unit_vectors(lat[known], lon[known])
    stays = np.split(known, np.flatnonzero(between(xyz[1:], xyz[:-1]) > _MOORING_KM) + 1)
    apart = moorings_of(
        [k for k in stays if k.size > _LONGEST_BAD_RUN and np.ptp(times[k]) > _SHORTEST_STAY]
    )
    return max(whole, apart, key=fixes_at_rest)


def find_moorings(
    track: np.ndarray, lat: np.ndarray, lon: np.ndarray, times: np.ndarray
) -> Moorings:
    """Find the moorings of every platform. ``track`` has the number of each fix's platform."""
    site, is_bad = np.full(times.size, -1), np.zeros(times.size, bool)
    found: list[_Mooring] = []
    for _, members in groups(track):
        for fixes, mooring in _deployments(members, lat, lon, times):
            site[fixes[mooring.is_there]] = len(found)
            is_bad[fixes] = mooring.is_bad
            found.append(mooring)
    centres = np.reshape([mooring.centre for mooring in found], (-1, 3))
    return Moorings(site, is_bad, centres, np.array([mooring.swing for mooring in found]))
