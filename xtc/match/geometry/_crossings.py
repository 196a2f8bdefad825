"""The pairs between two sets of points that lie within a distance and a window of each other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xtc.match.geometry._sphere import chord_of, unit_vectors

_BATCH = 50_000  # pairs that are held at a time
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
        from xtc.match.geometry._crossing_kernels import file_points

        known = np.flatnonzero(~np.isnan(fixes.lat + fixes.lon + fixes.time))
        self._order = known[np.argsort(fixes.time[known], kind="stable")]
        self._xyz = unit_vectors(fixes.lat[self._order], fixes.lon[self._order])
        self._times = fixes.time[self._order]
        self._km, self._chord = float(km), chord_of(max(km, _LEAST_KM))
        drawers = 2 ** (8 * known.size + 1000).bit_length()
        self._start, self._filed = file_points(self._xyz, self._chord, drawers)
        self._room = _BATCH + known.size

    def crossings(self, others: Fixes, window: float) -> Iterator[Crossings]:
        """Yield the pairs in batches, none of them empty. The filed points are ``ours``."""
        from xtc.match.geometry._crossing_kernels import next_pairs

        filed = (self._start, self._filed, self._xyz, self._times)
        reach = (self._chord, self._km, float(window))
        first = 0
        while first < others.lat.size and self._order.size:
            pairs, distances = np.empty((2, self._room), np.int64), np.empty(self._room)
            first, found = next_pairs(*filed, *reach, *others, first, pairs, distances)
            if found:
                ours = self._order[pairs[0, :found]]
                yield Crossings(ours, pairs[1, :found].copy(), distances[:found].copy())


def crossings(ours: Fixes, theirs: Fixes, km: float, window: float) -> Iterator[Crossings]:
    """Yield the pairs in batches. The smaller set is filed, since that costs more than a look."""
    if ours.lat.size <= theirs.lat.size:
        yield from Index(ours, km).crossings(theirs, window)
        return
    for found in Index(theirs, km).crossings(ours, window):
        yield Crossings(found.theirs, found.ours, found.distance)
