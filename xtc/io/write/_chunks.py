"""The chunks of an output: their shape, and their bytes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.compute.pieces import piece_shape

_SMALLEST_BYTES = 128 * 2**10  # below this, chunks compress badly and cost more than they hold


class Chunk(NamedTuple):
    """One stored chunk of a variable. ``place`` counts chunks along each dimension."""

    name: str
    place: tuple[int, ...]
    data: bytes


@dataclass(frozen=True)
class Encoder:
    """Turns the blocks of a variable into stored chunks, in any thread or process."""

    name: str
    shape: tuple[int, ...]
    compress: Callable[[np.ndarray], Any]

    def chunks(self, block: np.ndarray, corner: tuple[int, ...]) -> list[Chunk]:
        """Cut a block that starts at ``corner``. Both formats store chunks at an edge in full."""
        block, found = np.asarray(block), []
        starts = (range(0, n, step) for n, step in zip(block.shape, self.shape, strict=True))
        for start in itertools.product(*starts):
            where: Any = (*map(slice, start, np.add(start, self.shape)), ...)
            part = block[where]
            if part.shape != self.shape:
                part = np.pad(part, [(0, n) for n in np.subtract(self.shape, part.shape)])
            place = tuple((a + b) // n for a, b, n in zip(corner, start, self.shape, strict=True))
            data = self.compress(np.ascontiguousarray(part))
            found.append(Chunk(self.name, place, bytes(data)))
        return found


def _even_length(length: int, longest: int) -> int:
    """Give the length of the fewest chunks that are about equal, and at most ``longest``."""
    return math.ceil(length / math.ceil(length / longest))


def _dividing_length(blocks: tuple[int, ...], longest: int) -> int:
    """Return the longest chunk that straddles no two blocks."""
    if len(blocks) == 1:
        return _even_length(blocks[0], longest)
    common = math.gcd(*blocks[:-1]) or 1
    return next(n for n in range(min(common, longest), 0, -1) if common % n == 0)


def lay_out(variable: xr.Variable, most_bytes: int) -> tuple[xr.Variable, tuple[int, ...]]:
    """Choose a variable's stored chunks, and recut it if a block would hold only part of one."""
    room = max(1, most_bytes // variable.dtype.itemsize)
    fewest = min(variable.size, room, _SMALLEST_BYTES // variable.dtype.itemsize)
    blocks = variable.chunks or tuple((size,) for size in variable.shape)
    largest = [max(lengths) for lengths in blocks]
    wanted = piece_shape(largest, room)
    shape = tuple(map(_dividing_length, blocks, wanted))
    has_empty = any(0 in lengths for lengths in blocks)
    if variable.chunks is None or (math.prod(shape) >= fewest and not has_empty):
        return variable, shape
    # The blocks are too small or too uneven, so neighbours are joined.
    joined = piece_shape(list(map(len, blocks)), math.ceil(fewest / math.prod(largest)))
    largest = [min(n * k, size) for n, k, size in zip(largest, joined, variable.shape, strict=True)]
    shape = tuple(map(_even_length, largest, piece_shape(largest, room)))
    recut = {d: math.ceil(n / k) * k for d, n, k in zip(variable.dims, largest, shape, strict=True)}
    return variable.chunk(recut), shape
