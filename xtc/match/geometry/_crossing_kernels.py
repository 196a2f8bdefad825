"""Finding the points of two sets that are close in space and in time.

Space is cut into cubes twice as wide as the radius, so the circle around a point touches at most
eight. Each point of one set is filed under those, in order of time. A point of the other set then
looks in its own cube alone, and only at the part of it that its window covers.

Most points are far from every filed one. A coarse map in degrees shows that without trigonometry.
"""

from __future__ import annotations

import math

import numpy as np

from xtc.core.compute.jit import kernel
from xtc.match.geometry._sphere import EARTH_KM


@kernel
def _unit_vector(lat: float, lon: float) -> tuple[float, float, float]:
    phi, lam = math.radians(lat), math.radians(lon)
    return math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)


@kernel
def _drawer(x: float, y: float, z: float, width: float, drawers: int) -> int:
    """Hash the cube of a point. ``drawers`` is a power of two, and cubes may share one."""
    cube = math.floor(x / width) * 73856093 + math.floor(y / width) * 19349663
    cube += math.floor(z / width) * 83492791
    return (cube ^ (cube >> 17)) & (drawers - 1)


@kernel
def _cell(lat: float, lon: float, shape: tuple[int, ...]) -> tuple[int, int]:
    """Give the row of a point on a map of the globe, and its column before it is wrapped."""
    row = min(max(int((lat + 90) * (shape[0] / 180)), 0), shape[0] - 1)
    return row, math.floor(lon * (shape[1] / 360))


@kernel
def cover_map(lat: np.ndarray, lon: np.ndarray, reach: float, is_covered: np.ndarray) -> None:
    """Mark the cells that come within ``reach`` degrees of any point."""
    sin_reach, width = math.sin(math.radians(reach)), is_covered.shape[1]
    for point in range(lat.size):
        half_width = 180.0
        if abs(lat[point]) + reach < 90:
            half_width = math.degrees(math.asin(sin_reach / math.cos(math.radians(lat[point]))))
        south, west = _cell(lat[point] - reach, lon[point] - half_width, is_covered.shape)
        north, east = _cell(lat[point] + reach, lon[point] + half_width, is_covered.shape)
        for row in range(south, north + 1):
            for column in range(west, east + 1):
                is_covered[row, column & (width - 1)] = True


@kernel
def file_points(xyz: np.ndarray, chord: float, drawers: int) -> tuple[np.ndarray, np.ndarray]:
    """Give where each drawer starts, and the points in the drawers. Their order is kept."""
    touched = np.full((len(xyz), 8), -1, np.int32)
    start = np.zeros(drawers + 1, np.int64)
    for point in range(len(xyz)):
        for corner in range(8):
            x = xyz[point, 0] + (chord if corner & 1 else -chord)
            y = xyz[point, 1] + (chord if corner & 2 else -chord)
            z = xyz[point, 2] + (chord if corner & 4 else -chord)
            drawer = _drawer(x, y, z, 2.01 * chord, drawers)
            is_new = True
            for earlier in range(corner):
                is_new &= touched[point, earlier] != drawer
            if is_new:
                touched[point, corner] = drawer
                start[drawer + 1] += 1
    start = np.cumsum(start)
    filed, free = np.empty(start[-1], np.int32), start.copy()
    for point in range(len(xyz)):
        for drawer in touched[point]:
            if drawer >= 0:
                filed[free[drawer]] = point
                free[drawer] += 1
    return start, filed


@kernel
def next_pairs(
    is_covered: np.ndarray,
    start: np.ndarray,
    filed: np.ndarray,
    xyz: np.ndarray,
    times: np.ndarray,
    chord: float,
    radius_km: float,
    window: float,
    lat: np.ndarray,
    lon: np.ndarray,
    when: np.ndarray,
    first: int,
    pairs: np.ndarray,
    distances: np.ndarray,
) -> tuple[int, int]:
    """Look for the other points from ``first`` on. Gives the next of them, and the pairs found.

    ``pairs`` gets the filed point and the other. It must have room for the fullest drawer.
    """
    found = 0
    for other in range(first, lat.size):
        earliest, latest = when[other] - window, when[other] + window
        if not (earliest <= times[-1] and latest >= times[0]) or math.isnan(
            lat[other] + lon[other]
        ):
            continue
        row, column = _cell(lat[other], lon[other], is_covered.shape)
        if not is_covered[row, column & (is_covered.shape[1] - 1)]:
            continue
        x, y, z = _unit_vector(lat[other], lon[other])
        drawer = _drawer(x, y, z, 2.01 * chord, start.size - 1)
        low, end = start[drawer], start[drawer + 1]
        if found + end - low > distances.size:
            return other, found
        high = end
        while low < high:
            middle = (low + high) // 2
            if times[filed[middle]] < earliest:
                low = middle + 1
            else:
                high = middle
        for at in range(low, end):
            point = filed[at]
            if times[point] > latest:
                break
            apart = (xyz[point, 0] - x) ** 2 + (xyz[point, 1] - y) ** 2 + (xyz[point, 2] - z) ** 2
            if apart > chord**2:
                continue
            km = np.rint(2 * EARTH_KM * math.asin(min(math.sqrt(apart) / 2, 1.0)) * 1e6) / 1e6
            if km <= radius_km:
                pairs[0, found], pairs[1, found], distances[found] = point, other, km
                found += 1
    return lat.size, found
