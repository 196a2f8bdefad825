"""Cutting data into pieces of bounded size: dask chunks, and slabs of a numpy block."""

from __future__ import annotations

import ctypes
import itertools
import math
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.compute.internals import holds_numpy

PIECE_BYTES = 48 * 2**20
"""The most that the inputs and outputs of one task should hold together."""

MEMORY_BYTES = 128 * 2**20
"""A result up to this size is computed at once. A larger one is streamed to its file."""


def fits_in_memory(result: xr.Dataset | xr.DataArray) -> bool:
    """Tell whether a result is small enough to be computed at once."""
    return result.nbytes <= MEMORY_BYTES


def release_freed_memory() -> None:
    """Hand the memory of many small arrays that were freed back to the system.

    The C library of Linux keeps it for the thread that freed it, so dask's threads cannot use it.
    """
    if sys.platform == "linux":
        library = ctypes.CDLL(None)
        if hasattr(library, "malloc_trim"):
            library.malloc_trim(0)


def is_lazy(*arrays: xr.Variable | xr.DataArray) -> bool:
    """Tell whether any of the arrays is dask-backed."""
    return any(not holds_numpy(array) and array.chunks is not None for array in arrays)


def sizes_of(variables: Sequence[xr.Variable]) -> dict[Hashable, int]:
    return {dim: size for variable in variables for dim, size in variable.sizes.items()}


def common_chunks(variables: Sequence[xr.Variable], dim: Hashable) -> tuple[int, ...]:
    """Cut ``dim`` wherever any of the variables is cut, so that no two chunks are ever joined."""
    edges = {sizes_of(variables)[dim]}
    for variable in variables:
        if variable.chunks is not None and dim in variable.dims:
            edges.update(np.cumsum(variable.chunksizes[dim]).tolist())
    return tuple(np.diff([0, *sorted(edges - {0})]).tolist()) or (0,)


def with_chunks(variable: xr.Variable, chunks: Mapping[Hashable, Any]) -> xr.Variable:
    wanted = {dim: chunks[dim] for dim in variable.dims}
    if variable.chunks is not None and dict(variable.chunksizes) == wanted:
        return variable
    return variable.to_base_variable().chunk(wanted)


def split_chunks(chunks: tuple[int, ...], longest: int) -> tuple[int, ...]:
    """Cut each chunk that is longer than ``longest`` into near-equal parts."""
    parts: list[int] = []
    for length in chunks:
        count = max(1, math.ceil(length / longest))
        parts += [length // count + (i < length % count) for i in range(count)]
    return tuple(parts)


def bounded_chunks(
    variables: Sequence[xr.Variable], cells: Sequence[Hashable], cell_bytes: float
) -> dict[Hashable, tuple[int, ...]]:
    """Keep the chunks along ``cells``, cut further so that a block stays within PIECE_BYTES."""
    room = max(1, int(PIECE_BYTES // max(1, cell_bytes)))
    chunks = {}
    for dim in reversed(cells):
        chunks[dim] = split_chunks(common_chunks(variables, dim), room)
        room = max(1, room // max(1, *chunks[dim]))
    return chunks


def arranged(variable: xr.Variable, dims: Sequence[Hashable]) -> Any:
    """Return the data with its axes in the order of ``dims``, of length 1 where it lacks one."""
    data = variable.transpose(*(dim for dim in dims if dim in variable.dims)).data
    if variable.ndim == len(dims):
        return data
    return data[tuple(slice(None) if dim in variable.dims else None for dim in dims)]


def piece_shape(shape: Sequence[int], room: int, order: Iterable[int] | None = None) -> list[int]:
    """Size a piece of at most ``room`` items, which grows along the last axis first.

    ``order`` gives the axes in another order, the one to grow first at its start.
    """
    lengths = [1] * len(shape)
    for axis in reversed(range(len(shape))) if order is None else order:
        lengths[axis] = max(1, min(shape[axis], room))
        room //= lengths[axis]
    return lengths


def slabs(
    shape: Sequence[int], room: int, order: Iterable[int] | None = None
) -> Iterator[tuple[slice, ...]]:
    """Cut an array into pieces of ``piece_shape``, and yield their indices in C order."""
    steps = piece_shape(shape, room, order)
    return itertools.product(
        *(
            [slice(start, start + step) for start in range(0, length, step)]
            for length, step in zip(shape, steps, strict=True)
        )
    )
