"""Rearranging the reads of a dask array that comes straight from files.

An array whose tasks are not recognised is still right, and only slower.
"""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from xtc.core.compute.internals import Read, dask_getter, per_block, read_at


def fusable(array: Any) -> Any:
    """Make the reads of joined files one layer, which dask can fuse with the steps after it.

    Dask fuses nothing across a concatenation. The variables of a file would be read by separate
    tasks, and a cluster would send most of their values from worker to worker.
    """
    import dask.array as da
    from dask.blockwise import blockwise
    from dask.highlevelgraph import HighLevelGraph

    if len(array.dask.layers) == 1:
        return array
    tasks = dict(array.dask)
    stored, where = {}, {}
    for block in np.ndindex(array.numblocks):
        read = read_at(tasks, (array.name, *block))
        if read is None or read.options or read.keywords:
            return array
        stored[block], where[block] = read.stored, read.where
    each_stored, each_where = per_block(stored, array.numblocks), per_block(where, array.numblocks)
    getter = dask_getter()
    if getter is None or each_stored is None:
        return array
    name, axes = f"read-{uuid.uuid4().hex}", tuple(range(array.ndim))
    layer = blockwise(getter, name, axes, each_stored, axes, each_where, axes, numblocks={})
    graph = HighLevelGraph.from_collections(name, layer)
    return da.Array(graph, name, array.chunks, meta=np.empty((0,) * array.ndim, array.dtype))


def cropped(array: Any, runs: Sequence[Sequence[slice]]) -> Any:
    """Keep some runs of indices along each axis, and ask the files for those alone.

    Dask would read each whole chunk, and slice it afterwards.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    pieces = []
    for lengths, kept in zip(array.chunks, runs, strict=True):
        edges = np.cumsum([0, *lengths]).tolist()
        pieces.append(
            [
                (block, slice(max(run.start, low) - low, min(run.stop, high) - low))
                for run in kept
                for block, (low, high) in enumerate(itertools.pairwise(edges))
                if max(run.start, low) < min(run.stop, high)
            ]
        )
    name, layer = f"crop-{tokenize(array.name, runs)}", {}
    for numbered in itertools.product(*map(enumerate, pieces)):
        blocks, part = zip(*(piece for _, piece in numbered), strict=True)
        read = read_at(array.dask, (array.name, *blocks))
        task = (
            (_read_part(read, part),)
            if read
            else (partial(_copy_part, part), (array.name, *blocks))
        )
        layer[(name, *(number for number, _ in numbered))] = task
    chunks = tuple(tuple(cut.stop - cut.start for _, cut in along) for along in pieces)
    return da.Array(
        HighLevelGraph.from_collections(name, layer, [array]), name, chunks, array.dtype
    )


def _read_part(read: Read, part: Sequence[slice]) -> Callable[[], Any]:
    """Narrow the read of a chunk to a part of that chunk."""
    where = tuple(
        slice((outer.start or 0) + inner.start, (outer.start or 0) + inner.stop)
        for outer, inner in zip(read.where, part, strict=True)
    )
    return partial(read.function, read.stored, where, *read.options, **read.keywords)


def _copy_part(part: tuple[slice, ...], block: np.ndarray) -> np.ndarray:
    return np.array(block[part])  # a copy, so that the rest of the chunk can be freed
