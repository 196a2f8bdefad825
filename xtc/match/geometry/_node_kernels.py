"""Listing the nodes of a regular grid around a place, in order of distance.

Along a row, distance grows with the difference in longitude. No node of a row is nearer than the
difference in latitude. So a walk outwards from the place can stop as soon as it is too far away,
and needs no tree.

An axis is a table with three rows: degrees in rising order, their sines and their cosines.
"""

from __future__ import annotations

import math

import numpy as np

from xtc.core.compute.jit import kernel
from xtc.match.geometry._sphere import EARTH_KM


@kernel
def _kilometres(squared_chord: float) -> float:
    """Round to the millimetre, as ``_sphere.kilometres`` does, so that equal distances tie."""
    km = 2 * EARTH_KM * math.asin(min(math.sqrt(squared_chord) / 2, 1.0))
    return float(np.rint(km * 1e6)) / 1e6


@kernel
def _squared_reach(km: float) -> float:
    """Give a squared chord that no point within a distance exceeds. An arc is the longer."""
    return ((km + 2e-6) / EARTH_KM) ** 2


@kernel
def _insert(
    nodes: np.ndarray, distances: np.ndarray, begin: int, end: int, node: int, km: float, most: int
) -> int:
    """Put a node in the sorted list ``begin:end``, keep ``most`` and their ties, give the end."""
    at = end
    while at > begin and (distances[at - 1], nodes[at - 1]) > (km, node):
        nodes[at] = nodes[at - 1]
        distances[at] = distances[at - 1]
        at -= 1
    nodes[at] = node
    distances[at] = km
    end += 1
    while end - begin > most and distances[end - 1] > distances[begin + most - 1]:
        end -= 1
    return end


@kernel
def _nearest_row(degrees: np.ndarray, lat: float) -> int:
    above = min(int(np.searchsorted(degrees, lat)), degrees.size - 1)
    if above > 0 and lat - degrees[above - 1] < degrees[above] - lat:
        return above - 1
    return above


@kernel
def list_nearest(
    rows: np.ndarray,
    row_nodes: np.ndarray,
    columns: np.ndarray,
    column_nodes: np.ndarray,
    is_wet: np.ndarray,
    lat: np.ndarray,
    lon: np.ndarray,
    radius_km: float,
    most: int,
    ends: np.ndarray,
    nodes: np.ndarray,
    distances: np.ndarray,
) -> bool:
    """Fill the lists of all places, or give False if ``nodes`` has too little room.

    The number of a node is the sum of those of its row and its column. An empty ``is_wet`` stands
    for a grid without land.
    """
    row_count, column_count = row_nodes.size, column_nodes.size
    end = 0
    for place in range(lat.size):
        begin = ends[place] = end
        if math.isnan(lat[place] + lon[place]):
            continue
        phi, lam = math.radians(lat[place]), math.radians(lon[place])
        z, cos_lat = math.sin(phi), math.cos(phi)
        x, y = cos_lat * math.cos(lam), cos_lat * math.sin(lam)
        middle = _nearest_row(rows[0], lat[place])
        east = int(np.searchsorted(columns[0], lon[place] % 360))
        limit_km, limit = radius_km, _squared_reach(radius_km)

        # The walk goes north from the nearest row, and then south. In each row it goes east, and
        # then west. Each leg ends at the first node beyond the limit, which shrinks on the way.
        for row_step in (1, -1):
            row = middle + min(row_step, 0)
            while 0 <= row < row_count:
                rise, ring = (rows[1, row] - z) ** 2, rows[2, row]
                if rise + (ring - cos_lat) ** 2 > limit:
                    break
                column, column_step, unseen = east, 1, column_count
                while unseen:
                    column += column_count * (int(column < 0) - int(column >= column_count))
                    across = (ring * columns[2, column] - x) ** 2
                    chord = rise + across + (ring * columns[1, column] - y) ** 2
                    if chord > limit:
                        if column_step < 0:
                            break
                        column, column_step = east - 1, -1
                        continue
                    node = row_nodes[row] + column_nodes[column]
                    column += column_step
                    unseen -= 1
                    if is_wet.size and not is_wet[node]:
                        continue
                    km = _kilometres(chord)
                    if km > limit_km:
                        continue
                    if end == nodes.size:
                        return False
                    end = _insert(nodes, distances, begin, end, node, km, most)
                    if end - begin >= most:
                        limit_km = distances[end - 1]
                        limit = _squared_reach(limit_km)
                row += row_step
        ends[place] = end
    return True


@kernel
def mark_boxes(
    row_degrees: np.ndarray,
    column_degrees: np.ndarray,
    lat: np.ndarray,
    lon: np.ndarray,
    reach: float,
    is_near: np.ndarray,
) -> None:
    """Mark, in the order of the axes, the box that holds a circle of ``reach`` degrees."""
    sin_reach = math.sin(math.radians(reach))
    for place in range(lat.size):
        if math.isnan(lat[place] + lon[place]):
            continue
        south = np.searchsorted(row_degrees, lat[place] - reach)
        north = np.searchsorted(row_degrees, lat[place] + reach, "right")
        if abs(lat[place]) + reach >= 90:
            is_near[south:north] = True
            continue
        half_width = math.degrees(math.asin(sin_reach / math.cos(math.radians(lat[place]))))
        western, eastern = (lon[place] - half_width) % 360, (lon[place] + half_width) % 360
        west = np.searchsorted(column_degrees, western)
        east = np.searchsorted(column_degrees, eastern, "right")
        if western <= eastern:
            is_near[south:north, west:east] = True
        else:
            is_near[south:north, west:] = True
            is_near[south:north, :east] = True
