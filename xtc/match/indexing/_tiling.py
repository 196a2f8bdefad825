"""Chunks of an array, by flat index."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np


class Tiling:
    """Chunks along each axis. Samples, tiles, and samples within a tile are numbered in C order."""

    def __init__(self, chunks: Sequence[Sequence[int]]) -> None:
        self.chunks = tuple(tuple(sizes) for sizes in chunks)
        self._edges = [np.cumsum([0, *sizes]) for sizes in self.chunks]
        self.shape = tuple(sum(sizes) for sizes in self.chunks)
        self.grid = tuple(len(sizes) for sizes in self.chunks)
        self.count = math.prod(self.grid)

    def halves(self, rank: int) -> tuple[Tiling, Tiling]:
        """Split into the first ``rank`` axes, which are those of time, and the rest."""
        return Tiling(self.chunks[:rank]), Tiling(self.chunks[rank:])

    def slices(self, tile: int) -> tuple[slice, ...]:
        """Give the slices that cut out a tile."""
        corner = np.unravel_index(tile, self.grid)
        return tuple(
            slice(int(e[i]), int(e[i + 1])) for e, i in zip(self._edges, corner, strict=True)
        )

    def tile_shape(self, tile: int) -> tuple[int, ...]:
        return tuple(cut.stop - cut.start for cut in self.slices(tile))

    def tile_size(self, tile: int) -> int:
        return math.prod(self.tile_shape(tile))

    def members(self, tile: int) -> np.ndarray:
        """List the samples of a tile."""
        flat = np.zeros(1, np.int64)
        for cut, size in zip(self.slices(tile), self.shape, strict=True):
            flat = (flat[:, None] * size + np.arange(cut.start, cut.stop)).ravel()
        return flat

    def members_at(self, tile: int, local: np.ndarray) -> np.ndarray:
        """Give ``members(tile)[local]``, without listing the others."""
        if self.count == 1:
            return local
        within = np.unravel_index(local, self.tile_shape(tile))
        index = [at + cut.start for at, cut in zip(within, self.slices(tile), strict=True)]
        return np.asarray(np.ravel_multi_index(index, self.shape))

    def locate(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the tile of each sample, and its number within that tile."""
        tile, local = np.zeros(samples.shape, np.int64), np.zeros(samples.shape, np.int64)
        if self.count == 1:
            return tile, samples
        for edges, at in zip(self._edges, np.unravel_index(samples, self.shape), strict=True):
            part = np.searchsorted(edges, at, "right") - 1
            tile = tile * (edges.size - 1) + part
            local = local * np.diff(edges)[part] + at - edges[part]
        return tile, local


def flat_copy(shape: tuple[int, ...], values: np.ndarray) -> np.ndarray:
    """List values that broadcast to a tile's shape, as a new array that a kernel can take."""
    return np.broadcast_to(values, shape).flatten()


def without_empty(lengths: Sequence[int]) -> tuple[int, ...]:
    """Leave out the chunks with no elements, which dask makes when it selects by a mask."""
    return tuple(length for length in lengths if length)


def groups(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each key with the indices at which it stands."""
    order = np.argsort(keys, kind="stable")
    for part in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else ():
        yield int(keys[part[0]]), part


def spread_out(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List every number of several ranges, after the range that each belongs to."""
    counts = np.maximum(stop - start, 0)
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) + (start - (counts.cumsum() - counts))[owner]
