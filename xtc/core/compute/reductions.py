"""Reducing over dimensions as a tree, with a summary per chunk."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.compute.pieces import (
    arranged,
    bounded_chunks,
    common_chunks,
    is_lazy,
    with_chunks,
)
from xtc.core.dims import dims_of

SLOT = "__xtc_slot__"
"""The dimension along which a block function packs several numbers per cell."""

Merge = Callable[[np.ndarray, np.ndarray], np.ndarray]

_LARGE_SUMMARY = 2**20  # bytes; from here on, merging costs more than scheduling does
_MOST_JOINED = 32
_BRANCHES = 17  # summaries in one running total; a longer one would keep many workers waiting


def reduce_cells(
    summarise: Callable[..., np.ndarray],
    merge: Merge,
    variables: Sequence[xr.Variable],
    dims: Sequence[Hashable],
    width: int,
) -> xr.Variable:
    """Reduce over ``dims`` as a tree, reading each chunk once.

    ``summarise(*blocks, rank=len(dims))`` turns blocks of equal shape ``(*cells, *dims)`` into
    float64 summaries ``(*cells, width)``. ``merge`` makes one of two such arrays, the earlier
    first. The result has the cell dimensions and then SLOT.
    """
    cells = [dim for dim in dims_of(variables) if dim not in dims]
    order = [*cells, *dims]
    if not is_lazy(*variables):
        blocks = [arranged(variable.to_base_variable(), order) for variable in variables]
        summary = _summarise_block(summarise, len(dims), *blocks)
        return xr.Variable((*cells, SLOT), summary.reshape(*summary.shape[: len(cells)], width))

    import dask.array as da

    chunks = {dim: common_chunks(variables, dim) for dim in order}
    is_large = 8 * width * math.prod(max(chunks[dim]) for dim in cells) >= _LARGE_SUMMARY
    if is_large:
        chunks |= _join_thin_chunks(variables, chunks, cells, 8 * width)
    index = tuple(range(len(order)))
    arrays = [arranged(with_chunks(variable, chunks), order) for variable in variables]
    parts = da.blockwise(
        partial(_summarise_block, summarise, len(dims)),
        (*index, len(order)),
        *(item for array in arrays for item in (array, index)),
        new_axes={len(order): width},
        adjust_chunks=dict.fromkeys(index[len(cells) :], 1),
        token=summarise.__name__.strip("_"),
        meta=np.empty((0,) * (len(order) + 1)),
    )
    return xr.Variable(
        (*cells, SLOT), _merge_as_tree(merge, parts, len(cells), 1 if is_large else 4)
    )


def _merge_as_tree(merge: Merge, parts: Any, rank: int, at_once: int) -> Any:
    """Merge the summaries that lie along all axes after the first ``rank``, except the slots.

    Each branch of the tree is a running total that takes ``at_once`` summaries in a step. Dask then
    reads the chunks in order, and holds one summary for each level.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    label, token = merge.__name__.strip("_"), tokenize(parts, merge, rank, at_once)
    name, step = f"{label}-{token}", partial(_merge_blocks, merge, rank)
    layer: dict[Any, Any] = {}

    def total(keys: Sequence[Any]) -> Any:
        key = keys[0]
        for start in range(1, len(keys), at_once):
            task = (step, key, *keys[start : start + at_once])
            key = (f"{label}-partial-{token}", len(layer))
            layer[key] = task
        return key

    for cell in np.ndindex(parts.numblocks[:rank]):
        keys = [(parts.name, *cell, *at) for at in np.ndindex(parts.numblocks[rank:])]
        while len(keys) > 1:
            keys = [total(keys[k : k + _BRANCHES]) for k in range(0, len(keys), _BRANCHES)]
        layer[(name, *cell, 0)] = (step, keys[0])
    graph = HighLevelGraph.from_collections(name, layer, [parts])
    chunks = (*parts.chunks[:rank], parts.chunks[-1])
    return da.Array(graph, name, chunks, meta=np.empty((0,) * (rank + 1)))


def _join_thin_chunks(
    variables: Sequence[xr.Variable],
    chunks: Mapping[Hashable, tuple[int, ...]],
    cells: Sequence[Hashable],
    summary_bytes: int,
) -> dict[Hashable, tuple[int, ...]]:
    """Join chunks that are smaller than their summary, as those of one time step are."""
    reduced = [dim for dim in chunks if dim not in cells]
    dim = max(reduced, key=lambda dim: len(chunks[dim]), default=None)
    if dim is None:
        return {}
    across = math.prod(max(chunks[other]) for other in reduced if other != dim)
    step_bytes = max(1, across * sum(variable.dtype.itemsize for variable in variables))
    steps = min(math.ceil(3 * summary_bytes / step_bytes), _MOST_JOINED)
    joined = [0]
    for length in chunks[dim]:
        if joined[-1] and (joined[-1] + length > steps or length * step_bytes > summary_bytes):
            joined.append(0)
        joined[-1] += length
    if len(joined) == len(chunks[dim]):
        return {}
    # Pieces may have twice the usual size, since cutting them across the cells costs tasks too.
    return {dim: tuple(joined), **bounded_chunks(variables, cells, steps * step_bytes / 2)}


def _summarise_block(
    summarise: Callable[..., np.ndarray], rank: int, *blocks: np.ndarray
) -> np.ndarray:
    shape = np.broadcast_shapes(*(np.shape(block) for block in blocks))
    with np.errstate(all="ignore"):
        summary = summarise(*(np.broadcast_to(block, shape) for block in blocks), rank=rank)
    return summary.reshape(*summary.shape[:-1], *[1] * rank, summary.shape[-1])


def _merge_blocks(merge: Merge, rank: int, *blocks: np.ndarray) -> np.ndarray:
    shape = (*blocks[0].shape[:rank], blocks[0].shape[-1])
    if not blocks[0].size:
        return np.empty(shape)
    with np.errstate(all="ignore"):
        return reduce(merge, (block.reshape(shape) for block in blocks))
