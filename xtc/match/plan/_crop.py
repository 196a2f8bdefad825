"""Cutting a grid down to the part that is within reach, so that nothing else is read."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xtc.core.compute.reads import cropped
from xtc.match.geometry._nodes import Nodes, RegularNodes, ScatteredNodes
from xtc.match.search._rule import Rule
from xtc.match.sources._place import Place

_MOST_RUNS = 4  # of indices along a dimension; more are read with the gaps between them
_FEW = 97  # one place in so many shows the extent of all; a prime meets every column
_BATCH = 2**16  # places whose corners are worked out at a time


def _runs(index: np.ndarray) -> list[slice]:
    ends = np.flatnonzero(np.diff(index) > 1)
    starts, stops = index[np.r_[0, ends + 1]].tolist(), (index[np.r_[ends, -1]] + 1).tolist()
    return [slice(*run) for run in zip(starts, stops, strict=True)]


def _box(needed: np.ndarray, sizes: Mapping[Hashable, int]) -> dict[Hashable, np.ndarray]:
    """Give the indices to keep along each dimension, or none if little would be saved."""
    half = math.prod(sizes.values()) / 2
    if needed.size >= half or not sizes:
        return {}
    box = {}
    for dim, along in zip(sizes, np.unravel_index(needed, tuple(sizes.values())), strict=True):
        index = np.flatnonzero(np.bincount(along)) if along.size else np.zeros(1, np.int64)
        box[dim] = index if len(_runs(index)) <= _MOST_RUNS else np.arange(index[0], index[-1] + 1)
    return box if math.prod(index.size for index in box.values()) < half else {}


def _kept(box: Mapping[Hashable, np.ndarray], sizes: Mapping[Hashable, int]) -> np.ndarray | None:
    """List the flat indices that a box keeps, or give None if it keeps all."""
    if not box:
        return None
    return np.asarray(np.ravel_multi_index(np.ix_(*box.values()), tuple(sizes.values())).ravel())


def _steps_in_reach(targets: Place, source: Place, window: float) -> np.ndarray:
    stamps = targets.sorted_stamps
    first = np.searchsorted(stamps, source.stamps - window)
    return np.flatnonzero(first < np.searchsorted(stamps, source.stamps + window, "right"))


def _nodes_of(source: Place) -> Nodes:
    shape = tuple(source.space_sizes.values())
    if len(shape) == 2 and source.lat.ndim == source.lon.ndim == 1:
        return RegularNodes(source.lat.values, source.lon.values)
    lat, lon = source.degrees
    return ScatteredNodes(lat.reshape(shape), lon.reshape(shape))


def nodes_in_reach(nodes: Nodes, lat: np.ndarray, lon: np.ndarray, rule: Rule) -> np.ndarray:
    """Give, in rising order, the nodes that may hold a candidate for some places."""
    if rule.method != "linear":
        return nodes.near(lat, lon, rule.radius_km)
    is_corner = np.zeros(nodes.size, bool)
    for start in range(0, lat.size, _BATCH):
        some = slice(start, start + _BATCH)
        is_corner[nodes.corners(lat[some], lon[some], rule.radius_km).node] = True
    return np.flatnonzero(is_corner)


def _covers_most(targets: Place, source: Place, nodes: Nodes, rule: Rule) -> bool:
    """Tell by a few of its places that a long track or a large grid leaves nothing to crop."""
    least = _BATCH if targets.is_track else max(_BATCH, nodes.size // 2)
    if math.prod(targets.space_sizes.values()) < least:
        return False
    lat, lon = (part[::_FEW].copy() for part in targets.degrees)
    some = nodes_in_reach(nodes, lat, lon, rule)
    return some.size > 0 and not _box(some, source.space_sizes)


class Crop:
    """The part of a source that may hold a candidate. A track is left whole.

    Only the reading is cropped. The search numbers steps and nodes as the whole source does.
    """

    def __init__(self, targets: Place, source: Place, rule: Rule) -> None:
        self._box: dict[Hashable, np.ndarray] = {}
        self.sizes = source.sizes
        if source.is_track:
            return
        self.nodes = _nodes_of(source)
        self.in_reach: np.ndarray | None = None  # the nodes; None if any may be
        if not (targets.is_lazy or _covers_most(targets, source, self.nodes, rule)):
            self.in_reach = nodes_in_reach(self.nodes, *targets.degrees, rule)
        in_time = _box(_steps_in_reach(targets, source, rule.window), source.time_sizes)
        in_space = {} if self.in_reach is None else _box(self.in_reach, source.space_sizes)
        self.kept_steps = _kept(in_time, source.time_sizes)
        self.kept_nodes = _kept(in_space, source.space_sizes)
        self._box = in_time | in_space
        self.sizes = source.sizes | {dim: index.size for dim, index in self._box.items()}

    def cut(self, variable: xr.Variable) -> xr.Variable:
        """Crop a variable that lies along some of the source's dimensions."""
        runs = {dim: _runs(index) for dim, index in self._box.items() if dim in variable.dims}
        if variable.chunks is None or not runs:
            return variable.isel({d: self._box[d] if r[1:] else r[0] for d, r in runs.items()})
        every = [runs.get(dim, [slice(0, size)]) for dim, size in variable.sizes.items()]
        data = cropped(variable.data, every)
        return xr.Variable(variable.dims, data, variable.attrs, variable.encoding)
