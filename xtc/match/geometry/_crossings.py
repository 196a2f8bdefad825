"""The pairs between two sets of points that lie within a distance and a window of each other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xtc.match.geometry._sphere import EARTH_KM, chord_of, unit_vectors

_BATCH = 50_000  # pairs that are held at a time
_FINEST_MAP = 8  # 2**8 rows are 0.7 degrees each
_LEAST_KM = 1e-3  # so that the cubes of a search with no radius can still be counted


class Fixes(NamedTuple):
    """Points in degrees, and their times. A point with a NaN among those is never found."""

    lat: np.ndarray
    lon: np.ndarray
    time: np.ndarray


class Crossings(NamedTuple):
    """Pairs of points, as their indices in two sets."""

    ours: np.ndarray
    theirs: np.ndarray
    distance: np.ndarray


class Index:
    """Points that are filed by position and time, so that others can be looked up among them."""

    def __init__(self, fixes: Fixes, km: float) -> None:
        from xtc.match.geometry._crossing_kernels import cover_map, file_points

        known = np.flatnonzero(~np.isnan(fixes.lat + fixes.lon + fixes.time))
        self._order = known[np.argsort(fixes.time[known], kind="stable")]
        lat, lon = fixes.lat[self._order], fixes.lon[self._order]
        self._xyz = unit_vectors(lat, lon)
        self._times = fixes.time[self._order]
        self._km, self._chord = float(km), chord_of(max(km, _LEAST_KM))
        drawers = 2 ** (8 * known.size + 1000).bit_length()
        self._start, self._filed = file_points(self._xyz, self._chord, drawers)
        self._room = _BATCH + known.size

        # Cells about as large as the radius are quick to mark. Their number is a power of two.
        reach = np.degrees((km + _LEAST_KM) / EARTH_KM)
        rows = 2 ** int(np.clip(np.log2(180 / reach), 0, _FINEST_MAP))
        self._is_covered = np.zeros((rows, 2 * rows), bool)
        cover_map(lat, lon, reach, self._is_covered)

    def crossings(self, others: Fixes, window: float) -> Iterator[Crossings]:
        """Yield the pairs in batches, none of them empty. The filed points are ``ours``."""
        from xtc.match.geometry._crossing_kernels import next_pairs

        filed = (self._is_covered, self._start, self._filed, self._xyz, self._times)
        reach = (self._chord, self._km, float(window))
        first = 0
        while first < others.lat.size and self._order.size:
            pairs, distances = np.empty((2, self._room), np.int64), np.empty(self._room)
            first, found = next_pairs(*filed, *reach, *others, first, pairs, distances)
            if found:
                ours = self._order[pairs[0, :found]]
                yield Crossings(ours, pairs[1, :found].copy(), distances[:found].copy())


def _while_others_last(fixes: Fixes, others: Fixes, window: float) -> Fixes:
    """Forget the points that are too early or too late for all of the others."""
    earliest, latest = np.fmin.reduce(others.time) - window, np.fmax.reduce(others.time) + window
    is_due = (fixes.time >= earliest) & (fixes.time <= latest)
    return fixes._replace(time=np.where(is_due, fixes.time, np.nan))


def crossings(ours: Fixes, theirs: Fixes, km: float, window: float) -> Iterator[Crossings]:
    """Yield the pairs in batches. The smaller set is filed, since that costs more than a look."""
    is_swapped = ours.lat.size > theirs.lat.size
    few, many = (theirs, ours) if is_swapped else (ours, theirs)
    for found in Index(_while_others_last(few, many, window), km).crossings(many, window):
        yield Crossings(found.theirs, found.ours, found.distance) if is_swapped else found
