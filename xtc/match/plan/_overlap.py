"""Telling at once that two places cannot have a single pair."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtc.match.geometry._sphere import chord_of, unit_vectors
from xtc.match.plan._blocks import Blocks, tiling_of
from xtc.match.search._rule import Rule
from xtc.match.sources._place import Place

_FEW = 40  # positions along each axis, or of a list their square, that usually show an overlap
_POSITION_BYTES = 100  # while it is turned into a unit vector


def _bounds(values: np.ndarray) -> np.ndarray:
    """Give the least and the greatest known values along the first axis."""
    low = np.fmin.reduce(values, axis=0, initial=np.inf)
    return np.array([low, np.fmax.reduce(values, axis=0, initial=-np.inf)])


def _do_touch(ours: np.ndarray, theirs: np.ndarray, margin: float) -> bool:
    return bool(np.all((ours[0] <= theirs[1] + margin) & (theirs[0] <= ours[1] + margin)))


def _growing_boxes(place: Place) -> Iterator[np.ndarray]:
    """Yield boxes around ever more of the positions. The last one holds them all."""
    box = _bounds(np.empty((0, 3)))
    if not place.is_lazy:
        few = _FEW if len(place.space_sizes) > 1 else _FEW**2
        some = {dim: slice(None, None, size // few + 1) for dim, size in place.space_sizes.items()}
        yield (box := _bounds(unit_vectors(*place.degrees_in(some))))
    tiling = tiling_of([place.lat, place.lon], place.sizes, _POSITION_BYTES)
    for _, fixes in Blocks(place, tiling).each_in_space():
        own = _bounds(unit_vectors(fixes.lat, fixes.lon))
        yield (box := np.array([np.minimum(box[0], own[0]), np.maximum(box[1], own[1])]))


def are_apart(ours: Place, theirs: Place, rule: Rule) -> bool:
    """Tell whether the spans of two places, in time or in space, do not even touch."""
    if not (ours.size and theirs.size):
        return True
    if not _do_touch(_bounds(ours.stamps), _bounds(theirs.stamps), rule.window):
        return True
    growing = [_growing_boxes(ours), _growing_boxes(theirs)]
    boxes = [next(one) for one in growing]
    while not _do_touch(boxes[0], boxes[1], chord_of(rule.radius_km)):
        wider = [next(one, None) for one in growing]
        if all(box is None for box in wider):
            return True
        boxes = [old if new is None else new for old, new in zip(boxes, wider, strict=True)]
    return False
