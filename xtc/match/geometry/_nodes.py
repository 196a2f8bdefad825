"""The nodes of a source that stands still, and those of them that lie around other places."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from xtc.match.geometry._sphere import EARTH_KM, Points, between, unit_vectors
from xtc.match.geometry._stencil import Stencil, Triangles, on_curvilinear_grid, on_regular_grid


class Neighbours(NamedTuple):
    """A list of nodes for each place. The list of place ``k`` is ``start[k]:start[k + 1]``.

    Nodes come in order of distance, and then of their number. A list that is cut short never ends
    among nodes that tie. Only the corners for interpolation have weights.
    """

    start: np.ndarray
    node: np.ndarray
    distance: np.ndarray
    is_complete: np.ndarray  # by place: no further node lies within the radius
    weight: np.ndarray = np.empty(0)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.start)

    def only_nearest(self) -> Neighbours:
        """Keep the first node of each list."""
        has_node = self.lengths > 0
        first = self.start[:-1][has_node]
        is_complete = self.is_complete | has_node
        return Neighbours(_starts(has_node), self.node[first], self.distance[first], is_complete)

    def only_complete(self) -> Neighbours:
        """Leave out the places whose lists were cut short."""
        if self.is_complete.all():
            return self
        is_kept = np.repeat(self.is_complete, self.lengths)
        lengths = self.lengths[self.is_complete]
        is_complete = np.ones(lengths.size, bool)
        return Neighbours(_starts(lengths), self.node[is_kept], self.distance[is_kept], is_complete)


def _starts(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def _corner_lists(stencil: Stencil, distances: np.ndarray, radius_km: float) -> Neighbours:
    """List the corners that have weight, for the places that have one within the radius."""
    order = np.lexsort((stencil[0], distances))
    nodes, weights, distances = (
        np.take_along_axis(part, order, 1) for part in (*stencil, distances)
    )
    is_used = weights > 0
    is_used &= (is_used & (distances <= radius_km)).any(axis=1, keepdims=True)
    return Neighbours(
        _starts(is_used.sum(axis=1)),
        nodes[is_used].astype(np.int32),
        distances[is_used],
        np.ones(len(nodes), bool),
        weights[is_used],
    )


class _Axis(NamedTuple):
    """The known values of an axis in rising order."""

    table: np.ndarray  # degrees, sines and cosines
    nodes: np.ndarray  # what each adds to the number of a node


def _sorted_axis(degrees: np.ndarray, keys: np.ndarray, stride: int) -> _Axis:
    order = np.argsort(keys, kind="stable")[: np.count_nonzero(~np.isnan(keys))]
    angle = np.radians(degrees[order])
    return _Axis(np.stack([keys[order], np.sin(angle), np.cos(angle)]), order * stride)


@dataclass(frozen=True, eq=False)
class RegularNodes:
    """Every latitude of one axis with every longitude of another. Steps may be uneven."""

    lat: np.ndarray
    lon: np.ndarray

    @property
    def size(self) -> int:
        return self.lat.size * self.lon.size

    def _axes(self) -> tuple[_Axis, _Axis]:
        rows = _sorted_axis(self.lat, self.lat, self.lon.size)
        return rows, _sorted_axis(self.lon, self.lon % 360, 1)

    def nearest(
        self, lat: np.ndarray, lon: np.ndarray, km: float, most: int, is_wet: np.ndarray | None
    ) -> Neighbours:
        """List up to ``most`` nodes within a distance, and their ties. Dry ones are left out."""
        from xtc.match.geometry._node_kernels import list_nearest

        rows, columns = self._axes()
        is_wet = np.empty(0, bool) if is_wet is None else is_wet
        start = np.zeros(lat.size + 1, np.int64)
        room = lat.size * (min(most, self.size) + 1) + self.lon.size
        while True:
            node, distance = np.empty(room, np.int32), np.empty(room)
            lists = (start[1:], node, distance)
            if list_nearest(*rows, *columns, is_wet, lat, lon, float(km), most, *lists):
                break
            room *= 4  # many nodes tie, as they do at a pole
        return Neighbours(start, node[: start[-1]], distance[: start[-1]], np.diff(start) < most)

    def near(self, lat: np.ndarray, lon: np.ndarray, km: float) -> np.ndarray:
        """Give, in rising order, the nodes within a distance of any place, and perhaps more."""
        from xtc.match.geometry._node_kernels import mark_boxes

        rows, columns = self._axes()
        is_near = np.zeros((rows.nodes.size, columns.nodes.size), bool)
        reach = np.degrees((km + 1e-3) / EARTH_KM)
        mark_boxes(rows.table[0], columns.table[0], lat, lon, reach, is_near)
        row, column = np.nonzero(is_near)
        return np.sort(rows.nodes[row] + columns.nodes[column])

    def corners(self, lat: np.ndarray, lon: np.ndarray, km: float) -> Neighbours:
        """List the corners around each place, with their weights."""
        stencil = on_regular_grid(self.lat, self.lon, lat, lon)
        row, column = np.divmod(stencil[0], self.lon.size)
        phi, lam = np.radians(self.lat), np.radians(self.lon)
        ring = np.cos(phi)[row]
        parts = [ring * np.cos(lam)[column], ring * np.sin(lam)[column], np.sin(phi)[row]]
        distances = between(np.stack(parts, axis=-1), unit_vectors(lat, lon)[:, None])
        return _corner_lists(stencil, distances, km)


@dataclass(frozen=True, eq=False)
class ScatteredNodes:
    """A curvilinear grid, a mesh or stations. ``lat`` and ``lon`` have the shape of the nodes."""

    lat: np.ndarray
    lon: np.ndarray

    def __reduce__(self) -> tuple[type[ScatteredNodes], tuple[np.ndarray, np.ndarray]]:
        """Leave the tree and the triangles behind. A worker builds them once for itself."""
        return ScatteredNodes, (self.lat, self.lon)

    @property
    def size(self) -> int:
        return self.lat.size

    @cached_property
    def _xyz(self) -> np.ndarray:
        return unit_vectors(self.lat.ravel(), self.lon.ravel())

    @cached_property
    def _points(self) -> Points:
        return Points(self._xyz)

    @cached_property
    def _triangles(self) -> Triangles:
        return Triangles(self._xyz, self._points.index)

    def nearest(
        self, lat: np.ndarray, lon: np.ndarray, km: float, most: int, is_wet: np.ndarray | None
    ) -> Neighbours:
        """List up to ``most`` nodes within a distance. A tree cannot leave the dry ones out."""
        xyz = unit_vectors(lat, lon)
        within = np.flatnonzero(self._points.near_box(xyz, km))
        # One more node shows whether the list is complete, and whether its last node ties.
        node, distance = self._points.nearest(xyz[within], min(most, self.size) + 1, km)
        is_kept = distance < distance[:, -1:]
        has_ties = ((distance[:, 1:] == distance[:, :-1]) & is_kept[:, 1:]).any(axis=1)
        order = np.lexsort((node[has_ties], distance[has_ties]))
        node[has_ties] = np.take_along_axis(node[has_ties], order, axis=1)

        lengths, is_complete = np.zeros(lat.size, np.int64), np.ones(lat.size, bool)
        lengths[within] = is_kept.sum(axis=1)
        is_complete[within] = np.isinf(distance[:, -1])
        kept = node[is_kept].astype(np.int32)
        return Neighbours(_starts(lengths), kept, distance[is_kept], is_complete)

    def near(self, lat: np.ndarray, lon: np.ndarray, km: float) -> np.ndarray:
        """Give, in rising order, the nodes within a distance of any place."""
        places = Points(unit_vectors(lat, lon))
        within = np.flatnonzero(places.near_box(self._xyz, km))
        _, distance = places.nearest(self._xyz[within], 1, km)
        return np.asarray(within[np.isfinite(distance[:, 0])])

    def corners(self, lat: np.ndarray, lon: np.ndarray, km: float) -> Neighbours:
        """List the corners of the cell or the triangle around each place, with their weights."""
        xyz = unit_vectors(lat, lon)
        nodes, weights = np.zeros((lat.size, 4), np.int64), np.zeros((lat.size, 4))
        # With no node in the radius, a place has no corner there either.
        known = np.flatnonzero(self._points.near_box(xyz, km))
        closest, distance = (column[:, 0] for column in self._points.nearest(xyz[known], 1, km))
        known, closest = known[np.isfinite(distance)], closest[np.isfinite(distance)]
        if known.size:
            if self.lat.ndim == 2 and min(self.lat.shape) > 1:
                found = on_curvilinear_grid(self._xyz, self.lat.shape, xyz[known], closest)
            else:
                found = self._triangles.around(xyz[known], closest)
            nodes[known], weights[known] = found
        return _corner_lists((nodes, weights), between(self._xyz[nodes], xyz[:, None]), km)


Nodes: TypeAlias = RegularNodes | ScatteredNodes
